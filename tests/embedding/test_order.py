"""One labelled graph and one seed give one result, in whatever order the graph comes."""

import pickle
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from itertools import permutations
from uuid import UUID

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from support import quiet

from minplus_learn import DistanceIndex, NodeEmbedding, PairFeatures
from minplus_learn._base.arrays import label_array
from minplus_learn._data.label_order import label_order
from minplus_learn._embedding import fit
from minplus_learn._input.network import read_network

pytestmark = pytest.mark.filterwarnings("ignore:About .* have no path")

LENGTHS = "given", "walk", "overlap"
NAMINGS = {
    "int": lambda i: 37 * i % 101 - 50,
    "text": "n{}".format,
    "date": lambda i: date(2020, 1, 1) + timedelta(37 * i % 101),
    "tuple": lambda i: (i % 3, f"n{i}" if i % 2 else i),
    "mixed": lambda i: [i, f"n{i}", (i, "n"), date(2020, 1, 1) + timedelta(i)][i % 4],
}
FITS_IN_ARROW = "int", "text", "date"
N_NODES = 60


def some_edges(naming="text", seed=0):
    """List rows with three components, and up to four parallel edges for a pair."""
    rng, name = np.random.default_rng(seed), NAMINGS[naming]
    parts = [nx.connected_watts_strogatz_graph(n, 4, 0.3, seed=seed) for n in (40, 17)]
    graph = nx.disjoint_union_all([*parts, nx.path_graph(3)])
    return [
        (name(u), name(v), rng.uniform(0.5, 2))
        for pair in graph.edges
        for u, v in rng.permuted([pair] * rng.integers(1, 5), axis=1).tolist()
    ]


def presented(edges, container, directed, seed):
    """Shuffle the rows and the nodes, and if undirected also the ends."""
    rng = np.random.default_rng(seed)
    rows = [edges[i] for i in rng.permutation(len(edges))]
    if not directed:
        rows = [(u, v, w) if rng.random() < 0.5 else (v, u, w) for u, v, w in rows]
    if container == "networkx":
        graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
        graph.add_nodes_from(rng.permutation(label_array(nodes_of(rows))))
        graph.add_weighted_edges_from(rows)
        return graph
    columns = map(list, zip(*rows, strict=True))
    table = dict(zip(("source", "target", "weight"), columns, strict=True))
    library = pytest.importorskip(container)
    return library.table(table) if container == "pyarrow" else library.DataFrame(table)


def nodes_of(edges):
    return list(dict.fromkeys(end for row in edges for end in row[:2]))


def embedding_results(edges, naming, container, directed, lengths, seed):
    nodes, name = nodes_of(edges), NAMINGS[naming]
    new = [name(N_NODES + i) for i in range(6)]
    added = [(u, v, 1.1) for u in new[:4] for v in (*nodes[:30:9], new[0]) if u != v]
    later_edges = [*edges[3:], *added, (new[4], new[5], 0.7)]
    graph, later = (presented(e, container, directed, seed) for e in (edges, later_edges))
    model = NodeEmbedding(graph, 4, lengths=lengths, directed=directed, random_state=0)
    pairs = PairFeatures(model.set_params(n_landmarks=16, tol=0.05)).fit()
    model, everyone = pairs.embedding_, nodes_of(later_edges)
    return {
        "features": model.transform(nodes),
        "distances": model.pairwise_distances(nodes),
        "landmarks": model.landmarks_.tolist(),
        "pairs": pairs.transform(list(zip(nodes, nodes[::-1], strict=True))),
        "score": model.score(),
        "later": model.transform(everyone, graph=later),
        "updated": model.update(later).transform(everyone),
        "updated score": model.score(everyone[:9]),
    }


@st.composite
def presentations(draw):
    naming = draw(st.sampled_from(list(NAMINGS)))
    containers = ["networkx", "pandas"]
    if naming in FITS_IN_ARROW:
        containers += ["polars", "pyarrow"]
    return naming, draw(st.sampled_from(containers))


@pytest.mark.parametrize("lengths", LENGTHS)
@pytest.mark.parametrize("directed", [False, True])
@settings(max_examples=6)
@given(presentations(), st.integers(0, 1000))
def test_an_embedding_depends_only_on_the_graph(directed, lengths, presentation, seed):
    naming, container = presentation
    edges = some_edges(naming, seed)
    one = embedding_results(edges, naming, container, directed, lengths, seed)
    other = embedding_results(edges, naming, "networkx", directed, lengths, seed + 1)
    assert_equal(one, other)


