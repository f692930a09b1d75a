"""What a railway is: its network, its trains and what disturbs them."""
