"""Tabu search with the replan move."""
