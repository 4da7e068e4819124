"""Dependencies, slack, replays and savings, against brute force and planted graphs."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import seeds
from workflow_cases import damaged, edges_of, scores, simulated, workflow

from minplus_learn import CriticalPathAnalysis

GRAPH = workflow()
LOG = simulated(GRAPH)


def frame(*runs):
    rows = [(k, *row) for k, run in enumerate(runs) for row in run]
    return pd.DataFrame(rows, columns=["run", "step", "start", "end"])


def longest_paths(rows, lags, scale):
    """List every path of one run with its length. A skipped step is a free stop."""
    rows, graph = rows.set_index("step"), nx.DiGraph(list(lags))
    links = nx.DiGraph()
    links.add_nodes_from(rows.index)
    for b in rows.index:
        offers = [
            (a, lags[path[-2], b])
            for a in rows.index.drop(b)
            for path in nx.all_simple_paths(graph, a, b)
            if not rows.index.isin(path[1:-1]).any()
        ]
        start, ends = rows["start"][b], rows["end"]
        offers = [(a, min(lag, start - ends[a])) for a, lag in sorted(offers)]
        ready = max((ends[a] + lag for a, lag in offers), default=None)
        links.add_weighted_edges_from((a, b, lag + start - ready) for a, lag in offers)
    durations = (rows["end"] - rows["start"]) * [scale.get(s, 1) for s in rows.index]
    paths = {}
    for first in (step for step, n in links.in_degree if not n):
        longer = (p for last in links for p in nx.all_simple_paths(links, first, last))
        for path in [first], *longer:
            between = nx.path_weight(links, path, "weight") + durations[path].sum()
            paths[tuple(path)] = rows["start"][first] - rows["start"].min() + between
    return paths


@settings(max_examples=12)
@given(seeds, st.sampled_from([0, 0.25]), st.sampled_from([0, 0.6, 2.5]), st.booleans())
def test_slack_replay_and_savings_equal_a_search_over_paths(seed, skipped, factor, whole):
    graph = workflow(7, seed, lags=(0, 9))
    log = simulated(graph, 8, queue=4, skipped=skipped, seed=seed)
    log = log.assign(start=log["start"] // 20, end=log["end"] // 20) if whole else log
    model = CriticalPathAnalysis(dependencies=graph).fit(log)
    found = pd.DataFrame(model.dependencies_).set_index(["before", "after"])
    lags, log = found["lag"].to_dict(), model.critical_path(log[log["run"] < 2])
    plain, saved = log.drop(columns=["waited_for", "wait", "slack"]), []
    scale = dict(enumerate(np.random.default_rng(seed).uniform(0, 2, 7)))
    replayed = model.replay(plain, scale=scale).set_index("run")["length"]
    for run, rows in log.groupby("run"):
        paths = longest_paths(rows, lags, {})
        length = max(paths.values())
        assert length == pytest.approx(rows["end"].max() - rows["start"].min())
        through = [max(v for path, v in paths.items() if s in path) for s in rows["step"]]
        assert_allclose(rows["slack"], length - np.array(through), atol=1e-5)
        assert replayed[run] == pytest.approx(
            max(longest_paths(rows, lags, scale).values())
        )
        scaled = (longest_paths(rows, lags, {step: factor}) for step in range(7))
        saved.append([length - max(own.values()) for own in scaled])
    savings = model.savings(plain, scale=factor).sort_values("step")
    assert_allclose(savings["high"], np.mean(saved, axis=0), atol=1e-5)
    assert np.all(savings["low"] <= savings["high"] + 1e-9)


@pytest.mark.parametrize(
    "lags, options",
    [
        ((2, 2), {}),
        ((0, 0), {"queue": 0}),
        ((0, 30), {}),
        ((2, 2), {"queue": 40}),
        ((2, 2), {"queue": np.where(np.arange(20) % 2, 15, 0.5)}),
        ((2, 2), {"skipped": 0.2}),
    ],
)
def test_it_finds_a_planted_graph(lags, options):
    graph = workflow(lags=lags)
    assert min(scores(graph, simulated(graph, **options))) >= 0.95


def test_lost_and_shifted_rows_add_no_grandparent():
    assert min(scores(GRAPH, damaged(LOG))) >= 0.95


def test_lags_and_shares_are_the_planted_ones():
    graph = workflow(lags=(0, 30))
    log = simulated(graph, queue=0)
    model = CriticalPathAnalysis().fit(log)
    found = pd.DataFrame(model.dependencies_)
    planted = [graph.edges[edge]["lag"] for edge in found[["before", "after"]].to_numpy()]
    is_busy = found["share"] > 0.15
    assert_allclose(found["lag"][is_busy], np.array(planted)[is_busy], atol=1e-3)
    assert_allclose(found.groupby("after")["share"].sum(), 1)
    position = {step: k for k, step in enumerate(model.steps_)}
    assert all(position[a] < position[b] for a, b in edges_of(model))


def test_a_timer_is_kept_though_other_dependencies_imply_it():
    graph = nx.DiGraph([(0, 1, {"lag": 2}), (1, 2, {"lag": 2}), (0, 2, {"lag": 60})])
    assert edges_of(CriticalPathAnalysis().fit(simulated(graph))) == set(graph.edges)


def test_steps_that_take_no_time_form_no_cycle():
    runs = [
        [("a", 0, k), ("b", k, k), ("c", k, k), ("d", k, k + 3)] for k in range(1, 30)
    ]
    graph = nx.DiGraph(edges_of(CriticalPathAnalysis().fit(frame(*runs))))
    assert nx.is_directed_acyclic_graph(graph) and nx.has_path(graph, "a", "d")


def one_worker(x, y):
    """Both tests need only the build, but they share a worker."""
    return [("build", 0, 5), ("x", 5, 5 + x), ("y", 5 + x, 5 + x + y)]


def test_a_shared_worker_is_a_wait_in_one_run_and_a_found_dependency_in_many():
    model = CriticalPathAnalysis(dependencies=[("build", "x"), ("build", "y")])
    with pytest.warns(UserWarning, match="pass workers=1"):
        rows = model.fit(frame(one_worker(7, 2))).critical_path(frame(one_worker(7, 2)))
        found = model.fit(frame(*(one_worker(k, 2) for k in range(5, 25)))).dependencies_
    assert rows["wait"].tolist() == [0, 0, 7]
    assert rows["waited_for"].tolist()[1:] == ["build", "build"]
    declared = dict(zip(zip(found["before"], found["after"]), found["declared"]))  # noqa: B905
    assert declared == {("build", "x"): True, ("build", "y"): True, ("x", "y"): False}


def test_low_allows_for_a_dependency_that_never_decides():
    runs = [[("slow", 0, k), ("quick", 0, 6), ("last", k, k + 1)] for k in range(10, 31)]
    model = CriticalPathAnalysis().fit(frame(*runs))
    assert edges_of(model) == {("slow", "last")}
    best = model.savings(frame(*runs)).iloc[0]
    assert best.tolist() == ["slow", 1, 20 - 6, 20 - 5]


def test_a_skipped_step_passes_its_parents_on_and_an_unfinished_one_has_no_slack():
    model = CriticalPathAnalysis(dependencies=[("a", "b"), ("b", "c")])
    model.fit(frame([("a", 0, 1), ("b", 1, 2), ("c", 2, 3)]))
    later = frame(
        [("a", 0, 1), ("b", None, None), ("c", 2, 4)], [("a", 0, 1), ("b", 3, None)]
    )
    rows = model.critical_path(later)
    assert rows["waited_for"].fillna("").tolist() == ["", "", "a", "", "a"]
    assert_array_equal(rows["wait"], [0, np.nan, 1, 0, 2])
    assert_array_equal(rows["slack"], [0, np.nan, 0, 0, np.nan])
    assert model.replay(later, scale={"a": 0})["length"].tolist() == [3, 0]


def test_with_one_time_a_wait_holds_the_duration():
    log = frame(*([("a", 0, 0), ("b", 0, k), ("c", 0, k + 4)] for k in range(2, 9)))
    model = CriticalPathAnalysis(start=None).fit(log.drop(columns="start"))
    assert model.critical_path(log)["wait"].tolist()[:3] == [0, 2, 4]
    assert model.savings(log, scale=0.5).set_index("step")["high"]["c"] == 2


def test_alpha_prices_found_dependencies_and_workers_change_nothing():
    usual = CriticalPathAnalysis().fit(LOG)
    assert edges_of(CriticalPathAnalysis(alpha=150).fit(LOG)) < edges_of(usual)
    shared = CriticalPathAnalysis(n_jobs=2).fit(LOG)
    np.testing.assert_equal(shared.dependencies_, usual.dependencies_)


@pytest.mark.parametrize("name", ["imaging", "genome"])
def test_real_workflows(data, name):
    declared = pd.read_csv(data / f"workflow_{name}_graph.csv")
    model = CriticalPathAnalysis().fit(pd.read_csv(data / f"workflow_{name}_log.csv.gz"))
    assert len(edges_of(model) & set(map(tuple, declared.to_numpy()))) > 0.95 * len(
        edges_of(model)
    )
    assert set(model.dependencies_["after"]) == set(declared["after"])
