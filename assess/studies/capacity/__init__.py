"""How full a line is, and how much a network can take."""
