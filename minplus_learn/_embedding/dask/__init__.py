"""The steps of a fit over Dask. `parts` moves the data, and `fit` gives the order."""
