"""The keys of a scenario, as checked entries that remember their lines."""
