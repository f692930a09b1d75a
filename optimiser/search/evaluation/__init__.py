"""The price of a candidate, compiled: the deadlock test and the trial run."""
