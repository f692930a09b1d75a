"""The moves, compiled: a file for each, and what they share."""
