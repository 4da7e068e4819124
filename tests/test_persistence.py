"""Stored models.

tests/stored holds pickles by release, each with what its model answered then. They never
change. To add a release's, run ``python tests/test_persistence.py`` with the oldest
dependencies (see .ci/oldest): NumPy 1 cannot read all that NumPy 2 writes.
"""

import pickle
from pathlib import Path

import joblib
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import skops.io
from numpy.testing import assert_allclose, assert_array_equal
from support import FACTORIZATIONS, distances

import minplus_learn
from minplus_learn import DistanceIndex, MinPlusRegressor, NodeEmbedding, PairFeatures

STORED = Path(__file__).parent / "stored"


def fitted():
    """Return a model of each kind, with input that it has and has not seen."""
    graph = nx.relabel_nodes(nx.lollipop_graph(5, 7), {0: "1", 2: (0, 1)})
    D = distances(graph)
    rows = np.vstack([D, D[:3] + np.arange(12) / 7])
    split = nx.MultiDiGraph(nx.union(graph, nx.path_graph("xy")))
    matrix = nx.to_scipy_sparse_array(graph)
    return {
        "regressor": (MinPlusRegressor(random_state=0).fit(D[:, :3], D[5]), rows[:, :3]),
        "factorization": (FACTORIZATIONS["anneal"](3, alpha=0.1).fit(D), rows),
        "symmetric": (FACTORIZATIONS["symmetric"](3).fit(graph), rows),
        "actual": (FACTORIZATIONS["actual"](3).fit(graph), rows),
        "embedding": (NodeEmbedding(split, 3, random_state=0).fit(), list(split)),
        "affinity": (NodeEmbedding(matrix, 2, output="affinity").fit(), [3, 0, 11]),
        "overlap": (NodeEmbedding(split, 3, lengths="overlap").fit(), list(split)),
        "pairs": (PairFeatures(NodeEmbedding(matrix, 2, lengths="walk")).fit(), [(3, 0)]),
        "exact": (DistanceIndex(split).fit([3, "x"]), list(split)),
        "budget": (DistanceIndex(matrix, 2).fit(), [3, 0, 11]),
    }


def answers(model, X):
    found = {"transform": model.transform(X)}
    if hasattr(model, "predict"):
        found["predict"] = model.predict(X)
    if hasattr(model, "inverse_transform"):
        found["inverse_transform"] = model.inverse_transform(found["transform"])
    if hasattr(model, "distance"):
        found["distance"] = model.distance(X, X[::-1])
    if hasattr(model, "explain"):
        found["explain"] = np.array(model.explain(3, 11))
    return found


def by_pickle(model, path):
    return pickle.loads(pickle.dumps(model))


def by_joblib(model, path):
    joblib.dump(model, path)
    return joblib.load(path, mmap_mode="r")


def by_skops(model, path):
    skops.io.dump(model, path)
    return skops.io.load(path, trusted=skops.io.get_untrusted_types(file=path))


@pytest.mark.parametrize("reload", [by_pickle, by_joblib, by_skops])
def test_a_reloaded_model_answers_identically(reload, tmp_path):
    for name, (model, X) in fitted().items():
        twin = reload(model, tmp_path / name)
        assert vars(twin).keys() == vars(model).keys()
        np.testing.assert_equal(answers(twin, X), answers(model, X))
        if name == "embedding":
            assert nx.utils.graphs_equal(twin.graph, model.graph)
            assert twin.score() == model.score()


@pytest.mark.parametrize("path", sorted(STORED.glob("*/*.pickle")), ids=lambda p: p.stem)
def test_a_model_from_an_earlier_release_opens_whole(path):
    model, X, attributes, expected = pickle.loads(path.read_bytes())
    for name, value in attributes.items():
        assert_array_equal(getattr(model, name), value)
    found = answers(model, X)
    for name, value in expected.items():
        # Placing an unseen row rounds differently from one CPU to another.
        assert_allclose(found[name], value, atol=1e-3)
    assert len(model.get_feature_names_out()) == found["transform"].shape[1]
    assert model.get_params(deep=False).keys() <= vars(model).keys()


@pytest.mark.parametrize("name", ["factorization", "symmetric"])
def test_rounding_moves_no_training_row_of_a_model_from_1_0_0(name):
    model, X, _, expected = pickle.loads((STORED / f"1.0.0/{name}.pickle").read_bytes())
    assert_array_equal(model.transform(X[:12] + 1e-9), expected["transform"][:12])


def test_a_newer_format_is_refused():
    state = MinPlusRegressor().__getstate__() | {"_format_version": 99}
    with pytest.raises(ValueError, match=r"format 99.*upgrade"):
        MinPlusRegressor().__setstate__(state)


def test_a_parameter_added_later_gets_its_default():
    state = MinPlusRegressor(n_jobs=2).__getstate__()
    del state["_format_version"], state["tol"]
    model = object.__new__(MinPlusRegressor)
    model.__setstate__(state)
    assert model.get_params() == MinPlusRegressor(n_jobs=2).get_params()


@pytest.mark.parametrize("reload", [by_pickle, by_joblib, by_skops])
@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_frame_of_edges_is_kept_whole(reload, library, tmp_path):
    columns = {
        "source": ["a", "b"],
        "target": ["b", "c"],
        "weight": [2, 3],
        "n": [None, 0.5],
    }
    frame = pl.DataFrame(columns).cast({"source": pl.Categorical})
    if library == "pandas":
        frame = pd.DataFrame(columns, [7, 3]).astype(
            {"source": "category", "n": "Float32"}
        )
    twin = reload(DistanceIndex(frame).fit(), tmp_path / "model")
    assert twin.graph.equals(frame)
    assert (twin.distance("a", "c"), twin.score()) == (5, 0)


class Town(nx.Graph):
    def __init__(self, mayor):
        super().__init__()
        self.mayor = mayor


@pytest.mark.parametrize("reload", [by_pickle, by_joblib, by_skops])
def test_a_graph_whose_constructor_needs_an_argument(reload, tmp_path):
    town = Town("Ada")
    nx.add_path(town, "abcd")
    assert town.degree["b"] == 2  # which caches a view on the graph
    twin = reload(NodeEmbedding(town, 2).fit(), tmp_path / "town").graph
    assert (type(twin), twin.mayor) == (Town, "Ada")
    assert nx.utils.graphs_equal(twin, town)


if __name__ == "__main__":
    (folder := STORED / minplus_learn.__version__).mkdir(parents=True)
    for name, (model, X) in fitted().items():
        public = {key: value for key, value in vars(model).items() if key.endswith("_")}
        public = {key: v for key, v in public.items() if not isinstance(v, NodeEmbedding)}
        record = model, X, public, answers(model, X)
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(record))
