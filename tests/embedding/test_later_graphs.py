"""Nodes and edges that arrive after the fit: `transform(graph=)` and `update`."""

import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import ROOT, distances, quiet, rms, with_lengths

from minplus_learn import NodeEmbedding, PairFeatures
from minplus_learn._embedding import embedding

every_lengths = pytest.mark.parametrize("lengths", ["given", "walk", "overlap"])
BLOCKS = nx.planted_partition_graph(5, 200, 0.03, 0.003, seed=0)
CLASSES = np.arange(1000) // 200
NEW = np.arange(0, 1000, 4)
OLD = np.setdiff1d(np.arange(1000), NEW)
EARLIER = nx.Graph(BLOCKS.subgraph(OLD.tolist()))


def embed(graph, rank=12, **parameters):
    return NodeEmbedding(graph, rank, random_state=0, **parameters).fit()


def classifier():
    return make_pipeline(StandardScaler(), LogisticRegression(max_iter=999))


def test_a_leaf_is_one_step_behind_its_node_whatever_the_shortcuts():
    model, later = embed(nx.path_graph(30), 4), nx.path_graph(30)
    later.add_edges_from([("leaf", 0), ("bridge", 1), ("bridge", 28)])
    end = model.transform([0])
    assert_allclose(model.transform(["leaf"], graph=later), end + 1)
    assert_allclose(model.update(later).transform([0, "leaf"]), [end[0], end[0] + 1])
    assert model.distance("bridge", 28) < model.distance(1, 28) / 3


@every_lengths
def test_an_earlier_classifier_beats_the_neighbours_mean(lengths):
    model = NodeEmbedding(EARLIER, 12, lengths=lengths, n_landmarks=256, random_state=0)
    pipe = make_pipeline(model, classifier()).fit(OLD, CLASSES[OLD])
    links = nx.to_numpy_array(BLOCKS)[np.ix_(NEW, OLD)]
    means = links @ model.transform(OLD) / np.maximum(links.sum(axis=1), 1)[:, None]
    baseline = pipe[1].score(means, CLASSES[NEW])
    assert pipe[1].score(model.transform(NEW, graph=BLOCKS), CLASSES[NEW]) >= baseline
    model.update(BLOCKS)
    assert pipe.score(NEW, CLASSES[NEW]) >= baseline


@every_lengths
def test_catching_up_brings_an_update_near_to_a_fresh_fit(lengths, monkeypatch):
    def accuracy(model):
        return cross_val_score(classifier(), model.transform(range(1000)), CLASSES).mean()

    options = {"lengths": lengths, "n_landmarks": 256}
    updated = accuracy(embed(EARLIER, **options).update(BLOCKS))
    assert updated > accuracy(embed(BLOCKS, **options)) - 0.02
    monkeypatch.setattr(embedding, "catch_up", lambda *_: None)
    assert updated > accuracy(embed(EARLIER, **options).update(BLOCKS))


@every_lengths
def test_the_same_graph_changes_nothing(lengths):
    model = embed(EARLIER, lengths=lengths, n_landmarks=64)
    before = model.transform(None), model.score()
    assert_array_equal(model.update(EARLIER.copy()).transform(None), before[0])
    assert model.score() == before[1]


@pytest.mark.parametrize("sizes, rank", [((40, 40), 4), ((200, 20), 2)])
def test_one_edge_between_components_leaves_constant_columns_constant(sizes, rank):
    graph = nx.disjoint_union_all(nx.barabasi_albert_graph(n, 2, seed=0) for n in sizes)
    model, first, last = embed(graph, rank), 7, sum(sizes) - 1
    before = model.transform([first, last])
    graph.add_edges_from([(0, sizes[0]), ("a", first), ("b", last)])  # in place
    expected = np.where(before == model._model["far"], before, before + 1)
    assert_allclose(model.transform(["a", "b"], graph=graph), expected)
    assert_allclose(model.update(graph).transform(["a", "b"]), expected)
    true = nx.shortest_path_length(graph, "a", "b")
    assert model.distance("a", "b") == model.explain("a", "b").length == true
    assert model.pairwise_distances(["a"], ["b"]) == true


@every_lengths
def test_a_rewired_node_moves_only_in_an_update(lengths):
    graph = nx.planted_partition_graph(3, 40, 0.3, 0.01, seed=0)
    model, classes = embed(graph, 6, lengths=lengths), np.arange(120) // 40
    trained = classifier().fit(model.transform(None), classes)
    graph.remove_edges_from(list(graph.edges(5)))
    graph.add_edges_from((5, v) for v in range(100, 110))
    assert trained.predict(model.transform([5], graph=graph)) == 0
    assert trained.predict(model.update(graph).transform([5])) == 2


