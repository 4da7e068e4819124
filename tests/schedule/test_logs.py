"""Logs as people hold them, and pictures of them."""

import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from workflow_cases import edges_of, simulated, workflow

from minplus_learn import CriticalPathAnalysis, MinPlusRegressor, plot

LOG = simulated(workflow(8), 40).round()
LOG["step"] = "job $" + LOG["step"].astype(str) + r"\$"
MODEL = CriticalPathAnalysis().fit(LOG)
ROWS = MODEL.critical_path(LOG)
AUTUMN = datetime(2023, 10, 29, 0, 58, tzinfo=ZoneInfo("UTC"))  # clocks go back at 1:00


def with_times(convert):
    def moment(time):
        return AUTUMN + timedelta(seconds=time - 1.7e9)

    return LOG.assign(
        **{c: [convert(moment(t)) for t in LOG[c]] for c in ("start", "end")}
    )


LOCAL = with_times(lambda moment: moment.astimezone(ZoneInfo("Europe/Berlin")))
TEXT = with_times(lambda moment: str(moment.astimezone(ZoneInfo("Europe/Berlin"))))
NAIVE = with_times(lambda moment: moment.replace(tzinfo=None))


@pytest.mark.parametrize(
    "log",
    [
        LOCAL,
        TEXT,
        NAIVE,
        with_times(lambda moment: moment - AUTUMN),
        NAIVE.astype({"start": "datetime64[s]", "end": "datetime64[ns]"}),
        with_times(lambda moment: moment.strftime("%Y/%m/%d %H:%M:%S")),
        with_times(lambda moment: moment.strftime("%Y-%m-%dT%H:%M:%SZ")),
        LOG.astype({"start": "Int64", "end": str, "step": "category"}),
        LOG.rename(columns=str.upper).assign(host="a").set_axis(LOG.index[::-1]),
        pl.from_pandas(LOCAL),
        pl.from_pandas(TEXT),
        pa.Table.from_pandas(NAIVE),
        pa.Table.from_pandas(LOG),
    ],
)
def test_every_form_gives_one_result_in_its_own_library(log):
    model = CriticalPathAnalysis().fit(log)
    np.testing.assert_equal(model.dependencies_, MODEL.dependencies_)
    rows, savings, lengths = (
        model.critical_path(log),
        model.savings(log),
        model.replay(log),
    )
    assert type(rows) is type(savings) is type(lengths) is type(log)
    assert rows.shape == (len(LOG), log.shape[1] + 3)
    assert_allclose(rows["slack"], ROWS["slack"])
    named = pd.Series(np.asarray(rows["waited_for"], object))
    assert named.fillna("").tolist() == ROWS["waited_for"].fillna("").tolist()
    assert_allclose(savings["high"], MODEL.savings(LOG)["high"])
    runs = LOG.groupby("run")
    assert_allclose(lengths["length"], runs["end"].max() - runs["start"].min())


def test_rows_keep_their_order_and_the_callers_frame_is_unchanged():
    shuffled = LOG.sample(frac=1, random_state=0)
    before = shuffled.copy()
    assert_frame_equal(MODEL.critical_path(shuffled), ROWS.loc[shuffled.index])
    assert_frame_equal(shuffled, before)


def test_a_stored_model_reads_the_columns_of_its_fit():
    model = CriticalPathAnalysis().fit(LOG).set_params(run="other")
    assert_frame_equal(model.critical_path(LOG), ROWS)


def test_retries_count_from_the_first_start_to_the_last_end():
    first = LOG[::50].assign(end=lambda rows: rows["start"] + 1)
    again = LOG.assign(start=LOG["start"] + 2 * (LOG.index % 50 == 0))
    with pytest.warns(UserWarning, match=f"^{len(first)} row.*first start") as caught:
        rows = MODEL.critical_path(pd.concat([again, first]))
    assert len(caught) == 1
    assert_allclose(rows[["wait", "slack"]][: len(LOG)], ROWS[["wait", "slack"]])


@pytest.mark.parametrize(
    "log, column, value, message",
    [
        (LOG, "start", 0, "time of 0"),
        (LOG, "end", 0, "time of 0"),
        (LOG, "end", 1.6e9, "end before they start"),
        (NAIVE, "start", pd.Timestamp(0), "time of 0"),
    ],
)
def test_an_impossible_row_is_named_and_left_out(log, column, value, message):
    bad = log.copy()
    bad.loc[85, column] = value
    with pytest.warns(UserWarning, match=rf"{message}.*\(5, 'job ") as caught:
        rows = MODEL.critical_path(bad)
    assert len(caught) == 1 and np.isnan(rows["slack"][85])
    assert_allclose(rows["slack"].drop(85), MODEL.critical_path(log.drop(85))["slack"])


