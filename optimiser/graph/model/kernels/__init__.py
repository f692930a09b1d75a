"""The compiled part of making a graph."""
