"""Dependencies and savings from real logs of runs, beside the rules of tracing tools."""

import warnings
from collections.abc import Callable

import networkx as nx
import numpy as np
import pandas as pd

from minplus_learn import CriticalPathAnalysis

from ..shared.datasets import SEEDS, path
from ..shared.gauges import Table, isolated, peak_bytes, seconds

LOGS = "imaging", "smili", "pycbc", "genome", "sales"
_SHARE = (
    0.02  # of the runs: what makes a dependency busy, and what the better rule forgives
)


def _load(name: str) -> tuple[pd.DataFrame, nx.DiGraph]:
    graph = pd.read_csv(path(f"workflow_{name}_graph.csv"))
    log = pd.read_csv(path(f"workflow_{name}_log.csv.gz"))
    return log, nx.from_pandas_edgelist(graph, "before", "after", create_using=nx.DiGraph)


def _wide(log: pd.DataFrame) -> list[pd.DataFrame]:
    return [log.pivot(index="run", columns="step", values=c) for c in ("start", "end")]


def _busy(graph: nx.DiGraph, log: pd.DataFrame) -> set[tuple]:
    """List the edges whose first step is alone the last parent to end, often enough."""
    (starts, ends), busy = _wide(log), set()
    for step in graph:
        own = ends.loc[starts[step].notna(), list(graph.predecessors(step))]
        is_last = own.eq(own.max(axis=1), axis=0)
        counts = is_last[is_last.sum(axis=1) == 1].sum()
        busy |= {(a, step) for a in counts.index[counts >= max(2, _SHARE * len(ends))]}
    return busy


def _orders(log: pd.DataFrame, tolerance: float) -> nx.DiGraph:
    (starts, ends), graph = _wide(log), nx.DiGraph()
    for step in starts:
        gaps = ends.drop(columns=step).rsub(starts[step], axis=0)
        precedes = ((gaps < 0).sum() <= tolerance * gaps.count()) & (gaps.count() > 0)
        graph.add_edges_from((a, step) for a in gaps.columns[precedes])
    return graph


def rule(log: pd.DataFrame) -> set[tuple]:
    """a precedes b unless some run contradicts it, less the edges that others imply."""
    return set(nx.transitive_reduction(_orders(log, 0)).edges)


def better_rule(log: pd.DataFrame) -> set[tuple]:
    """Tolerate a few contradictions, and keep the edges that are busy among those."""
    return _busy(_orders(log, _SHARE), log)


def ours(log: pd.DataFrame) -> set[tuple]:
    found = CriticalPathAnalysis().fit(log).dependencies_
    return set(zip(found["before"], found["after"], strict=True))


