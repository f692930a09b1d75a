"""A train's course, and how it runs over it."""