@pytest.mark.parametrize("unit", [1, 1e9])
def test_a_clock_that_begins_at_zero_gets_no_warning(unit):
    origins = LOG.groupby("run")["start"].transform("min")
    log = LOG.assign(
        start=unit * (LOG["start"] - origins), end=unit * (LOG["end"] - origins)
    )
    assert edges_of(CriticalPathAnalysis().fit(log)) == edges_of(MODEL)


@pytest.mark.parametrize(
    "log, message",
    [
        (LOG.drop(columns="start"), "no column named 'start'.*start=None"),
        (LOG.rename(columns={"end": "End"}).assign(END=1), "several columns"),
        (LOG.assign(step=LOG.index), "different in every row"),
        (LOG.assign(run=LOG.index), "no run has two steps"),
        (LOG.assign(run=LOG["run"].where(LOG.index != 3)), "empty in row 3"),
        (LOG[LOG["run"] == 0], "One run cannot"),
        (LOG[:0], "no rows"),
        (LOG.assign(end=np.nan), "No step of the log has an end"),
        (LOG.assign(start=np.nan), "has a start. Pass start=None"),
        (LOG.assign(end=np.inf), "infinity"),
        (LOG.assign(end=NAIVE["end"]), "mix dates with no zone and numbers"),
        (LOCAL.assign(end=NAIVE["end"]), "mix dates with a zone and dates with no"),
        (pd.DataFrame({"step": range(5001)}).assign(run=0, start=0, end=1), "5,001"),
    ],
)
def test_bad_logs(log, message):
    with pytest.raises(ValueError, match=message):
        CriticalPathAnalysis().fit(log)


def test_the_advice_on_ambiguous_dates_works():
    log = with_times(lambda moment: moment.strftime("%d/%m/%Y %H:%M:%S"))
    for column in "start", "end":
        with pytest.raises(ValueError, match="ambiguous") as caught:
            MODEL.replay(log)
        code = re.search(r"pandas.*\)", str(caught.value))[0]
        log[column] = eval(code, {"pandas": pd, "log": log})
    assert_frame_equal(MODEL.replay(log), MODEL.replay(LOG))


def test_every_form_of_declared_graph_is_kept_whole():
    pairs = [*edges_of(MODEL), (MODEL.steps_[0], "never ran")]
    table = pd.DataFrame(pairs, columns=["Before", "after"]).iloc[:, ::-1]
    for given in pairs, table, pl.from_pandas(table), nx.MultiDiGraph(pairs):
        model = CriticalPathAnalysis(dependencies=given).fit(LOG)
        assert edges_of(model) == set(pairs) and model.dependencies_["declared"].all()


@pytest.mark.parametrize(
    "given, message",
    [
        ([(0, 1), (1, 0)], "has the cycle"),
        ([(0, 1)], "which the log never has"),
        (nx.path_graph(3), "must be directed"),
        (pd.DataFrame({"source": [0], "target": [1]}), "columns 'before' and 'after'"),
        ({"b": ["a"]}, "which side comes first"),
    ],
)
def test_bad_graphs(given, message):
    with pytest.raises((ValueError, TypeError), match=message):
        CriticalPathAnalysis(dependencies=given).fit(LOG)


def test_what_the_model_cannot_use_is_told():
    first, second = MODEL.steps_[:2]
    with pytest.warns(UserWarning, match="contradicts the declared"):
        CriticalPathAnalysis(dependencies=[(second, first)]).fit(LOG)
    with pytest.warns(UserWarning, match="never saw the step 'new'"):
        assert len(MODEL.savings(LOG.replace(second, "new"))) == 9
    with pytest.raises(ValueError, match="names the step 'typo'"):
        MODEL.replay(LOG, scale={"typo": 0.5})
    with pytest.raises(ValueError, match="'waited_for' already"):
        MODEL.critical_path(ROWS)


def test_a_real_log_with_one_time_for_each_row(data):
    log = pd.read_csv(data / "permits_log.csv")
    run, step, end = log.columns
    model = CriticalPathAnalysis(run=run, step=step, start=None, end=end)
    with pytest.warns(UserWarning, match="repeat a step"):
        lengths = model.fit(log).replay(log).set_index(run)["length"]
    times = pd.to_datetime(log[end], utc=True, format="ISO8601").groupby(log[run])
    assert_allclose(lengths, (times.max() - times.min()).dt.total_seconds(), atol=1e-3)


