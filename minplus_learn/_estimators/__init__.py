"""The base classes of the estimators, and what several of them return."""
