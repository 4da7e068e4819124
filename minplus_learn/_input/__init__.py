"""Users' frames, matrices, labels, pairs and edges, and the warnings about them."""
