"""What all estimators share: parameters, workers and the stored format."""
