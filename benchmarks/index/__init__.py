"""Benchmarks of `DistanceIndex`."""
