"""Any input gives a valid result or a clear error.

test_operation.py runs this file in a process of its own, with numba's bounds checks on.
"""

import traceback
from contextlib import contextmanager

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from support import FACTORIZATIONS, RECTANGULAR

from minplus_learn import DistanceIndex, MinPlusRegressor, NodeEmbedding, algebra, graph

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

EDGE = "/_input/", "/_data/", "/_base/"
numbers = st.one_of(
    st.integers(-3, 5).map(float),
    st.floats(-1e6, 1e6),
    st.sampled_from([np.nan, np.inf, 0, 1e-300, 1e-40, 1e-12, 1.7e9, 1e30, -1e30, 1e99]),
)
sides = st.sampled_from([1, 2, 3, 4, 5, 17])
ranks = st.integers(1, 4)
semirings = st.sampled_from(["min-plus", "max-plus"])
anything = hnp.arrays(
    hnp.scalar_dtypes() | st.just(float), hnp.array_shapes(min_dims=0, min_side=0)
)


@st.composite
def matrices(draw, n=None, m=None):
    X = draw(hnp.arrays(float, (n or draw(sides), m or draw(sides)), elements=numbers))
    with np.errstate(over="ignore"):
        return X.astype(draw(st.sampled_from([np.float64, np.float32])))


@contextmanager
def valid_or_refused():
    """Allow an error from the checks at the edge, but none from the depths."""
    try:
        yield
    except (ValueError, TypeError) as error:
        frames = traceback.extract_tb(error.__traceback__)
        last = [frame for frame in frames if "/minplus_learn/" in frame.filename][-1]
        is_at_the_edge = any(folder in last.filename for folder in EDGE)
        if not is_at_the_edge and not last.line.startswith("raise"):
            raise


@pytest.mark.parametrize("name", FACTORIZATIONS)
@given(data=st.data(), rank=ranks)
def test_factorizations(name, data, rank):
    model, X = FACTORIZATIONS[name](rank, n_restarts=2), data.draw(matrices())
    sign = 1
    if name in RECTANGULAR:
        alpha = data.draw(st.sampled_from([0, 0, 1e-300, 1, 1e30]))
        model.set_params(semiring=data.draw(semirings), alpha=alpha)
        sign = 1 if model.semiring == "min-plus" else -1
    else:
        X = data.draw(matrices(len(X), len(X)))
        X = np.where(np.tri(len(X), dtype=bool), X, X.T)
    new = data.draw(matrices(m=X.shape[1]))
    with valid_or_refused():
        assert np.isfinite(model.fit(sign * X).reconstruction_err_)
        for rows in sign * X, sign * new:
            A = model.transform(rows)
            assert np.isfinite(A).all()
            assert np.isfinite(model.inverse_transform(A)).all()
            assert -np.inf < model.score(rows) <= 0


@given(st.data(), matrices(), st.sampled_from([2, np.inf]), semirings)
def test_regressor(data, X, norm, semiring):
    y = np.nan_to_num(data.draw(matrices(len(X), 2)), posinf=0)
    weights = data.draw(st.none() | matrices(1, len(X)).map(lambda w: abs(w[0])))
    X = X if semiring == "min-plus" else -X
    model = MinPlusRegressor(norm, semiring=semiring, n_restarts=3, random_state=0)
    with valid_or_refused():
        assert np.isfinite(model.fit(X, y, weights).residual_).all()
        assert not np.isnan(model.predict(X)).any()
        assert np.all(model.transform(X) >= 0)


nodes = st.integers(0, 9) | st.sampled_from(["a", (1, 2)])
edges = st.lists(st.tuples(nodes, nodes, numbers.map(abs) | st.integers(-1, 9)))


@given(st.sampled_from([nx.MultiGraph, nx.DiGraph]), edges, edges, ranks, st.data())
def test_graphs(kind, edges, more, rank, data):
    network = kind()
    network.add_weighted_edges_from(edges)
    model = NodeEmbedding(network, rank, n_restarts=1, random_state=0)
    model.n_landmarks = data.draw(st.sampled_from(["auto", 4]))
    model.lengths = data.draw(st.sampled_from(["given", "given", "walk", "overlap"]))
    model.output = data.draw(st.sampled_from(["distance", "affinity"]))
    with valid_or_refused():
        assert np.all(graph.shortest_path_distances(network) > -np.inf)
        assert np.isfinite(model.fit_transform(None)).all()
        assert np.all(model.distance(model.nodes_[:, None], model.nodes_) > -np.inf)
        grown = network.copy()
        grown.add_weighted_edges_from(more)
        assert np.isfinite(model.transform(None, graph=grown)).all()
        assert -np.inf < model.score() <= 0


@given(st.sampled_from([nx.MultiGraph, nx.DiGraph]), edges, st.none() | ranks)
def test_distance_indexes(kind, edges, max_legs):
    network = kind()
    network.add_weighted_edges_from(edges)
    with valid_or_refused():
        model = DistanceIndex(network, max_legs, random_state=0).fit()
        assert np.all(model.transform(None) > -np.inf)
        assert np.all(model.kneighbors(None, 1)[0] <= 0)
        assert -np.inf < model.score() <= 0


@given(matrices() | anything, matrices() | anything)
def test_algebra(A, B):
    calls = [
        lambda: algebra.matmul(A, B, return_argmin=True)[0],
        lambda: algebra.matrix_power(A, 5),
        lambda: algebra.kleene_star(A),
        lambda: algebra.is_idempotent(A),
        lambda: len(graph.tripartite_graph(A, B)),
    ]
    for call in calls:
        with valid_or_refused():
            assert np.all(call() > -np.inf)


@given(anything)
def test_arrays_of_any_kind(X):
    models = [make(1) for make in FACTORIZATIONS.values()]
    for model in *models, MinPlusRegressor(), NodeEmbedding(nx.path_graph(3), 1):
        with valid_or_refused():
            assert not np.isnan(model.fit_transform(X, X)).any()