def test_the_regressor_points_a_long_log_here():
    with pytest.raises(ValueError, match="CriticalPathAnalysis"):
        MinPlusRegressor().fit(LOG.drop(columns="end"), LOG["end"])
    numbered = simulated(workflow(4), 5)
    with pytest.warns(UserWarning) as caught:
        MinPlusRegressor().fit(numbered, numbered["end"])
    assert "CriticalPathAnalysis" in str(caught[0].message)
    wide = LOG.pivot(index="run", columns="step", values="end")[
        ["job $0\\$", "job $1\\$"]
    ]
    wide.columns = ["run_job", "end_step"]
    assert MinPlusRegressor().fit(wide, wide).coef_.shape == (2, 2)


def test_the_pictures_show_the_critical_path_and_plain_labels():
    ax, rows = plot.plot_run(MODEL, LOG, 3), ROWS[ROWS["run"] == 3].sort_values("start")
    [bars] = [own for own in ax.containers if own.get_label() == "critical path"]
    critical = rows[rows["slack"] == 0]
    assert_allclose(
        [bar.get_width() for bar in bars], critical["end"] - critical["start"]
    )
    assert {text.get_text() for text in ax.get_yticklabels()} == set(rows["step"])
    graph = plot.plot_dependencies(MODEL)
    left = {text.get_text(): text.get_position()[0] for text in graph.texts}
    assert all(left[a] < left[b] for a, b in edges_of(MODEL))
    assert not any(t.get_parse_math() for t in [*graph.texts, *ax.get_yticklabels()])
    with pytest.raises(ValueError, match="no run 99"):
        plot.plot_run(MODEL, LOG, 99)
    pyplot.close("all")


def test_no_labels_overlap_among_137_steps(data):
    log = pd.read_csv(data / "workflow_genome_log.csv.gz")
    ax = plot.plot_dependencies(CriticalPathAnalysis().fit(log))
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) == 137 and all(box.count_overlaps(boxes) == 1 for box in boxes)
    pyplot.close("all")


@pytest.mark.parametrize("form", [pd.DataFrame, pl.from_pandas])
def test_epoch_times_in_float32_get_a_warning(form):
    log = LOG.astype({"start": "float32", "end": "float32"})
    with pytest.warns(UserWarning, match="float32, which has rounded them by up to 64"):
        MODEL.critical_path(form(log))


def test_small_times_in_float32_get_none():
    log = LOG.assign(start=LOG["start"] - 1.7e9, end=LOG["end"] - 1.7e9)
    rows = MODEL.critical_path(log.astype({"start": "float32", "end": "float32"}))
    assert_allclose(rows["slack"], ROWS["slack"])


def test_an_exact_column_name_beats_one_in_another_case():
    log = LOG.assign(END=LOG["end"] + 1000, Step="other")
    model = CriticalPathAnalysis().fit(log[log.columns[::-1]])
    np.testing.assert_equal(model.dependencies_, MODEL.dependencies_)


def test_a_step_whose_last_try_never_ended_has_no_end():
    rows = [("build", 0, 5), ("test", 5, 9), ("test", 10, np.nan)]
    log = pd.DataFrame(rows, columns=["step", "start", "end"]).assign(run=1)
    with pytest.warns(UserWarning, match="repeat a step"):
        model = CriticalPathAnalysis(dependencies=[("build", "test")]).fit(log)
        assert model.replay(log)["length"].tolist() == [5]
        assert_allclose(model.critical_path(log)["slack"], [0, np.nan, np.nan])


@pytest.mark.parametrize("n_late, low", [(0, 2), (1, 10)])
def test_the_low_saving_assumes_only_orders_that_no_run_contradicts(n_late, low):
    """Lint ends just before deploy starts. One late run in 100 is within tolerance."""
    rows = []
    for run in range(100):
        linted = 10.5 if run < n_late else 8
        rows += [(run, "build", 0, 10), (run, "lint", 0, linted), (run, "deploy", 10, 30)]
    log = pd.DataFrame(rows, columns=["run", "step", "start", "end"])
    model = CriticalPathAnalysis(dependencies=[("build", "deploy")]).fit(log)
    assert edges_of(model) == {("build", "deploy")}
    savings = model.savings(log).set_index("step")
    assert savings.loc["build", ["low", "high"]].tolist() == [low, 10]
