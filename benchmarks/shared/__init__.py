"""What the benchmarks of several products use."""
