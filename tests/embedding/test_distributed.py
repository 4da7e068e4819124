"""`distributed.embed`, on Dask's threads and on a cluster of this test's own."""

import os

import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import TWO_WORKERS, distances, product, python, rms, with_lengths

from minplus_learn import NodeEmbedding
from minplus_learn._embedding.dask import census as _census
from minplus_learn._embedding.dask import fit as _fit
from minplus_learn._embedding.dask import legs as _legs
from minplus_learn._embedding.dask import lengths as _lengths
from minplus_learn._embedding.dask import parts as _parts
from minplus_learn._embedding.dask import reading as _reading
from minplus_learn._embedding.dask import search as _search
from minplus_learn._embedding.features import smoothed
from minplus_learn._embedding.landmarks import choose_landmarks
from minplus_learn._graph.scale import typical_length
from minplus_learn._input.network import read_network
from minplus_learn.distributed import embed

ALL_LENGTHS = ["given", "walk", "overlap"]
BLOCKS = nx.planted_partition_graph(4, 150, 0.05, 0.004, seed=0)
EDGES = nx.to_pandas_edgelist(with_lengths(BLOCKS))
HUBS = nx.to_pandas_edgelist(with_lengths(nx.barabasi_albert_graph(200, 2, seed=0)))
OPTIONS = {"rank": 6, "n_landmarks": 48, "random_state": 0}


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(_reading, "_ROWS_PER_PART", 1000)
    monkeypatch.setattr(_parts, "_WAVE_BYTES", 20_000)


def features(frame, n_partitions=3, **options):
    found = embed(dd.from_pandas(frame, npartitions=n_partitions), **OPTIONS | options)
    return found.compute().set_index("node").sort_index()


def whole(parts):
    return np.concatenate(_parts.gather(np.asarray, parts))


def both_graphs(frame, lengths):
    """Return a graph in parts, its degrees, and the local graph in the same order."""
    edges = dd.from_pandas(frame, npartitions=2)
    graph = _reading.read_parts(edges, "weight", lengths != "given")
    order = whole(graph.labels)
    matrix = nx.to_scipy_sparse_array(
        nx.from_pandas_edgelist(frame, edge_attr=True), order
    )
    degree = _parts.each(_lengths.degrees, graph.strips, graph.sizes)
    return graph, degree, read_network(matrix, "weight", lengths=lengths)


@pytest.mark.parametrize("lengths", ["given", "walk"])
def test_smoothing_is_the_local_one(lengths):
    graph, degree, local = both_graphs(HUBS, lengths)
    legs = np.random.default_rng(0).random((local.n, 3), np.float32)
    parts = np.split(legs, graph.offsets[1:-1])
    found = _legs.smoothed(parts, graph, degree, 2, lambda done: None)
    assert_allclose(whole(found), smoothed(legs, local.two_way_strengths(), 2), rtol=1e-5)


def test_the_typical_length_is_nearly_the_local_one():
    skewed = np.where(EDGES.index % 3, EDGES["weight"] ** 2, 0)
    graph, _, local = both_graphs(EDGES.assign(weight=skewed), "given")
    expected = typical_length(local.lengths)
    assert _lengths.typical_length(graph.strips) == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("lengths, n_hubs", [("given", 6), ("walk", 0)])
def test_landmarks_have_the_hubs_of_a_local_draw(lengths, n_hubs):
    graph, degree, local = both_graphs(HUBS, lengths)
    params = NodeEmbedding(
        None, 6, lengths=lengths, n_landmarks=12, random_state=0
    )._begin()
    roots = _search.components(graph.strips, graph.offsets)
    census = _census.take_census(roots, graph.offsets, 6)
    drawn = _census.draw_landmarks(census, 0, degree, graph.offsets, params)
    assert_array_equal(drawn.degrees, local.degrees[drawn.numbers])
    highest = np.sort(local.degrees)[-6:]
    for landmarks in drawn.numbers, choose_landmarks(local, params):
        assert len(set(landmarks)) == 12
        has_hubs = np.array_equal(np.sort(local.degrees[landmarks])[-6:], highest)
        assert has_hubs == (n_hubs > 0)


