"""The neighbourhood of a plan on the simulator."""
