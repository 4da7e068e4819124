"""The scikit-learn classes. Internal: import them from `minplus_learn`."""