@pytest.mark.parametrize("max_legs", [None, 2])
@settings(max_examples=10)
@given(presentations(), st.booleans(), st.integers(0, 1000))
def test_an_index_depends_only_on_the_graph(max_legs, presentation, directed, seed):
    naming, container = presentation
    edges = some_edges(naming, seed)
    nodes = nodes_of(edges)

    def results(graph):
        index = DistanceIndex(graph, max_legs, weight=None, directed=directed)
        index.set_params(random_state=0).fit(nodes)
        return {
            "distances": index.transform(nodes),
            "paths": [index.path(nodes[0], v) for v in nodes],
            "routes": [index.explain(nodes[0], v) for v in nodes],
            "neighbours": index.kneighbors(nodes)[1].tolist(),
            "legs": dict(zip(index.nodes_, index.n_legs_, strict=True)),
            "score": index.score(),
        }

    one = results(presented(edges, container, directed, seed))
    assert_equal(one, results(presented(edges, "networkx", directed, seed + 1)))


@pytest.mark.parametrize("lengths", LENGTHS)
def test_attributes_are_in_the_order_of_the_graph(lengths):
    """The reference is the fit of a matrix, whose nodes are never renumbered."""
    simple = nx.Graph()
    simple.add_weighted_edges_from(some_edges())
    graph = presented(list(simple.edges(data="weight")), "networkx", False, 0)
    matrix = nx.to_scipy_sparse_array(graph, sorted(graph))
    rows = [sorted(graph).index(node) for node in graph]
    model, plain = (
        NodeEmbedding(each, 4, lengths=lengths, random_state=0).fit()
        for each in (graph, matrix)
    )
    for found in model, pickle.loads(pickle.dumps(model)):
        assert list(found.nodes_) == list(graph)
        assert_array_equal(found.embedding_, plain.embedding_[rows])
        assert_array_equal(found.labels_, plain.labels_[rows])
        assert_array_equal(found.transform(None), plain.transform(rows))
    later = presented([*graph.edges(data="weight"), ("a", "n1", 1)], "networkx", False, 1)
    assert_array_equal(model.transform(None, later), model.transform(list(later), later))
    assert list(model.update(later).nodes_) == list(later)
    legs = model.embedding_
    assert model.distance(*list(later)[:2]) in (np.min(legs[0] + legs[1]), np.inf)
    assert len(legs) == len(later)


def test_an_index_answers_in_the_order_of_the_graph():
    graph = presented(some_edges("mixed"), "networkx", True, 0)
    index = pickle.loads(pickle.dumps(DistanceIndex(graph).fit()))
    truth = nx.floyd_warshall_numpy(graph)
    assert list(index.nodes_) == list(graph)
    assert_allclose(index.transform(None), truth)
    found = index.radius_neighbors(None, 2)[1]
    assert list(map(set, found)) == [set(index.nodes_[row <= 2]) for row in truth]


def test_parallel_strengths_add_up():
    graph = presented(some_edges(), "networkx", False, 0)
    found = read_network(graph, "weight", lengths="walk", by_label=True).strengths
    assert_allclose(found.toarray(), nx.to_numpy_array(graph, sorted(graph)))


def test_shuffled_rows_share_a_cached_fit(tmp_path, monkeypatch):
    calls, fit_graph = [], fit.fit_graph
    monkeypatch.setattr(fit, "fit_graph", lambda *a: calls.append(a) or fit_graph(*a))
    for seed in range(2):
        frame = presented(some_edges(), "pandas", False, seed)
        NodeEmbedding(frame, 3, lengths="walk", memory=tmp_path, random_state=0).fit()
    assert len(calls) == 1


Colour = Enum("Colour", "RED BLUE")


@dataclass(frozen=True)
class Stop:
    line: object


@pytest.mark.parametrize(
    "labels",
    [
        [2**70, -1, 2**63, 2**63 + 1],
        [0.5, float("nan"), -2.0, float("inf")],
        [np.int64(3), Decimal("2.5"), Fraction(1, 3), 1j, (2,)],
        ["a", "a\0", b"a", "1", 1],
        [(1, None), (1, "a"), (1, 2), (1,), ()],
        [frozenset({1}), frozenset({2}), frozenset({1, "a"}), frozenset({1, 2})],
        [date(2020, 1, 1), datetime(2020, 1, 2), datetime(2020, 1, 2, tzinfo=UTC)],
        [pd.Timestamp(0), np.datetime64(1, "D"), timedelta(1), np.timedelta64(2, "D")],
        [Colour.RED, Colour.BLUE, UUID(int=1), UUID(int=2)],
        [Stop(1), Stop("a"), Stop((1, 2))],
    ],
)
def test_labels_have_one_order(labels):
    given_orders = map(label_array, permutations(labels))
    assert len({tuple(nodes[label_order(nodes)]) for nodes in given_orders}) == 1


def test_equal_labels_take_one_place():
    for one in 1, 1.0, True, np.float32(1):
        assert label_order(label_array([2, one, "a", 0])).tolist() == [3, 1, 0, 2]


def test_labels_that_cannot_be_compared_keep_their_order():
    graph = nx.karate_club_graph()
    opaque = nx.relabel_nodes(graph, {node: object() for node in graph})
    with quiet():
        found = NodeEmbedding(opaque, 3, random_state=0).fit_transform()
    assert_array_equal(found, NodeEmbedding(graph, 3, random_state=0).fit_transform())
