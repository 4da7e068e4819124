"""Benchmarks of the compiled kernels."""
