"""The format of stored models, and every migration from an earlier one.

A file holds an estimator's attributes and the public name of its class. What a fit sets
is arrays and builtins. To change any of it, raise `FORMAT_VERSION` and add a migration.

| format | release | the user's own objects |
| --- | --- | --- |
| 1 | 1.0.0, which stored no number | a graph is taken apart |
| 2 | 1.1.0, whose files name private modules | so is a frame of edges |
| 3 | 1.2.0 | all are `packed` |
| 4 | 1.3.0 | pickle gets them as they are, and only skops gets them `packed` |
| 5 | 1.4.0 | as in format 4 |
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from .portable import frame_from_levels, graph_from_parts, packed, unpacked, without_view

State = dict[str, Any]

FORMAT_VERSION = 5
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
    for older in range(version, FORMAT_VERSION):
        _MIGRATIONS[older](state)
    return _parameter_defaults(kind) | state


def _parameter_defaults(kind: type) -> State:
    """A parameter that was added after a model was stored gets its default."""
    defaults = {}
    for ancestor in reversed(kind.__mro__):
        if ancestor.__module__.partition(".")[0] == "minplus_learn":
            for name, parameter in inspect.signature(ancestor).parameters.items():
                if parameter.default is not parameter.empty:
                    defaults[name] = parameter.default
    return defaults


def _from_format_1(state: State) -> None:
    if "_model" in state:
        model = state["_model"] = dict(state["_model"])
        # Gaps were unbounded, rounding broke ties and no column was set aside. Keep all
        # that, so that no row fits its known entries worse than it did.
        model |= {"floor": -float("inf"), "tie": 0.0, "blank_columns": None}
        # Every projection was of the data, and no residual was kept.
        centre, span, sketches, rows = model["memory"]
        model["memory"] = centre, span, sketches, rows, sketches.shape[1], None
    if "_embedding" in state:
        model = state["_model"] = dict(state.pop("_embedding"))
        model["reach_bits"] = model.pop("witnesses")
        model["settled"] = True
        state["_reading"] = {"weight": state.pop("_weight")}
        state["_features"] = {"rounds": 0, "smoothed": None, "standard": None}
    if "_graph_parts" in state:
        state["_graph_parts"] = (*state["_graph_parts"], {})


def _from_format_2(state: State) -> None:
    model = dict(state.get("_model", {}))
    if "cap" in model:
        model["loss_fields"] = float(model.pop("cap")), float(model.pop("floor"))
    if "settled" in model:
        model["from_strengths"] = not model.pop("settled")
        model["connected"] = model["component"]
        state["_edge_record"] = None
    if model:
        state["_model"] = model
    if "_graph_parts" in state:
        state["graph"] = graph_from_parts(*state.pop("_graph_parts"))
    if "_frame_parts" in state:
        state["graph"] = frame_from_levels(*state.pop("_frame_parts"))
    if "_weight" in state:
        state["_reading"] = {"weight": state.pop("_weight")}
    if "_reading" in state:
        state["_reading"] = state["_reading"] | {"as_before_1_2": True}


def _from_format_3(state: State) -> None:
    if "_weight" in state:
        state["_reading"] = {"weight": state.pop("_weight")}
    if "counts" in state.get("_model", {}):
        state["_model"] = state["_model"] | {"doubted": state["_model"]["keys"][:0]}
        state["_places"] = {"rows": np.arange(len(state["nodes_"])), "located": ()}


def _from_format_4(state: State) -> None:
    if "graph" in state and "nodes_" in state:
        state["_listing"] = None  # the model numbered its nodes in the graph's order
    if "doubted" in state.get("_model", {}):
        model = state["_model"] = dict(state["_model"])
        if model.get("degrees") is not None:  # they were of both directions together
            model["degrees"] = np.array([model["degrees"]] * 2)
        state["best_params_"] = {
            "rank": state["rank_"],
            "temperature": model["temperature"],
        }
        measured = state["nodes_"][np.asarray(state["_places"]["rows"]) >= 0]
        keys = np.setdiff1d(model["doubted"], model["keys"][model["values"] == 0])
        state["outliers_"] = measured[np.column_stack(np.divmod(keys, len(measured)))]


_MIGRATIONS: dict[int, Callable[[State], None]] = {
    1: _from_format_1,
    2: _from_format_2,
    3: _from_format_3,
    4: _from_format_4,
}
"""Each changes a state in place, from the format that is its key to the next."""
