"""Who may have which track, and what a train does when it gets a block or is refused."""
