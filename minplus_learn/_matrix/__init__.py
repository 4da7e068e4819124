"""The fitted model of a matrix: it keeps the factors, and applies them. Internal."""
