"""railtoolkit's rolling stock and running paths."""
