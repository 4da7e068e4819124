"""The regression with a rank, whose routes are linear functions of the features."""
