"""Replays against real reruns of a ninja build, whose steps sleep."""

import subprocess
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from minplus_learn import CriticalPathAnalysis

from ..shared.datasets import SEEDS
from ..shared.gauges import Table

N_STEPS = 30
WORKERS = 2, 3, 16


def _workflow(rng: np.random.Generator) -> tuple[nx.DiGraph, dict[str, float]]:
    """Draw a graph with more ready steps than workers, and each step's seconds."""
    names, graph = [f"s{k}" for k in range(N_STEPS)], nx.DiGraph()
    for k in range(5, N_STEPS):
        graph.add_edges_from((names[a], names[k]) for a in rng.integers(k, size=2))
    return graph, {step: 0.12 * rng.lognormal(0, 0.7) for step in graph}


def _build(graph: nx.DiGraph, sleeps: dict[str, float], workers: int) -> pd.DataFrame:
    """Run the build afresh, and return its log in milliseconds."""
    import ninja

    lines = ["rule nap", "  command = sleep $seconds"]
    for step, seconds in sleeps.items():
        lines += [
            f"build {step}: nap {' '.join(graph.pred[step])}",
            f"  seconds = {seconds}",
        ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "build.ninja").write_text("\n".join([*lines, ""]))
        command = [Path(ninja.BIN_DIR, "ninja"), "-C", folder, f"-j{workers}"]
        subprocess.run(command, check=True, capture_output=True)
        names = ["start", "end", "mtime", "step", "hash"]
        log = pd.read_csv(Path(folder, ".ninja_log"), sep="\t", comment="#", names=names)
    return log.assign(run=0)


def real_reruns() -> Table:
    """The mean and worst error of a predicted length, in percent of the real one."""
    for workers in WORKERS:
        errors: dict[str, list] = {"quicker step": [], "other workers": [], "untold": []}
        for seed in SEEDS:
            graph, sleeps = _workflow(np.random.default_rng(seed))
            log = _build(graph, sleeps, workers)
            told, untold = (
                CriticalPathAnalysis(dependencies=graph, workers=own).fit(log)
                for own in (workers, None)
            )
            for step in sorted(sleeps, key=sleeps.__getitem__)[-4:]:
                rerun = _build(graph, sleeps | {step: sleeps[step] / 4}, workers)
                for name, model in ("quicker step", told), ("untold", untold):
                    errors[name].append(
                        _error(model.replay(log, scale={step: 0.25}), rerun)
                    )
            for other in sorted({1, 4, *WORKERS} - {workers}):
                rerun = _build(graph, sleeps, other)
                errors["other workers"].append(
                    _error(told.replay(log, workers=other), rerun)
                )
        yield {"workers": workers} | {
            name: f"{np.mean(own):.1f} (worst {max(own):.1f})"
            for name, own in errors.items()
        }


def _error(predicted: pd.DataFrame, rerun: pd.DataFrame) -> float:
    length = rerun["end"].max() - rerun["start"].min()
    return 100 * abs(predicted["length"].item() / length - 1)
