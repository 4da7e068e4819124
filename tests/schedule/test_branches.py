"""Workflows in which not every step runs, and logs on which a fit must at least end."""

import faulthandler
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import seeds
from workflow_cases import edges_of

from minplus_learn import CriticalPathAnalysis

SECONDS = 60  # a thousand times what a fit takes


@pytest.fixture(autouse=True)
def time_limit():
    """End a process that hangs, with a traceback."""
    faulthandler.dump_traceback_later(SECONDS, exit=True, file=2)
    yield
    faulthandler.cancel_dump_traceback_later()


def log_of(rows):
    return pd.DataFrame(rows, columns=["run", "step", "start", "end"])


def test_a_step_waits_for_whichever_branch_ran():
    rows = [(r, ["full", "incremental"][r % 2], 0, 5 + r) for r in range(30)]
    log = log_of(rows + [(r, "deploy", 5 + r, 40) for r in range(30)])
    model = CriticalPathAnalysis().fit(log)
    assert edges_of(model) == {("full", "deploy"), ("incremental", "deploy")}
    assert model.dependencies_["share"].tolist() == [0.5, 0.5]
    assert model.critical_path(log)["waited_for"][30:].tolist() == [r[1] for r in rows]


@pytest.mark.parametrize("has_lint", [False, True])
@pytest.mark.parametrize(
    "chances",
    [
        {"a": 0.5, "b": 0.5},
        {"a": 0.92, "b": 0.08},
        dict.fromkeys("abcde", 0.2),
        {"a": 0.45, "b": 0.45, "ab": 0.1},  # now and then both run
        {"a": 0.5, "": 0.5},  # an optional step
    ],
)
def test_branches_hide_neither_each_other_nor_a_step_beside_them(chances, has_lint):
    rng, rows = np.random.default_rng(0), []
    for run in range(200):
        built = rng.uniform(10, 20)
        branches = rng.choice(list(chances), p=list(chances.values()))
        ends = {str(step): built + rng.uniform(30, 90) for step in branches}
        if has_lint:
            ends["lint"] = built + rng.uniform(10, 60)
        ready = max(ends.values(), default=built) + rng.exponential(0.5)
        rows += [(run, "build", 0, built), (run, "deploy", ready, ready + 5)]
        rows += [(run, s, built + rng.exponential(0.5), end) for s, end in ends.items()]
    log = log_of(rows)
    middle = set(log["step"]) - {"build", "deploy"}
    expected = {("build", s) for s in middle} | {(s, "deploy") for s in middle}
    assert edges_of(CriticalPathAnalysis().fit(log)) == expected


@settings(max_examples=60)
@given(
    seed=seeds,
    n_runs=st.sampled_from([2, 5, 30]),
    widths=st.lists(st.integers(1, 3), min_size=2, max_size=4),
    skipped=st.sampled_from([0, 0.1, 0.5]),
    longest=st.sampled_from([0, 1, 20]),  # short whole durations tie
    alpha=st.sampled_from(["auto", 0]),
)
def test_any_mix_of_branches_skips_and_ties_ends_in_a_sound_fit(
    seed, n_runs, widths, skipped, longest, alpha
):
    rng, rows = np.random.default_rng(seed), []
    is_either_or = rng.random(len(widths)) < 0.6
    for run in range(n_runs):
        rows += [(run, "open", 0, 0), (run, "fetch", 0, 0)]
        ready = 0
        for stage, width in enumerate(widths):
            start = ready + rng.choice([0, 0, 0, 1])
            for k in [rng.integers(width)] if is_either_or[stage] else range(width):
                end = start + rng.integers(longest + 1)
                ready = max(ready, end)
                if rng.random() >= skipped:
                    logged = np.nan if rng.random() < skipped / 5 else end
                    rows.append((run, f"{stage}.{k}", start, logged))
    log = log_of(rows)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = CriticalPathAnalysis(alpha=alpha).fit(log)
        slack, savings = model.critical_path(log)["slack"], model.savings(log)
    order = model.steps_.tolist()
    assert all(order.index(a) < order.index(b) for a, b in edges_of(model))
    assert np.all(
        (model.dependencies_["lag"] >= 0) & (model.dependencies_["lag"] < np.inf)
    )
    assert (slack >= 0).equals(log["end"].notna())
    assert (savings["low"] <= savings["high"]).all()
    assert (
        model.replay(log)["length"].tolist() == log.groupby("run")["end"].max().tolist()
    )