def test_legs_are_adjusted_as_in_a_local_fit(monkeypatch):
    def roughness():
        """Compare the contrasts of neighbours' legs, in the Dask and the local fit."""
        local = NodeEmbedding(EDGES, **OPTIONS).fit_transform(range(600))
        both = np.array([features(EDGES), local])
        gaps = both[:, EDGES["source"]] - both[:, EDGES["target"]]
        return gaps.var(axis=2).mean(axis=1)

    adjusted = roughness()
    monkeypatch.setattr("minplus_learn._embedding.projection._ADJUSTMENT", 0)
    gain, local_gain = 1 - adjusted / roughness()
    assert local_gain > 0.1
    assert gain == pytest.approx(local_gain, rel=0.25)


@settings(max_examples=20)
@given(
    st.lists(
        st.tuples(st.integers(0, 14), st.integers(0, 14), st.integers(0, 4)),
        min_size=1,
        max_size=30,
    ),
    st.sampled_from(ALL_LENGTHS),
    st.sampled_from([int, str]),
)
def test_lengths_components_and_distances_are_the_local_ones(rows, lengths, label):
    rows = [(label(u), label(v), w) for u, v, w in rows]
    frame = pd.DataFrame(rows, columns=["source", "target", "weight"])
    local = read_network(frame, "weight", directed=False, lengths=lengths)
    graph = _reading.read_parts(
        dd.from_pandas(frame, npartitions=2), "weight", lengths != "given"
    )
    order = pd.Index(local.nodes).get_indexer(whole(graph.labels))
    matrix = sparse.csr_array(local.lengths[order][:, order], dtype=float)

    roots = _search.components(graph.strips, graph.offsets)
    found = whole(_census.take_census(roots, graph.offsets, 2).component)
    count, true = connected_components(matrix)
    assert_array_equal(found[:, None] == found, true[:, None] == true)
    assert set(found) == set(range(count))
    assert np.sum(found == 0) == np.bincount(true).max()

    degree = _parts.each(_lengths.degrees, graph.strips, graph.sizes)
    code = _search.narrowest_code(60, 1.0)
    strips = _parts.each(code.strip, _lengths.edge_lengths(graph, degree, lengths))
    table = whole(_search.from_landmarks(strips, graph.offsets, np.arange(local.n), code))
    table = np.where(table == code.unreached, np.inf, table * code.step)
    assert_allclose(table, dijkstra(matrix), atol=0.02)


