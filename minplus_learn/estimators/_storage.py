"""The format of stored models, and every migration from an earlier one.

A pickle holds an estimator's attributes, which are arrays and builtins, and the path of
its class. To change any of those, raise `FORMAT_VERSION` and add a migration.

Format 1 is that of release 1.0.0, which stored no number. Format 2 is that of 1.1.0,
whose files name the estimators' private modules, so those paths must stay.
Format 3 is that of 1.2.0.
"""

import inspect
from collections.abc import Callable
from typing import Any

from ._portable import TAG, packed, unpacked

State = dict[str, Any]

FORMAT_VERSION = 3
_VERSION_KEY = "_format_version"
_CACHES = {"_index", "_one_pair", "_path_finder", "_radius_search"}  # rebuilt, not stored
_PRIVATE_FITTED_STATE = {
    "_columns",
    "_edge_record",
    "_features",
    "_fit_seed",
    "_fitted_rows",
    "_labels",
    "_model",
    "_n_features_out",
    "_reading",
    "_sign",
    "_weight",
}


def is_fitted_state(name: str) -> bool:
    """Tell the attributes that a fit sets from parameters and scikit-learn's settings."""
    return name.endswith("_") or name in _PRIVATE_FITTED_STATE | _CACHES


def stamped(state: State) -> State:
    """Return a copy of an estimator's state that says which format it is in."""
    kept = {name: value for name, value in state.items() if name not in _CACHES}
    return packed(kept) | {_VERSION_KEY: FORMAT_VERSION}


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
    for older in range(version, FORMAT_VERSION):
        _MIGRATIONS[older](state)
    return _parameter_defaults(kind) | unpacked(state)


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
        state["graph"] = (TAG, "networkx", *state.pop("_graph_parts"))
    if "_frame_parts" in state:
        state["graph"] = (TAG, "pandas", *state.pop("_frame_parts"))


_MIGRATIONS: dict[int, Callable[[State], None]] = {1: _from_format_1, 2: _from_format_2}
"""Each changes a state in place, from the format that is its key to the next."""
