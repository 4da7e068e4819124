"""Models that release 1.1.0 stored name these modules. They hold nothing else."""
