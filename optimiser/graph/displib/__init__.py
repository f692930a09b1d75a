"""DISPLIB's problems and solutions."""
