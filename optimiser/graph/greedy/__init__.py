"""COMBINE's conflict resolution."""
