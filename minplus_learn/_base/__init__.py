"""What every layer shares: parameters, workers, warnings and the stored format."""
