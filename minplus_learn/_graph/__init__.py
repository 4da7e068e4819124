"""The structure of a graph on numbered nodes, and searches in it."""
