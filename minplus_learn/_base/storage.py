"""The format of stored models, and every migration from an earlier one.

A file holds an estimator's attributes and the public name of its class. What a fit sets
is arrays and builtins, and a record is a dict. To change any of it, add a migration, and
raise `FORMAT_VERSION` if that format has been released.

| format | release | the user's own objects |
| --- | --- | --- |
| 1 | 1.0.0, which stored no number | a graph is taken apart |
| 2 | 1.1.0, whose files name private modules | so is a frame of edges |
| 3 | 1.2.0 | all are `packed` |
| 4 | 1.3.0 | pickle gets them as they are, and only skops gets them `packed` |
| 5, 6 | 1.4.0, 1.5.0 | as in format 4 |
"""

import copy
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from .portable import frame_from_levels, graph_from_parts, packed, unpacked, without_view

State = dict[str, Any]

FORMAT_VERSION = 6
_VERSION_KEY, _PACKED_KEY = "_format_version", "_is_packed"
_IS_PICKLING = ContextVar("is_pickling", default=False)
CACHES = {"_index", "_one_pair", "_path_finder", "_radius_search"}  # rebuilt, not stored


@contextmanager
def pickling() -> Iterator[None]:
    """Tell `stamped` that its result goes to pickle, which needs nothing taken apart."""
    token = _IS_PICKLING.set(True)
    try:
        yield
    finally:
        _IS_PICKLING.reset(token)


def stamped(state: State) -> State:
    """Return a copy of an estimator's state that says which format it is in."""
    stored = {name: value for name, value in state.items() if name not in CACHES}
    if _IS_PICKLING.get():
        stored = {name: without_view(value) for name, value in stored.items()}
    else:
        stored = packed(stored) | {_PACKED_KEY: True}
    return stored | {_VERSION_KEY: FORMAT_VERSION}


def migrated(kind: type, stored: State) -> State:
    """Return a copy of the stored state of a ``kind`` of estimator, in today's format."""
    state = dict(stored)
    version = state.pop(_VERSION_KEY, 1)
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This {kind.__name__} was stored in format {version}, by a newer release of "
            f"minplus-learn. This release reads formats up to {FORMAT_VERSION}: upgrade "
            "minplus-learn to load it."
        )
    if state.pop(_PACKED_KEY, version == 3):
        state = unpacked(state)
    ours = [c for c in kind.__mro__ if c.__module__.partition(".")[0] == "minplus_learn"]
    names = {ancestor.__name__ for ancestor in ours}
    for target, estimators, attribute, change in _MIGRATIONS:
        if version < target and names & estimators and attribute in state:
            state[attribute] = copy.copy(state[attribute])  # a twin may share it
            change(state)
    return _parameter_defaults(ours) | state


def _parameter_defaults(ancestors: list[type]) -> State:
    """A parameter that was added after a model was stored gets its default."""
    return {
        name: parameter.default
        for ancestor in reversed(ancestors)
        for name, parameter in inspect.signature(ancestor).parameters.items()
        if parameter.default is not parameter.empty
    }


def _bound_no_gaps(state: State) -> None:
    """Gaps were unbounded, rounding broke ties and no column was set aside. Keep that."""
    model = state["_model"]
    model |= {"floor": -float("inf"), "tie": 0.0, "blank_columns": None}
    sketches = model["memory"][2]  # all were of the data, and no residual was kept
    model["memory"] = *model["memory"], sketches.shape[1], None


def _add_features(state: State) -> None:
    model = state["_model"] = state.pop("_embedding")
    model |= {"reach_bits": model.pop("witnesses"), "settled": True}
    state["_features"] = {"rounds": 0, "smoothed": None, "standard": None}


def _gather_loss(state: State) -> None:
    model = state["_model"]
    model["loss_fields"] = float(model.pop("cap")), float(model.pop("floor"))


def _add_components(state: State) -> None:
    model, state["_edge_record"] = state["_model"], None
    model |= {"from_strengths": not model.pop("settled"), "connected": model["component"]}


def _rebuild_graph(state: State) -> None:
    state["graph"] = graph_from_parts(*state.pop("_graph_parts"))


def _rebuild_frame(state: State) -> None:
    state["graph"] = frame_from_levels(*state.pop("_frame_parts"))


def _gather_reading(state: State) -> None:
    state["_reading"] = {"weight": state.pop("_weight")}


def _add_places(state: State) -> None:
    state["_model"]["doubted"] = state["_model"]["keys"][:0]
    state["_places"] = {"rows": np.arange(len(state["nodes_"])), "located": ()}


def _add_reports(state: State) -> None:
    model = state["_model"]
    if model.get("degrees") is not None:  # they were of both directions together
        model["degrees"] = np.array([model["degrees"]] * 2)
    state["best_params_"] = {"rank": state["rank_"], "temperature": model["temperature"]}
    measured = state["nodes_"][np.asarray(state["_places"]["rows"]) >= 0]
    keys = np.setdiff1d(model["doubted"], model["keys"][model["values"] == 0])
    state["outliers_"] = measured[np.column_stack(np.divmod(keys, len(measured)))]


