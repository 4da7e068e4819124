"""Building and querying the sparse factors of a distance index."""
