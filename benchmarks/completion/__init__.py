"""Benchmarks of `DistanceRegressor`, which completes tables of distances."""
