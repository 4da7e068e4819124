"""Stored models.

tests/stored holds pickles by release, each with what its model answered then. They never
change. To add a release's, run ``PYTHONPATH=tests python`` on this file, with the oldest
dependencies (see .ci/oldest): NumPy 1 cannot read all that NumPy 2 writes.
"""

import pickle
from functools import cache
from itertools import permutations

import joblib
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import skops.io
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator, clone
from support import FACTORIZATIONS, ROOT, distances
from workflow_cases import simulated, workflow

import minplus_learn
from minplus_learn import (
    CriticalPathAnalysis,
    DistanceIndex,
    DistanceRegressor,
    MinPlusRegressor,
    NodeEmbedding,
    PairFeatures,
)
from minplus_learn._base.storage import CACHES

STORED = ROOT / "tests/stored"


@cache
def fitted():
    """Return a model of each kind, with input that it has and has not seen."""
    graph = nx.relabel_nodes(nx.lollipop_graph(5, 7), {0: "1", 2: (0, 1)})
    D = distances(graph)
    rows = np.vstack([D, D[:3] + np.arange(12) / 7])
    split = nx.MultiDiGraph(nx.union(graph, nx.path_graph("xy")))
    every_pair = np.argwhere(D > 0)
    pairs = every_pair[::2]
    matrix = nx.to_scipy_sparse_array(graph)
    log = simulated(workflow(6), 10)
    declared = pd.DataFrame({"before": [0], "after": [1]})
    return {
        "workflow": (
            CriticalPathAnalysis(dependencies=declared).fit(log),
            log.to_dict("list"),
        ),
        "pooled": (
            CriticalPathAnalysis(dependencies=declared, workers=4).fit(log),
            log.to_dict("list"),
        ),
        "regressor": (MinPlusRegressor(random_state=0).fit(D[:, :3], D[5]), rows[:, :3]),
        "pruned": (MinPlusRegressor(1, alpha="auto").fit(D[:, :6], D[:, 5:7]), D[:, :6]),
        "ranked": (
            MinPlusRegressor(rank="auto", semiring="both").fit(D[:, :3], D[:, 5:7]),
            rows[:, :3],
        ),
        "factorization": (FACTORIZATIONS["anneal"](3, alpha=0.1).fit(D), rows),
        "symmetric": (FACTORIZATIONS["symmetric"](3).fit(graph), rows),
        "actual": (FACTORIZATIONS["actual"](3).fit(graph), rows),
        "embedding": (NodeEmbedding(split, 3, random_state=0).fit(), list(split)),
        "affinity": (NodeEmbedding(matrix, 2, output="affinity").fit(), [3, 0, 11]),
        "overlap": (NodeEmbedding(split, 3, lengths="overlap").fit(), list(split)),
        "profile": (NodeEmbedding(split, 3, output="profile").fit(), list(split)),
        "pairs": (PairFeatures(NodeEmbedding(matrix, 2, lengths="walk")).fit(), [(3, 0)]),
        "huber": (FACTORIZATIONS["anneal"](3, loss="huber").fit(D), rows),
        "measured": (
            DistanceRegressor(4).fit(pairs, D[pairs[:, 0], pairs[:, 1]]),
            every_pair,
        ),
        "located": (
            DistanceRegressor(4, locations=np.arange(14.0)).fit(
                pairs, D[pairs[:, 0], pairs[:, 1]]
            ),
            [*every_pair, (3, 13), (12, 13)],
        ),
        "exact": (DistanceIndex(split).fit([3, "x"]), list(split)),
        "budget": (DistanceIndex(matrix, 2).fit(), [3, 0, 11]),
    }


def answers(model, X):
    found = {"transform": model.transform(X)} if hasattr(model, "transform") else {}
    if hasattr(model, "predict"):
        found["predict"] = model.predict(X)
    if getattr(model, "locations", None) is not None:
        found["predict_interval"] = model.predict_interval(X)
    if hasattr(model, "inverse_transform"):
        found["inverse_transform"] = model.inverse_transform(found["transform"])
    if hasattr(model, "distance"):
        found["distance"] = model.distance(X, X[::-1])
    if hasattr(model, "savings"):
        found["savings"] = model.savings(pd.DataFrame(X)).to_numpy(float)
        found["slack"] = model.critical_path(pd.DataFrame(X))["slack"].to_numpy()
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
        assert twin.__getstate__().keys() == model.__getstate__().keys()
        np.testing.assert_equal(answers(twin, X), answers(model, X))
        if name == "embedding":
            assert nx.utils.graphs_equal(twin.graph, model.graph)
            assert twin.score() == model.score()


@pytest.mark.parametrize("path", sorted(STORED.glob("*/*.pickle")), ids=lambda p: p.stem)
def test_a_model_from_an_earlier_release_opens_whole(path):
    model, X, attributes, expected = pickle.loads(path.read_bytes())
    for name, value in attributes.items():
        np.testing.assert_equal(getattr(model, name), value)
    found = answers(model, X)
    for name, value in expected.items():
        # Placing an unseen row rounds differently from one CPU to another.
        assert_allclose(found[name], value, atol=1e-3)
    if "transform" in found:
        assert len(model.get_feature_names_out()) == found["transform"].shape[1]
    assert model.get_params(deep=False).keys() <= vars(model).keys()


