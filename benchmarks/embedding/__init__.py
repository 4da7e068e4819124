"""Benchmarks of `NodeEmbedding` and `distributed.embed`."""