@pytest.mark.parametrize("lengths", ALL_LENGTHS)
def test_features_are_as_good_as_a_local_fits_whatever_the_partitions(lengths):
    def accuracy(Z):
        pipe = make_pipeline(StandardScaler(), LogisticRegression())
        return cross_val_score(pipe, Z, found.index // 150).mean()

    options = {"lengths": lengths, "n_landmarks": 96, "weight": None}
    found = features(EDGES, **options)
    local = NodeEmbedding(EDGES, **OPTIONS | options).fit_transform(found.index)
    assert accuracy(found) > accuracy(local) - 0.03
    assert_allclose(found.to_numpy().std(), local.std(), rtol=0.25)
    shuffled = EDGES.sample(frac=1, random_state=0).reset_index(drop=True)
    assert features(shuffled, 7, **options).equals(found)


@pytest.mark.parametrize("unit, bridge", [(1, 1), (1e-9, 1), (1, 1e4)])
def test_given_lengths_give_legs_that_estimate_distances(unit, bridge):
    graph = with_lengths(nx.barabasi_albert_graph(300, 1, seed=0))
    graph.add_edge(0, 300, weight=bridge)
    frame = nx.to_pandas_edgelist(graph).eval(f"weight = weight * {unit}")
    legs = features(frame, rank=12).to_numpy()[:300] / unit
    D = distances(graph)[:300, :300]
    assert rms(product(legs, legs.T) - D) < (0.15 if bridge == 1 else 0.5) * rms(D)


def test_text_ids_hubs_loops_duplicates_small_components_and_empty_partitions(capsys):
    graph = nx.disjoint_union_all(
        [nx.star_graph(1500), BLOCKS, *[nx.path_graph(2)] * 200]
    )
    frame = nx.to_pandas_edgelist(graph)[["source", "target"]].astype(str)
    frame = pd.concat(
        [frame, frame[:50], pd.DataFrame({"source": ["x"], "target": ["x"]})]
    )
    edges = dd.from_pandas(frame.reset_index(drop=True), npartitions=4)
    edges = dd.concat([edges[edges["source"] == "nobody"], edges])
    found = (
        embed(edges, lengths="overlap", verbose=True, **OPTIONS)
        .compute()
        .set_index("node")
    )
    assert "Searching: 100%" in capsys.readouterr().err
    assert sorted(found.index) == sorted(["x", *map(str, graph)])
    assert np.isfinite(found).all(axis=None)
    pair, other = found.loc[["2101", "2102"]].to_numpy(), found.loc["2103"].to_numpy()
    assert np.linalg.norm(pair[0] - pair[1]) < 0.1 * np.linalg.norm(pair[0] - other)


@pytest.mark.parametrize(
    "frame, options, message",
    [
        (EDGES.rename(columns={"source": "from"}), {}, "needs the columns 'source'"),
        (
            EDGES.assign(target=EDGES["target"].mask(EDGES.index == 5)),
            {},
            "target of row",
        ),
        (EDGES.assign(weight=np.nan), {}, "NaN is no length"),
        (EDGES.assign(weight=-2), {}, "negative cycle"),
        (EDGES.assign(weight=-2), {"lengths": "walk"}, "strength cannot be negative"),
        (EDGES, {"weight": "km"}, "No edge has the attribute 'km'"),
        (EDGES.astype({"source": str}), {}, "numbers in both columns or text"),
        (EDGES[:1], {}, "rank=6 is too large"),
        (EDGES, {"lengths": "hops"}, "'lengths' parameter"),
        (nx.to_pandas_edgelist(nx.path_graph(400)), {}, "road map.*NodeEmbedding"),
    ],
)
def test_bad_input(frame, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        features(frame, **options)


def test_the_same_features_on_a_cluster_that_loses_a_worker(monkeypatch):
    expected, fit_cores = features(EDGES, lengths="walk"), _fit._fit_cores
    with LocalCluster(**TWO_WORKERS) as cluster, Client(cluster) as client:
        before = client.run(os.getpid)

        def after_a_death(*arguments):
            held = client.has_what()
            victim = psutil.Process(
                before[max(held, key=lambda worker: len(held[worker]))]
            )
            victim.kill()
            return fit_cores(*arguments)

        monkeypatch.setattr(_fit, "_fit_cores", after_a_death)
        assert features(EDGES, lengths="walk").equals(expected)
        assert set(client.run(os.getpid).values()) != set(before.values())


def test_importing_the_package_imports_no_dask():
    code = "import sys, minplus_learn; print('dask' in sys.modules)"
    assert python("-c", code) == "False\n"


@pytest.mark.parametrize("columns", [["source"], ["source", "target"]])
def test_categorical_ids_come_back_as_they_are(columns):
    edges = dd.from_pandas(EDGES, npartitions=2).astype(
        dict.fromkeys(columns, "category")
    )
    assert sorted(embed(edges, **OPTIONS)["node"].compute()) == list(range(600))


@pytest.mark.parametrize("n_partitions", [1, 2])
def test_ids_are_checked_alike_in_any_partitions(n_partitions):
    merging = pd.DataFrame({"source": [2**53, 2**53 + 1], "target": [1.0, 2.0]})
    with pytest.raises(ValueError, match="could merge"):
        features(merging, n_partitions)
    large = pd.DataFrame({"source": np.array([2**63, 1], np.uint64), "target": [1, 2]})
    assert list(features(large, n_partitions, rank=1).index) == [1, 2, 2**63]
    with pytest.raises(ValueError, match="no type of integer"):
        features(large.assign(target=[-1, 2]), n_partitions)
    with pytest.raises(ValueError, match="target of row 70 is missing"):
        features(EDGES[:100].assign(target=lambda e: e.target.drop(70)), n_partitions)


def test_the_waypoints_of_another_component_are_far():
    graph = nx.disjoint_union_all([nx.star_graph(29), nx.star_graph(14)])
    found = features(nx.to_pandas_edgelist(graph), rank=3).to_numpy()
    local = NodeEmbedding(graph, 3, random_state=0).fit_transform()
    for legs in found, local:
        far = np.append(legs[:30, 2], legs[30:, :2])
        assert np.ptp(far) == 0
        assert far[0] > 2 * max(legs[:30, :2].max(), legs[30:, 2].max())