def positional_records(value, path):
    """List the tuples and lists in a fitted state, but for sequences of like things."""
    if isinstance(value, BaseEstimator):
        state = vars(value).keys() - value.get_params(deep=False).keys() - CACHES
        value = {name: vars(value)[name] for name in state}
    if isinstance(value, dict):
        return [p for k, v in value.items() for p in positional_records(v, (*path, k))]
    if not isinstance(value, tuple | list):
        return []
    if path[-1] not in {"_signs", "fits", "knots", "names", "sizes"}:
        return [path]
    return [p for item in value for p in positional_records(item, (*path, "item"))]


def test_no_fitted_state_holds_a_record_by_position():
    models = {name: model for name, (model, _) in fitted().items()}
    for path in STORED.glob("*/*.pickle"):
        models[path] = pickle.loads(path.read_bytes())[0]
    assert positional_records(models, ()) == []
    assert positional_records({"a": {"b": (1, 2.0)}}, ()) == [("a", "b")]


@pytest.mark.parametrize("reload", [by_pickle, by_joblib, by_skops])
def test_an_undirected_index_stores_one_factor(reload, tmp_path):
    model = reload(fitted()["budget"][0], tmp_path / "model")._model
    assert model["outgoing"] is model["incoming"]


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


DAYS = pd.date_range("2020-03-28", periods=4, tz="Europe/Paris")


@pytest.mark.parametrize("reload", [by_pickle, by_joblib, by_skops])
@pytest.mark.parametrize(
    "column",
    [
        DAYS.insert(1, pd.NaT)[:4],
        DAYS.tz_localize(None),
        DAYS - DAYS[0],
        DAYS.date,
        pd.array([1, None, 3, 4], "int64[pyarrow]"),
        pd.array(["a", None, "b", "c"], "string[pyarrow]"),
        pd.array([[1], [], None, [2]], pd.ArrowDtype(pa.list_(pa.int8()))),
        pd.array([1.5, None, 1, 2], "Sparse[float]"),
        pd.cut(range(4), 2),
        [pd.NA, 1, "a", DAYS[0]],
    ],
    ids=lambda column: str(getattr(column, "dtype", "objects")),
)
def test_any_unused_column_is_kept(reload, column, tmp_path):
    frame = pd.DataFrame({"source": range(4), "target": range(1, 5), "other": column})
    twin = reload(DistanceIndex(frame, weight=None).fit(), tmp_path / "model")
    assert twin.graph.equals(frame)  # in values and types; joblib maps its arrays


@settings(max_examples=12)
@given(
    st.sampled_from([DAYS, DAYS.tz_localize(None), DAYS - DAYS[0], DAYS.date]),
    st.sampled_from([by_pickle, by_skops]),
)
def test_any_estimator_keeps_dates_as_labels(tmp_path_factory, labels, reload):
    graph, path = nx.path_graph(labels), tmp_path_factory.mktemp("dates") / "model"
    frame = pd.DataFrame(distances(graph), labels, labels)
    edges = pa.table({"source": labels[:-1], "target": labels[1:]})
    for model, X in [
        (MinPlusRegressor(n_restarts=1), frame),
        (FACTORIZATIONS["anneal"](2), frame),
        (FACTORIZATIONS["actual"](2), frame),
        (FACTORIZATIONS["symmetric"](2), graph),
        (NodeEmbedding(graph, 2), labels),
        (PairFeatures(NodeEmbedding(graph, 2)), list(graph.edges)),
        (DistanceIndex(edges), labels),
    ]:
        twin = reload(model.fit(X, range(4)), path)
        assert_array_equal(twin.transform(X), model.transform(X))


def test_skops_trusts_public_names_and_stores_a_memory_map(tmp_path):
    for model, _ in fitted().values():
        names = skops.io.get_untrusted_types(data=skops.io.dumps(model))
        assert f"minplus_learn.{type(model).__name__}" in names
        assert not [name for name in names if "._" in name and "minplus" in name]
    memory = joblib.Memory(tmp_path, mmap_mode="r", verbose=0)
    model = NodeEmbedding(nx.path_graph(9), 2, memory=memory, random_state=0).fit().fit()
    twin = by_skops(model, tmp_path / "model")
    assert_array_equal(twin.transform(None), model.transform(None))


GRAPH = nx.lollipop_graph(4, 4)
MATRICES = [
    distances(GRAPH),
    pd.DataFrame(distances(GRAPH)[:6, :6], range(3, 9), range(3, 9)),
    pd.DataFrame(distances(GRAPH)).add_prefix("c"),
]