def _thirty_runs(log: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    return log[log["run"].isin(rng.choice(log["run"].unique(), 30, replace=False))]


def _damaged(log: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Remove 5% of the rows, and shift 0.2% by up to a third of their run."""
    runs = log.groupby("run")
    lengths = runs["end"].transform("max") - runs["start"].transform("min")
    shifts = (rng.random(len(log)) < 0.002) * rng.uniform(-1, 1, len(log)) * lengths / 3
    shifted = log.assign(
        start=log["start"] + shifts.round(), end=log["end"] + shifts.round()
    )
    return shifted[rng.random(len(log)) >= 0.05]


def _scores(find: Callable, name: str, change: Callable | None) -> np.ndarray:
    """Return the precision against the direct edges, and the recall of the busy ones."""
    (log, graph), scores = _load(name), []
    direct = set(nx.transitive_reduction(graph).edges)
    for seed in SEEDS if change else [0]:
        given = change(log, np.random.default_rng(seed)) if change else log
        found, busy = find(given), _busy(graph, log if change is _damaged else given)
        scores.append([len(found & direct) / len(found), len(found & busy) / len(busy)])
    return np.mean(scores, axis=0)


def workflow_dependencies() -> Table:
    changes = {"all runs": None, "30 runs": _thirty_runs, "damaged": _damaged}
    for label, change in changes.items():
        for find in rule, better_rule, ours:
            precision, recall = np.transpose([_scores(find, n, change) for n in LOGS])
            row = {"precision": precision.mean(), "recall": recall.mean()}
            f1 = 2 * precision * recall / (precision + recall)
            row |= {f"F1, {name}": own for name, own in zip(LOGS, f1, strict=True)}
            yield {"log": label, "method": find.__name__} | row


def _declared_lengths(
    log: pd.DataFrame, graph: nx.DiGraph, quick: str | None
) -> pd.Series:
    """Replay each run and its waits on the declared graph, with one step instant."""
    starts, ends = _wide(log)
    replayed = ends.copy()
    for step in nx.topological_sort(graph):
        parents = list(graph.predecessors(step))
        sooner = (ends[parents].max(axis=1) - replayed[parents].max(axis=1)).fillna(0)
        replayed[step] = (starts[step] if step == quick else ends[step]) - sooner
    return replayed.where(ends.notna()).max(axis=1) - starts.min(axis=1)


def workflow_answers() -> Table:
    """Fitted on half of the runs and judged on the others, with no declared graph."""
    for name in LOGS:
        log, graph = _load(name)
        is_held_out = log["run"] % 2 == 0
        model, later = CriticalPathAnalysis().fit(log[~is_held_out]), log[is_held_out]
        ends, rows = _wide(later)[1], model.critical_path(later)
        hits = []
        for step, own in rows.groupby("step"):
            parents = ends.loc[own["run"], list(graph.predecessors(step))]
            is_named = parents.columns.to_numpy() == own[["waited_for"]].to_numpy()
            is_last = parents.eq(parents.max(axis=1), axis=0).to_numpy(bool)
            hits += (is_named & is_last).any(axis=1)[is_last.any(axis=1)].tolist()

        lengths = _declared_lengths(later, graph, None)
        savings = model.savings(later).set_index("step")
        savings["true"] = [
            (lengths - _declared_lengths(later, graph, s)).mean() for s in savings.index
        ]
        top, margin = savings.nlargest(5, "true"), 0.01 * lengths.mean()
        is_within = top["true"].between(top["low"] - margin, top["high"] + margin)
        yield {
            "log": name,
            "waited_for": np.mean(hits),
            "of 5 savings": int(is_within.sum()),
        }


def _layered_log(n_runs: int, n_steps: int = 1000) -> pd.DataFrame:
    """Each step waits for three of the 50 before it, and then queues."""
    rng, (starts, ends) = np.random.default_rng(0), np.zeros((2, n_steps, n_runs))
    for step in range(n_steps):
        if step:
            parents = rng.integers(max(0, step - 50), step, 3)
            starts[step] = ends[parents].max(axis=0) + 1 + rng.exponential(2, n_runs)
        ends[step] = starts[step] + rng.uniform(20, 80) * rng.lognormal(0, 0.4, n_runs)
    steps, runs = np.indices(starts.shape).reshape(2, -1)
    labels = pd.Series([f"step {k}" for k in range(n_steps)]).take(steps).to_numpy()
    return pd.DataFrame(
        {"run": runs, "step": labels, "start": starts.ravel(), "end": ends.ravel()}
    )


def _at_scale(n_runs: int) -> dict[str, float]:
    log, model = _layered_log(n_runs), CriticalPathAnalysis()
    with warnings.catch_warnings(action="error"):
        fit = seconds(model.fit, log, repeats=1)
    pivot = seconds(
        lambda: log.pivot(index="run", columns="step", values=["start", "end"])
    )
    row = {"fit, s": fit, "GiB": peak_bytes() / 2**30, "/ pivot": fit / pivot}
    return row | {"savings, s": seconds(model.savings, log, repeats=1)}


def workflow_scale() -> Table:
    for n_runs in 1000, 10_000:
        yield {"runs of 1,000 steps": n_runs} | isolated(_at_scale, n_runs)
