"""Speed advice, after COMBINE."""
