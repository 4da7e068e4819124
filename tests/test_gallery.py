"""The examples, on their stand-ins. The manual's build runs them on the public data."""

import re
import runpy

import matplotlib.pyplot as plt
import pytest
from support import ROOT, python

EXAMPLES = ROOT / "docs/examples"
PRINTS = {
    "choose_rank": r"Chosen rank: 4.*Stable waypoints: 4 of 4",
    "classify_nodes": r"Accuracy on other nodes: (1.00|0.9\d)",
    "complete_table": r"minutes, [0-5]\.\d% of the mean",
    "critical_path": r"Make browser twice as quick,\nand save \d+ to \d+ seconds",
    "dolphins": r"Closest to waypoint \d: 33",
    "limiting_nutrient": r"R²: 0\.9.*Best doses: 1[012]\d of N and [89]\d of P",
    "on_dask": r"2000 nodes.*accuracy (1.00|0.9\d)",
    "plan_tour": r"Mean error: [01]\.\d of",
    "predict_links": r"AUC on hidden edges: 0\.[89]",
    "roads": r"junctions: \d+ \d+.*routes are [0-5]\.\d% too long",
    "schedule": r"Bottleneck: weld and paint, 10\.\d",
}


@pytest.fixture
def run(monkeypatch, tmp_path, capsys):
    """Run an example in this process with no data, and return what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MINPLUS_DATA", raising=False)
    monkeypatch.setattr(plt, "show", lambda: None)
    plt.close("all")

    def run(name):
        monkeypatch.setattr("sys.argv", [name])
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out

    yield run
    plt.close("all")


def test_every_example_is_checked():
    names = {path.stem for path in EXAMPLES.glob("*.py")}
    assert names == {*PRINTS, "demo"}


@pytest.mark.parametrize("name", PRINTS)
def test_examples_need_no_data_and_say_so(name, run):
    printed = run(name)
    assert "stands in" in printed
    assert re.search(PRINTS[name], printed, re.S)
    assert plt.get_fignums()


def test_demo_needs_no_data(run):
    assert re.search(r"Valjean.*Relative residual: 0\.15", run("demo"), re.S)


def test_demo_analyses_the_dolphins_by_name(data, tmp_path):
    printed = python(EXAMPLES / "demo.py", data / "dolphins.gml", cwd=tmp_path)
    assert re.search(r"Beescratch.*Relative residual: 0\.161", printed, re.S)
    assert (tmp_path / "demo.png").stat().st_size > 10_000