@pytest.mark.parametrize("first, second", list(permutations(range(3), 2)))
def test_a_fit_after_another_equals_a_fresh_one(first, second):
    labels = [None, [1, 2], pd.Series([3])]
    pairs = [None, [(0, 1)], pd.DataFrame({"u": [1], "v": [2]})]
    for model, inputs in [
        (MinPlusRegressor(n_restarts=1), MATRICES),
        (FACTORIZATIONS["anneal"](2), MATRICES),
        (FACTORIZATIONS["actual"](2), [GRAPH, *MATRICES[:2]]),
        (NodeEmbedding(GRAPH, 2, random_state=0), labels),
        (DistanceIndex(GRAPH, random_state=0), labels),
        (PairFeatures(NodeEmbedding(GRAPH, 2, random_state=0)), pairs),
    ]:
        fresh, blank = clone(model), set(vars(model))
        for estimator, k in (model, first), (model, second), (fresh, second):
            estimator.fit(inputs[k], np.arange(len(MATRICES[k])))
        assert set(vars(model._unfitted())) == blank
        assert state_as_text(model) == state_as_text(fresh)


def test_each_class_lists_all_that_its_fit_sets():
    for model, _ in fitted().values():
        assert vars(model._unfitted()).keys() == model.get_params(deep=False).keys()


class Centring(MinPlusRegressor):
    def fit(self, X, y):
        self.mean_, self._model = np.mean(X), "its own"
        return super().fit(X - self.mean_, y)


def test_a_subclass_keeps_what_it_set_before_the_fit():
    X = MATRICES[0][:, :3]
    model = Centring(n_restarts=1).fit(X, X.min(axis=1))
    assert (model.mean_, model._model) == (X.mean(), "its own")
    coef = model.coef_
    with pytest.raises(ValueError, match="NaN"):
        model.fit(X[:, :2], np.full(len(X), np.nan))
    assert (model.coef_ is coef, model.n_features_in_) == (True, 3)


def state_as_text(model):
    return repr(sorted(model.__getstate__().items(), key=lambda item: item[0]))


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


@pytest.mark.parametrize("reload", [by_pickle, by_joblib, by_skops])
def test_the_users_objects_keep_their_links_and_are_stored_once(reload, tmp_path):
    graph = nx.path_graph(200)
    graph.nodes[0]["next"], graph.nodes[1]["prev"] = graph.nodes[1], graph.nodes[0]
    shared = pd.DataFrame(
        np.eye(2), columns=pd.MultiIndex.from_arrays([[*"ab"], [*"cd"]])
    )
    shared.attrs["unit"] = "km"
    nx.set_node_attributes(graph, dict.fromkeys(graph, shared), "table")
    nodes = reload(DistanceIndex(graph).fit(), tmp_path / "model").graph.nodes
    assert nodes[0]["next"]["prev"]["next"]["table"] is nodes[199]["table"]
    assert nodes[0]["next"] is nodes[1]
    pd.testing.assert_frame_equal(nodes[7]["table"], shared)
    assert nodes[7]["table"].attrs == {"unit": "km"}


@pytest.mark.parametrize("reload", [by_pickle, by_skops])
def test_a_view_of_a_graph_is_stored_as_a_graph(reload, tmp_path):
    view = nx.subgraph_view(nx.path_graph(9), filter_node=lambda node: node < 5)
    twin = reload(DistanceIndex(view).fit(), tmp_path / "model")
    assert list(twin.graph.edges) == list(view.edges)


@pytest.mark.filterwarnings("ignore:.*(Weight|weight)")
@pytest.mark.parametrize("reload", [by_pickle, by_skops])
def test_a_model_from_1_1_0_reads_its_graph_as_it_did(reload, tmp_path):
    """The file holds models and their scores. Their graphs have lengths under "Weight",
    attributes in a cycle, or whole numbers that differ slightly from their mirrors.
    """
    stored = pickle.loads((STORED / "readings_of_1.1.0.pickle").read_bytes())
    for name, (model, score) in stored.items():
        X = stored["graph"][0].graph if name == "symmetric" else None
        twin = reload(model, tmp_path / name)
        assert twin.score(X) == pytest.approx(score, rel=0.1, abs=1e-9)  # some refit
    assert list(stored["frame"][0].path(0, 2)) == [0, 1, 2]
    linked = stored["linked"][0].graph.nodes
    assert linked[0]["next"]["prev"] is linked[0]


def test_the_public_class_is_all_that_skops_must_trust():
    for model, X in map(fitted().get, ["regressor", "factorization", "measured"]):
        twin = skops.io.loads(skops.io.dumps(model), trusted=[type(model)])
        np.testing.assert_equal(answers(twin, X), answers(model, X))


if __name__ == "__main__":
    (folder := STORED / minplus_learn.__version__).mkdir(parents=True)
    for name, (model, X) in fitted().items():
        public = {key: value for key, value in vars(model).items() if key.endswith("_")}
        public = {key: v for key, v in public.items() if not isinstance(v, NodeEmbedding)}
        record = model, X, public, answers(model, X)
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(record))
