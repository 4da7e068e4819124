"""The code in the README, the manual and the examples."""

import re

import pytest
from support import ROOT, python

PAGES = {
    page.name: blocks
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if (blocks := re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S))
}
PRINTS = {
    "choose_rank": "Chosen rank: 4",
    "classify_nodes": r"Accuracy on other nodes: (1.00|0.9\d)",
    "complete_table": r"Mean error: [0-5]\.\d%",
    "demo": r"Valjean.*Relative residual: 0\.15",
    "dolphins": r"Closest to waypoint \d: 33",
    "fill_gaps": r"column means: 2\.\d\nRMSE of min-plus: 0\.[5-7]",
    "on_dask": r"2000 nodes.*accuracy (1.00|0.9\d)",
    "plan_tour": r"stands in.*Mean error: [01]\.\d of",
    "predict_links": r"AUC on hidden edges: 0\.[89]",
    "roads": r"last route: \d+ \d+.*routes are [0-5]\.\d% too long",
    "schedule": r"Bottleneck: weld and paint, 10\.\d",
}


@pytest.mark.parametrize("page", PAGES)
def test_pages_run_as_pasted(page, tmp_path):
    assert python("-c", "\n".join(PAGES[page]), cwd=tmp_path)


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("docs/examples/*.py")), ids=lambda path: path.stem
)
def test_examples_need_no_data(path, tmp_path):
    assert re.search(PRINTS[path.stem], python(path, cwd=tmp_path, MINPLUS_DATA=""), re.S)


def test_the_roads_example_takes_a_path(data, tmp_path):
    printed = python(
        ROOT / "docs/examples/roads.py", data / "chicago_roads.csv", cwd=tmp_path
    )
    assert re.search(PRINTS["roads"], printed, re.S)


def test_demo_analyses_the_dolphins_by_name(data, tmp_path):
    printed = python(ROOT / "docs/examples/demo.py", data / "dolphins.gml", cwd=tmp_path)
    assert re.search(r"Beescratch.*Relative residual: 0\.161", printed, re.S)
    assert (tmp_path / "demo.png").stat().st_size > 10_000
