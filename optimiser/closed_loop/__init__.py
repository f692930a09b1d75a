"""Closed-loop control, after COMBINE."""
