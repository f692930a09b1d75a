"""Resuming a run, binding it to the past, and reading its outcome."""
