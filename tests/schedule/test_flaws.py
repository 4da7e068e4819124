"""A log with a small flaw gives the clean result, or a message that names the cause."""

from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import skops.io
from workflow_cases import edges_of, simulated, workflow

from minplus_learn import CriticalPathAnalysis, DataWarning, plot

COLUMNS = ["run", "step", "start", "end"]
CHAIN = {("build", "test"), ("test", "deploy")}
EPOCH = 1_767_225_600


def chain(n_runs=30):
    rng, rows = np.random.default_rng(0), []
    for run in range(n_runs):
        times = np.cumsum([EPOCH + 86_400 * run, *rng.normal([120, 600, 30], [9, 40, 3])])
        for k, step in enumerate(["build", "test", "deploy"]):
            rows.append((run, step, *times[k : k + 2].round()))
    return pd.DataFrame(rows, columns=COLUMNS)


LOG = chain()


def shifted(log, rows, seconds):
    return log.assign(
        start=log["start"] + rows * seconds, end=log["end"] + rows * seconds
    )


def saving(log):
    model = CriticalPathAnalysis().fit(log)
    assert edges_of(model) == CHAIN
    savings = model.savings(log, scale=0.5)
    assert np.asarray(savings["step"])[0] == "test"
    return np.asarray(savings["high"])[0]


CLEAN = LOG.query("step == 'test'").eval("end - start").mean() / 2


@pytest.mark.parametrize("n_runs", [4, 10, 30])
def test_one_odd_run_overturns_nothing(n_runs):
    log = chain(n_runs)
    expected = saving(log)
    log.loc[2, ["start", "end"]] = log["end"][0]  # as when an upstream task failed
    assert saving(log) == pytest.approx(expected)


@pytest.mark.parametrize("step", ["test", "deploy"])
def test_clocks_may_disagree(step):
    assert saving(shifted(LOG, LOG["step"] == step, -0.001)) == pytest.approx(CLEAN)
    with pytest.warns(DataWarning, match="clocks.*up to 1 before"):
        assert saving(shifted(LOG, LOG["step"] == step, -1)) == pytest.approx(CLEAN, 0.01)


def test_a_real_overlap_is_not_taken_for_a_clock():
    log = shifted(LOG, LOG["step"] == "deploy", -100)
    assert ("test", "deploy") not in edges_of(CriticalPathAnalysis().fit(log))


def test_rounding_breaks_no_order():
    rows = [(0, "a", 0.1, 0.1 + 0.2), (0, "b", 0.3, 0.5)]
    log = pd.concat(pd.DataFrame(rows, columns=COLUMNS).assign(run=k) for k in range(9))
    for workers in None, 1:
        model = CriticalPathAnalysis(workers=workers).fit(log)
        assert edges_of(model) == {("a", "b")}
        assert not model.critical_path(log)["slack"].any()


def test_a_placeholder_is_named():
    dated = LOG.astype({"start": int, "end": int})
    dated = dated.astype({"start": "datetime64[s]", "end": "datetime64[s]"})
    dated.loc[4, "end"] = np.datetime64("9999-12-31")
    with pytest.warns(DataWarning, match=r"placeholder.*\(1, 'test'\)"):
        assert saving(dated) == pytest.approx(CLEAN, 0.05)
    numbered = LOG.assign(end=LOG["end"].mask(LOG.index == 5, 9_999_999_999))
    with pytest.warns(DataWarning, match=r"\(1, 'deploy'\).*placeholder"):
        assert edges_of(CriticalPathAnalysis().fit(numbered)) == CHAIN


def test_a_row_that_is_months_late_costs_no_dependency():
    log = simulated(workflow(14))
    clean = edges_of(CriticalPathAnalysis().fit(log))
    late = shifted(log, log.index == 700, 60 * 86_400)
    with pytest.warns(DataWarning, match="times as long as any other"):
        assert edges_of(CriticalPathAnalysis().fit(late)) == clean


@pytest.mark.parametrize("kind", [str, int])
def test_dates_without_separators_are_refused(kind):
    def packed(column):
        dates = pd.to_datetime(LOG[column], unit="s")
        return dates.dt.strftime("%Y%m%d%H%M%S").astype(kind)

    with pytest.raises(ValueError, match='format="%Y%m%d%H%M%S"'):
        CriticalPathAnalysis().fit(LOG.assign(start=packed("start"), end=packed("end")))


@pytest.mark.parametrize("label", ["test ", "Test"])
def test_a_misspelt_step_is_named(label):
    log = LOG.assign(step=LOG["step"].mask(LOG.index == 4, label))
    with pytest.warns(DataWarning, match=f"{label!r}.*differ only"):
        CriticalPathAnalysis().fit(log)


def test_steps_that_share_a_run_may_have_alike_names():
    assert len(CriticalPathAnalysis().fit(LOG.replace("deploy", "TEST")).steps_) == 3


