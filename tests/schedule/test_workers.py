"""Runs on a few workers, against a plain simulation."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import seeds
from workflow_cases import edges_of, simulated, workflow

from minplus_learn import CriticalPathAnalysis, DataWarning

COLUMNS = ["run", "step", "start", "end"]
SMALLEST = pd.DataFrame(
    [(0, "a", 0, 10), (0, "b", 10, 20), (0, "c", 20, 21)], columns=COLUMNS
)
NEEDS = [("a", "c"), ("b", "c")]


def scheduled(graph, durations, workers, order, handover=0.0):
    """Start the first ready step of ``order`` whenever a worker is free."""
    now, starts, ends = 0.0, {}, {}
    while len(starts) < len(order):
        ready = [
            step
            for step in order
            if step not in starts
            and all(ends.get(a, np.inf) <= now for a in graph.pred[step])
        ]
        running = [end for end in ends.values() if end > now]
        if ready and len(running) < workers:
            starts[ready[0]] = now + handover
            ends[ready[0]] = now + handover + durations[ready[0]]
        else:
            now = min(running)
    return pd.DataFrame([(0, s, starts[s], ends[s]) for s in starts], columns=COLUMNS)


def length(log):
    return log["end"].max() - log["start"].min()


def wide_workflow(seed, n=12):
    rng = np.random.default_rng(seed)
    graph = nx.DiGraph([(int(rng.integers(b)), b) for b in range(1, n)])
    graph.add_edges_from((a, n) for a in range(n))
    return graph, rng.uniform(5, 50, n + 1)


def test_the_smallest_case():
    model = CriticalPathAnalysis(dependencies=NEEDS, workers=1).fit(SMALLEST)
    savings = model.savings(SMALLEST, scale=0.5).set_index("step")
    assert (
        savings.loc[["a", "b", "c"], ["low", "high"]].T.to_numpy().tolist()
        == [[5, 5, 0.5]] * 2
    )
    assert model.replay(SMALLEST)["length"].item() == 21
    assert model.replay(SMALLEST, workers=2)["length"].item() == 11
    assert model.replay(SMALLEST, workers=10**9, scale={"c": 3})["length"].item() == 13


@settings(max_examples=25)
@given(seeds, st.integers(1, 4), st.integers(1, 5), st.sampled_from([0, 0.5, 2]))
def test_replays_and_savings_equal_a_simulation(seed, workers, other, factor):
    graph, durations = wide_workflow(seed)
    log = scheduled(graph, durations, workers, list(graph))
    model = CriticalPathAnalysis(dependencies=graph, workers=workers).fit(log)
    order = sorted(model.steps_, key=log.set_index("step")["start"].get)
    rerun = scheduled(graph, durations, other, order)
    assert_allclose(model.replay(log, workers=other)["length"], length(rerun))
    savings = model.savings(log, scale=factor).set_index("step")
    for step in graph:
        changed = durations * np.where(
            np.arange(len(durations)) == step, factor or 1e-12, 1
        )
        saved = length(log) - length(scheduled(graph, changed, workers, order))
        assert np.isclose(savings.loc[step, ["low", "high"]], saved).any()
        assert_allclose(
            model.replay(log, scale={step: factor})["length"], length(log) - saved
        )


@pytest.mark.parametrize("handover", [0, 2])
@pytest.mark.parametrize("workers", [1, 2])
def test_a_steady_queue_is_neither_a_dependency_nor_a_lag(workers, handover):
    graph, typical = wide_workflow(0)
    durations = typical * np.random.default_rng(0).uniform(0.9, 1.1, (30, len(typical)))
    runs = [scheduled(graph, own, workers, list(graph), handover) for own in durations]
    log = pd.concat(run.assign(run=k) for k, run in enumerate(runs))
    with pytest.warns(DataWarning, match=f"pass workers={workers},"):
        CriticalPathAnalysis(dependencies=graph).fit(log)
    model = CriticalPathAnalysis(dependencies=graph, workers=workers).fit(log)
    assert edges_of(model) == set(graph.edges)
    assert_allclose(model.dependencies_["lag"], handover, atol=1e-3)
    reruns = [
        length(scheduled(graph, own, 16, list(graph), handover)) for own in durations
    ]
    assert_allclose(model.replay(log, workers=16)["length"], reruns, rtol=0.01)


def test_with_workers_to_spare_timers_queues_and_skips_are_as_without():
    graph = workflow(10, lags=(0, 60))
    log, scale = simulated(graph, 20, queue=5, skipped=0.2), {1: 0.3, 4: 2, 7: 0}
    plain, pooled = (
        CriticalPathAnalysis(dependencies=graph, workers=workers).fit(log)
        for workers in (None, 10)
    )
    assert_allclose(pooled.replay(log), plain.replay(log))
    assert_allclose(pooled.replay(log, scale=scale), plain.replay(log, scale=scale), 0.1)


def test_a_worker_serves_others_between_two_tries():
    rows = [(0, "a", 0, 4), (0, "b", 4, 20), (0, "a", 20, 26), (0, "c", 26, 27)]
    log = pd.DataFrame(rows, columns=COLUMNS)
    with pytest.warns(DataWarning, match="repeat a step"):
        model = CriticalPathAnalysis(dependencies=NEEDS, workers=1).fit(log)
        assert model.replay(log, scale={"c": 2})["length"].item() == 28


def test_a_log_that_contradicts_the_number_is_an_error():
    overlapping = SMALLEST.assign(start=[0, 5, 20])
    model = CriticalPathAnalysis(dependencies=NEEDS, workers=1)
    with pytest.raises(ValueError, match="contradicts workers=1: in run 0, 2 steps"):
        model.fit(overlapping)
    with pytest.raises(ValueError, match="contradicts workers=1"):
        model.fit(SMALLEST).savings(overlapping)


@pytest.mark.parametrize("workers", [0, 1.5, True, "2"])
def test_bad_numbers(workers):
    with pytest.raises(ValueError, match="'workers'"):
        CriticalPathAnalysis(dependencies=NEEDS, workers=workers).fit(SMALLEST)
    model = CriticalPathAnalysis(dependencies=NEEDS, workers=1).fit(SMALLEST)
    with pytest.raises(ValueError, match="'workers'"):
        model.replay(SMALLEST, workers=workers)


def test_workers_need_starts_and_more_workers_need_a_graph():
    with pytest.raises(ValueError, match="None if start is None"):
        CriticalPathAnalysis(start=None, workers=1).fit(SMALLEST)
    log = pd.concat([SMALLEST.assign(run=k) for k in range(9)])
    with pytest.warns(DataWarning, match="No dependencies were declared"):
        CriticalPathAnalysis(workers=1).fit(log).replay(log, workers=2)