def _named(values: tuple | None, fields: str) -> Any:
    """Name a record. An early one may lack the last fields, which have defaults."""
    return values and dict(zip(fields.split(), values, strict=False))


def _name_factorization(state: State) -> None:
    model, fields = state["_model"], "centre span sketches rows n_measured residuals"
    model["row_sketches"] = _named(model.pop("memory"), fields)
    model["loss_fields"] = _named(model["loss_fields"], "cap floor threshold")


def _add_nearest_waypoints(state: State) -> None:
    state["row_labels_"] = state["_model"]["A"].argmin(axis=1)
    state["column_labels_"] = state["_model"]["B"].argmin(axis=1)


def _add_rank(state: State) -> None:
    state["rank_"] = state["_n_features_out"]


def _name_embedding(state: State) -> None:
    features, fields = state["_features"], "mean contrast_deviation level_deviation"
    features["standard"] = _named(features["standard"], fields)
    state["_edge_record"] = _named(state["_edge_record"], "digests degrees")


def _name_index(state: State) -> None:
    model, sides = state["_model"], ("outgoing", "incoming")
    by_id = {id(model[s]): _named(model[s], "indptr waypoints lengths") for s in sides}
    model |= {side: by_id[id(model[side])] for side in sides}  # they may be one factor


def _name_schedule(state: State) -> None:
    model = state["_model"]
    model["dependencies"] = _named(model.pop("found"), "before after lag declared")


def _add_clock(state: State) -> None:
    state["_model"] |= {"tolerance": 0.0, "workers": None}
    state["_reading"] = state["_reading"] | {"as_before_1_5": True}


def _name_completion(state: State) -> None:
    model = state["_model"]
    for name, fields in {
        "coordinates": "points heights slope exponent is_spherical",
        "where": "points is_spherical",
        "analogues": "similar indptr indices residuals",
        "calibration": "exponent thin_weight quantiles sizes novelty_weight",
        "blend": "baseline_share is_corrected is_rounded direction_share denoising_share "
        "prior_count is_clipped rounds_way_back",
    }.items():
        model[name] = _named(model.get(name), fields) or {}
    model["baseline"], model["outliers"] = model.pop("coordinates"), model.pop("doubted")
    model["neighbours"] = model.pop("analogues")
    rests = model.pop("rest_of_fits", ()) or [[None] * 4] * len(model["fits"])
    model["fits"] = [
        _named((legs, *rest), "legs starts waypoints knots fields")
        for legs, rest in zip(model["fits"], rests, strict=True)
    ]
    fields = "labels points is_spherical names label_name finds_labels"
    located = _named(state["_places"]["located"], fields) or {}
    state["_places"] = state["_places"] | {"located": located}


_FACTORIZATIONS = {"MinPlusFactorization", "SymmetricMinPlusFactorization"}
_OF_GRAPHS = {"NodeEmbedding", "DistanceIndex"}
_READERS = _OF_GRAPHS | {"SymmetricMinPlusFactorization"}

_MIGRATIONS: list[tuple[int, set[str], str, Callable[[State], None]]] = [
    (2, _FACTORIZATIONS, "_model", _bound_no_gaps),
    (2, {"NodeEmbedding"}, "_embedding", _add_features),
    (3, _FACTORIZATIONS, "_model", _gather_loss),
    (3, {"NodeEmbedding"}, "_model", _add_components),
    (3, _OF_GRAPHS, "_graph_parts", _rebuild_graph),
    (3, _OF_GRAPHS, "_frame_parts", _rebuild_frame),
    (3, _READERS, "_weight", _gather_reading),
    (3, _READERS, "_reading", lambda state: state["_reading"].update(as_before_1_2=True)),
    (4, _READERS, "_weight", _gather_reading),
    (4, {"DistanceRegressor"}, "_model", _add_places),
    (5, _OF_GRAPHS, "_model", lambda state: state.update(_listing=None)),  # graph's order
    (5, {"DistanceRegressor"}, "_model", _add_reports),
    (6, _FACTORIZATIONS, "_model", _name_factorization),
    (6, _FACTORIZATIONS, "_model", _add_rank),
    (6, {"MinPlusFactorization"}, "_model", _add_nearest_waypoints),
    (6, {"NodeEmbedding"}, "_features", _name_embedding),
    (6, {"DistanceIndex"}, "_model", _name_index),
    (6, {"CriticalPathAnalysis"}, "_model", _name_schedule),
    (6, {"CriticalPathAnalysis"}, "_model", _add_clock),
    (6, {"DistanceRegressor"}, "_model", _name_completion),
    (
        6,
        {"MinPlusRegressor"},
        "_sign",
        lambda state: state.update(_signs=(state.pop("_sign"),)),
    ),
]
"""In order: the format that each leads to, its estimators, an attribute and the change.

A state without the attribute, such as an unfitted one, is skipped. The change may alter
the state and that attribute in place. A new migration is one more row at the end.
"""
