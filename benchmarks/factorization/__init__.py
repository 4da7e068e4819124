"""Benchmarks of the two factorizations."""
