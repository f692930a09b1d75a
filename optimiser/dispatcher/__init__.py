"""One optimisation. A solver works on a cheaper model; only what a microscopic replay confirms is kept."""
