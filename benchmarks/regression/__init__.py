"""Benchmarks of `MinPlusRegressor`."""
