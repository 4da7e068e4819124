"""Benchmarks on logs of runs."""
