"""Run the cases of `.ci/compare` on one version of the package, and write what happened.

The arguments are the folder that holds the package, and the JSON file to write. Stored
models are kept beside that file, so that the second version opens those of the first.
"""

import json
import os
import pickle
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

FAR = 1e30  # stands for infinity, so that two infinite distances agree


def shape_of(answer: Any) -> str:
    """Describe the type, the size and the labels of an answer."""
    kind = type(answer).__name__
    if isinstance(answer, tuple):
        return f"({', '.join(map(shape_of, answer))})"
    if isinstance(answer, nx.Graph):
        return f"{kind} of {len(answer)} nodes and {answer.size()} edges"
    if isinstance(answer, list):
        return f"list of {len(answer)}"
    if hasattr(answer, "columns"):
        rows = list(getattr(answer, "index", []))
        return f"{kind} {answer.shape}, columns {list(answer.columns)}, rows {rows}"
    if isinstance(answer, np.ndarray) or sparse.issparse(answer):
        return f"{kind} {answer.shape} of {answer.dtype}"
    return "float" if isinstance(answer, float) else kind


def numbers(values: Any) -> np.ndarray:
    """Flatten values into finite floats. A NaN is far from a number and from infinity."""
    flat = np.asarray(values, float).ravel()
    return np.nan_to_num(flat, nan=2 * FAR, posinf=FAR, neginf=-FAR)


def relative_error(answer: Any, truth: Any) -> float | None:
    """Return the mean error as a share of the truth's spread, if their sizes agree."""
    answer, truth = numbers(answer), numbers(truth)
    if answer.size != truth.size:
        return None
    spread = truth[abs(truth) < FAR].std() or 1.0
    return float(abs(answer - truth).mean() / spread)


def scored(case: Callable) -> dict:
    """Run a case, and measure its answer."""
    answer, truth = case()
    error = None if truth is None else relative_error(answer, truth)
    return {"shape": shape_of(answer), "error": error}


def reopened(make: Callable, use: Callable, path: Path) -> dict:
    """Open a stored object and use it. The first version that can make it stores it."""
    if not path.exists():
        path.write_bytes(pickle.dumps(make()))
    answer = use(pickle.loads(path.read_bytes()))
    return {"shape": shape_of(answer), "values": numbers(answer).tolist()}


def outcome_of(run: Callable[[], dict]) -> dict:
    """Return what a run found or raised, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", "rank=.* goes unused")  # it is set for speed
        try:
            outcome = run()
        except Exception as error:
            outcome = {"raised": f"{type(error).__name__}: {error}"}
    messages = {f"{w.category.__name__}: {w.message}" for w in caught}
    return outcome | {"warnings": sorted(messages)}


def main(tree: Path, output: Path) -> None:
    sys.path.insert(0, str(tree))
    import compare_cases as cases

    if not Path(cases.ml.__file__).is_relative_to(tree):
        sys.exit(f"Python imported {cases.ml.__file__}, and not the package in {tree}.")
    runs = {name: partial(scored, case) for name, case in cases.CASES.items()}
    for name, (make, use) in cases.STORED.items():
        path = output.with_name(f"{name}.pickle")
        runs[f"stored {name}"] = partial(reopened, make, use, path)
    word = os.environ.get("ONLY", "")
    outcomes = {name: outcome_of(run) for name, run in runs.items() if word in name}
    if not outcomes:
        sys.exit(f"No case has {word!r} in its name. Unset ONLY to run them all.")
    output.write_text(json.dumps(outcomes))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]))