def test_other_kinds_of_number():
    whole = LOG.astype({"start": int, "end": int})
    nanoseconds = whole.assign(
        start=whole["start"] * 10**9 + 1, end=whole["end"] * 10**9 + 1
    )
    assert saving(pa.Table.from_pandas(nanoseconds)) == pytest.approx(CLEAN * 1e9)
    decimals = whole.assign(**{c: whole[c].map(Decimal) for c in ("start", "end")})
    assert (
        saving(decimals) == saving(pa.Table.from_pandas(decimals)) == pytest.approx(CLEAN)
    )


def test_skops_stores_a_view_of_edges():
    model = CriticalPathAnalysis(dependencies=nx.DiGraph(sorted(CHAIN)).edges).fit(LOG)
    stored = skops.io.dumps(model)
    opened = skops.io.loads(stored, trusted=skops.io.get_untrusted_types(data=stored))
    assert set(opened.dependencies) == edges_of(opened.fit(LOG)) == CHAIN


def test_the_gap_between_tries_is_no_work():
    tests = LOG[LOG["step"] == "test"]
    first_tries = tests.assign(end=tests["start"] + 100)
    log = shifted(LOG, LOG["step"] != "build", 3 * 3600)
    with pytest.warns(DataWarning, match="gaps between its tries count as waits"):
        assert saving(pd.concat([log, first_tries])) == pytest.approx(CLEAN + 50)


@pytest.mark.parametrize("seed", range(10))
def test_overlapping_tries_count_the_time_in_which_any_ran(seed):
    rng = np.random.default_rng(seed)
    starts = rng.integers(40, size=(3, 5))
    ends = starts + rng.integers(1, 12, starts.shape)
    rows = [(r, "a", starts[r, k], ends[r, k]) for r, k in np.ndindex(starts.shape)]
    rows += [(r, "b", end, end + 1) for r, end in enumerate(ends.max(axis=1))]
    log = pd.DataFrame(rows + rows[:2], columns=COLUMNS)
    minutes = np.arange(60)[:, None, None]
    worked = ((starts <= minutes) & (minutes < ends)).any(axis=2).sum(axis=0)
    with pytest.warns(DataWarning, match="gaps between its tries count as waits"):
        model = CriticalPathAnalysis(dependencies=[("a", "b")]).fit(log)
        saved = model.replay(log)["length"] - model.replay(log, scale={"a": 0})["length"]
    assert saved.tolist() == pytest.approx(worked)


def test_nested_spans_are_recognised_and_the_advice_works(data):
    log = pd.read_csv(data / "hotel_spans.csv")
    with pytest.warns(DataWarning) as caught:
        CriticalPathAnalysis().fit(log)
    [message] = [str(w.message) for w in caught if "encloses" in str(w.message)]
    innermost = eval(message.partition("as in ")[2].rstrip("."))
    assert CriticalPathAnalysis().fit(innermost).savings(innermost)["high"].gt(0).all()


def test_a_span_ends_with_its_steps_and_a_long_step_does_not():
    whole = LOG.groupby("run", as_index=False).agg({"start": "min", "end": "max"})
    noise = np.random.default_rng(1).uniform(0, 1, len(whole))
    span = whole.assign(step="pipeline", end=whole["end"] + 5 * noise)
    with pytest.warns(DataWarning, match="'pipeline' encloses"):
        CriticalPathAnalysis().fit(pd.concat([LOG, span]))
    beside = whole.assign(step="docs", end=whole["start"] + 1000 + 200 * noise)
    assert edges_of(CriticalPathAnalysis().fit(pd.concat([LOG, beside]))) == CHAIN


def test_what_would_fill_the_memory_is_refused():
    rows = np.arange(240_000)
    sparse = pd.DataFrame({"run": rows // 2, "step": rows % 1000, "start": 0, "end": 1})
    with pytest.raises(ValueError, match="at most 50,000 runs"):
        CriticalPathAnalysis().fit(sparse)
    with pytest.raises(ValueError, match="names 40,001 steps"):
        CriticalPathAnalysis(dependencies=list(enumerate(range(1, 40_001)))).fit(LOG)
    dense = [(a, b) for b in range(284) for a in range(b)]
    with pytest.raises(ValueError, match="40,186 dependencies are too many"):
        CriticalPathAnalysis(dependencies=dense).fit(sparse.query("step < 284"))


def test_the_axis_names_the_unit():
    dated = LOG.assign(**{c: pd.to_datetime(LOG[c], unit="s") for c in ("start", "end")})
    for log, unit in (dated, "in seconds"), (LOG, "in the unit of 'end'"):
        ax = plot.plot_run(CriticalPathAnalysis().fit(log), log, 0)
        assert ax.get_xlabel().endswith(unit)
