"""`MinPlusRegressor`, and the paper's Algorithm 1."""
