"""Scenarios from files: railscale's own, and those of other tools."""
