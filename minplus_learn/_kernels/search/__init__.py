"""Shortest paths, and other passes over a graph's edges."""
