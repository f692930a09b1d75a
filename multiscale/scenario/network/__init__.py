"""The infrastructure: from tracks and signals to sections, places, nodes and routes."""
