"""The compiled part of the assessment."""