edge_lists = st.lists(
    st.tuples(st.integers(0, 13), st.integers(0, 13), st.integers(1, 5))
)


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=80)
@given(
    edge_lists,
    edge_lists,
    st.sampled_from([nx.Graph, nx.DiGraph]),
    st.sampled_from(["given", "walk"]),
)
def test_an_update_follows_any_change(kept, added, kind, lengths):
    graph, later = nx.empty_graph(8, kind), nx.empty_graph(range(13, 1, -1), kind)
    graph.add_weighted_edges_from(edge for edge in kept if max(edge[:2]) < 8)
    later.add_weighted_edges_from(kept[::2] + added)
    model = embed(graph, 3, lengths=lengths)
    fitted = [node for node in later if node in graph]
    assert_array_equal(model.transform(fitted, graph=later), model.transform(fitted))
    for _ in range(2):
        assert list(model.update(later).nodes_) == list(later)
        assert np.isfinite(model.transform(None)).all()
        found = model.pairwise_distances(None)
        assert_array_equal(np.isinf(found), np.isinf(distances(later)))
        assert found.min() >= 0


def test_distances_of_new_nodes_are_nearly_as_good_as_those_of_fitted_ones():
    graph = with_lengths(nx.DiGraph(nx.barabasi_albert_graph(300, 2, seed=0)))
    model = embed(nx.DiGraph(graph.subgraph(range(270)))).update(graph)
    errors = model.pairwise_distances(range(300)) - distances(graph)
    assert rms(errors[270:]) < 1.6 * rms(errors[:270, :270])
    assert model.score() < 0


def test_only_the_new_edges_get_a_warning_and_a_failure_changes_nothing():
    model = embed(EARLIER, n_landmarks=64)
    only_new = nx.Graph(BLOCKS.edges - EARLIER.edges)
    with pytest.warns(
        UserWarning, match="Only 0% of the fitted graph.*whole later graph"
    ):
        model.transform(None, graph=only_new)
    before = dict(vars(model))
    with pytest.raises(ValueError, match="directed"):
        model.update(nx.DiGraph(BLOCKS))
    assert all(vars(model)[name] is value for name, value in before.items())
    with pytest.raises(ValueError, match=r"new since the fit.*update\(graph\)"):
        model.transform([0])


@pytest.mark.parametrize("release", ["1.0.0", "1.1.0"])
def test_a_stored_model_can_be_updated(release):
    stored = ROOT / "tests/stored" / release / "embedding.pickle"
    model = pickle.loads(stored.read_bytes())[0]
    later = nx.MultiDiGraph([*model.graph.edges, ("new", 11), (11, "new")])
    assert_allclose(*np.diff(model.update(later).transform([11, "new"]), axis=0), 1)


def test_pairs_of_new_nodes_and_a_warning_of_leaked_edges(karate):
    model = PairFeatures(NodeEmbedding(karate, 4, lengths="walk", random_state=0))
    edges, others = list(karate.edges)[:20], list(nx.non_edges(karate))[:40]
    with pytest.warns(UserWarning, match="100% of the positive pairs.*Remove"):
        model.fit(edges + others[:20], [1] * 20 + [0] * 20)
    with quiet():
        model.fit(others, [1] * 20 + [0] * 20)
    model.update(nx.Graph([*karate.edges, ("new", 0)]))
    near, far = model.transform([("new", 1), ("new", 26)])[:, 0]
    assert near < far


def test_catching_up_keeps_the_mean_of_each_column():
    earlier = nx.connected_watts_strogatz_graph(120, 6, 0.05, seed=0)
    later = nx.Graph([*earlier.edges, *((v, v + 60) for v in range(60))])
    model = embed(earlier, 4, lengths="walk")
    before = model.embedding_.copy()
    moves = model.update(later).embedding_ - before
    assert rms(moves) > 0.01
    assert_allclose(moves.mean(axis=0), 0, atol=1e-9)


def test_new_nodes_have_the_level_of_their_twins():
    graph = nx.planted_partition_graph(3, 40, 0.3, 0.02, seed=0)
    model = embed(graph, 6, lengths="walk", smoothing=0)
    nodes = range(0, 120, 10)
    later = nx.Graph([*graph.edges, *((-1 - u, v) for u in nodes for v in graph[u])])
    twins = model.transform([-1 - u for u in nodes], graph=later)
    assert twins.mean() == pytest.approx(model.transform(nodes).mean(), rel=0.05)


def test_smoothing_does_not_cross_an_edge_that_joins_components():
    graph = nx.disjoint_union_all([nx.star_graph(9)] * 2)
    model = embed(graph, 2, smoothing=2)
    before = model.transform(None)
    graph.add_edge(0, 10)
    assert_allclose(model.update(graph).transform(None), before)
