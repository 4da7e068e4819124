"""Predict each node's community in a Pipeline, whose X is a list of node labels."""

import networkx as nx
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from minplus_learn import NodeEmbedding

network = nx.planted_partition_graph(6, 80, 0.12, 0.004, seed=0)
nodes, communities = zip(*network.nodes(data="block"), strict=True)
train, test, y_train, y_test = train_test_split(nodes, communities, random_state=0)

embedding = NodeEmbedding(network, lengths="overlap", random_state=0)
pipe = make_pipeline(embedding, StandardScaler(), LogisticRegression())
search = GridSearchCV(pipe, {"nodeembedding__rank": [2, 4, 8]}, cv=3).fit(train, y_train)
print("Chosen:", search.best_params_)
print(f"Accuracy on other nodes: {search.score(test, y_test):.2f}")
