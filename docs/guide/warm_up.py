"""Compile what the estimators need with their default options, for any size of input."""

import networkx as nx
import numpy as np

import minplus_learn as mp

rng = np.random.default_rng(0)

# MinPlusRegressor and both factorizations: small and large tables, in each dtype.
for dtype in "float64", "float32":
    large = rng.random((2100, 32)).astype(dtype)
    for X in large[:100, :4], large:
        mp.MinPlusRegressor(n_restarts=1, random_state=0).fit(X, X.min(axis=1)).predict(X)
        ranked = mp.MinPlusRegressor(rank=2, n_restarts=1, random_state=0)
        ranked.fit(X, X.min(axis=1)).predict(X)
        model = mp.MinPlusFactorization(3, n_restarts=1, random_state=0).fit(X)
        model.inverse_transform(model.transform(X + 1))  # rows that the fit has not seen
    mp.algebra.matmul(large[:1], large.T.copy())  # as for a few rows of a wide table

# NodeEmbedding and DistanceIndex: short and long paths, with each kind of length.
for graph in nx.barabasi_albert_graph(3000, 3, seed=0), nx.ladder_graph(300):
    for _, _, edge in graph.edges(data=True):
        edge.update(whole=rng.integers(1, 9), fractional=rng.uniform(1, 2))
    for weight in None, "whole", "fractional":
        embedding = mp.NodeEmbedding(graph, weight=weight, n_restarts=1, random_state=0)
        index = mp.DistanceIndex(graph, weight=weight, random_state=0)
        for model in embedding.fit(), index.fit():
            model.distance(0, 9)
            model.distance([0, 1], [8, 9])
        index.path(0, 9)
star = nx.star_graph(10_000)  # an index of many nodes first estimates its own size
for longest in 1, 2:
    nx.set_edge_attributes(
        star, {e: rng.uniform(1, longest) for e in star.edges}, "weight"
    )
    mp.DistanceIndex(star, random_state=0).fit()

# DistanceRegressor: distances that a map explains only in part.
points, pairs = rng.random((60, 2)), rng.integers(60, size=(400, 2))
distances = np.abs(points[pairs[:, 0]] - points[pairs[:, 1]]).sum(axis=1)
mp.DistanceRegressor(random_state=0).fit(pairs, distances).predict(pairs)
