"""The exact solver, on CP-SAT."""
