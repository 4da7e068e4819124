"""Tell hidden edges from pairs that were never linked."""

import random

import networkx as nx
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from minplus_learn import NodeEmbedding, PairFeatures

network = nx.relaxed_caveman_graph(40, 12, 0.15, seed=0)
rng = random.Random(0)

# The classifier must learn from edges that the embedding has not seen.
hidden = rng.sample(list(network.edges), network.number_of_edges() // 10)
unlinked = rng.sample(list(nx.non_edges(network)), len(hidden))
network.remove_edges_from(hidden)
pairs, is_edge = hidden + unlinked, [True] * len(hidden) + [False] * len(unlinked)

embedding = NodeEmbedding(network, rank=32, lengths="walk", random_state=0)
pipe = make_pipeline(PairFeatures(embedding), StandardScaler(), LogisticRegression())
scores = cross_val_score(pipe, pairs, is_edge, scoring="roc_auc", cv=3)
print(f"AUC on hidden edges: {scores.mean():.3f}")
