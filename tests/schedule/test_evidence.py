"""Each rule of evidence earns its place: without it, F1 is at least 0.01 lower."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from workflow_cases import damaged, edges_of, scores, simulated, workflow

from minplus_learn import CriticalPathAnalysis

GRAPH, LAGGED = workflow(30), workflow(30, lags=(0, 100))
CASES = {
    "a tolerance": (GRAPH, damaged(simulated(GRAPH, 400)), "orders.ODD_SHARE", 0),
    "own lags": (LAGGED, simulated(LAGGED), "dependencies._OWN_LAG", np.inf),
    "a price": (GRAPH, simulated(GRAPH, 30, queue=60), "dependencies._PRICE", -np.inf),
}


def f1(graph, log):
    precision, recall = scores(graph, log)
    return 2 * precision * recall / (precision + recall)


@pytest.mark.parametrize("case", CASES)
def test_it_is_worse_without(case, monkeypatch):
    graph, log, name, without = CASES[case]
    with_it = f1(graph, log)
    monkeypatch.setattr(f"minplus_learn._schedule.{name}", without)
    assert with_it > f1(graph, log) + 0.01


@pytest.mark.parametrize(
    "name, without",
    [
        ("_CONTRADICTION", 0.0),
        ("_OWN_LAG_PER_RUN", 0.0),
        ("_PRICE_PER_RUN", 0.0),
        ("_LONGEST_WAIT", 1e3),
        ("_DOUBT", 0),
    ],
)
def test_a_rule_that_only_real_queues_need(name, without, data, monkeypatch):
    declared = pd.read_csv(data / "workflow_sales_graph.csv")
    graph = nx.transitive_reduction(nx.DiGraph(declared.to_numpy().tolist()))
    nx.set_edge_attributes(graph, 0, "lag")
    log = damaged(pd.read_csv(data / "workflow_sales_log.csv.gz"))
    with_it = f1(graph, log)
    monkeypatch.setattr(f"minplus_learn._schedule.dependencies.{name}", without)
    assert with_it > f1(graph, log) + 0.01


def test_a_short_log_prefers_parents_that_no_run_contradicts(data, monkeypatch):
    declared = set(map(tuple, pd.read_csv(data / "workflow_sales_graph.csv").to_numpy()))
    log = pd.read_csv(data / "workflow_sales_log.csv.gz")
    short = log[log["run"].isin(log["run"].unique()[::12])]

    def n_false():
        return len(edges_of(CriticalPathAnalysis().fit(short)) - declared)

    with_it, name = n_false(), "minplus_learn._schedule.dependencies._doubtful_last"
    monkeypatch.setattr(name, lambda search, step, options: options)
    assert with_it < n_false()
