"""OSRD's RailJSON."""
