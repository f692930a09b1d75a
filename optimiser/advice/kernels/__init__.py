"""The compiled part of the speed advice."""
