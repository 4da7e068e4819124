import gc
import os
import time
from dataclasses import dataclass
from pathlib import Path

import dask
import networkx as nx
import numpy as np
import pytest
from distributed import Client, Event, LocalCluster
from joblib import parallel_config
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV
from support import TWO_WORKERS, with_lengths

from minplus_learn import MinPlusRegressor, NodeEmbedding
from minplus_learn._base.workers import Workers
from minplus_learn.datasets import make_minplus_regression

GRAPH = nx.powerlaw_cluster_graph(3000, 2, 0.3, seed=0)


@pytest.fixture(scope="module")
def client():
    # Dask drops idle copies of data every two seconds. Make it do so within any test.
    eager = {"distributed.scheduler.active-memory-manager.interval": "20ms"}
    with (
        dask.config.set(eager),
        LocalCluster(**TWO_WORKERS) as cluster,
        Client(cluster) as client,
    ):
        yield client


def features(graph=GRAPH, **parameters):
    model = NodeEmbedding(graph, n_landmarks=200, n_restarts=4, random_state=0, n_jobs=-1)
    return model.set_params(**parameters).fit_transform(None)


@pytest.mark.parametrize("graph", [GRAPH, with_lengths(nx.DiGraph(GRAPH))])
def test_same_features_as_locally(client, graph):
    with parallel_config(backend="dask"):
        remote = features(graph)
    assert_array_equal(remote, features(graph))


def test_same_regression_as_locally(client):
    X, Y, _ = make_minplus_regression(n_targets=3, noise=1, random_state=0)
    with parallel_config(backend="dask"):
        remote = MinPlusRegressor(random_state=0).fit(X, Y).coef_
    assert_array_equal(remote, MinPlusRegressor(random_state=0).fit(X, Y).coef_)


def process(shared, task, report):
    time.sleep(0.01)
    return os.getpid()


def test_every_worker_gets_tasks(client):
    with parallel_config(backend="dask"):
        used = set(Workers(-1).map(process, None, range(200), 200, ""))
    assert used == set(client.run(os.getpid).values())


def test_a_grid_search_whose_fits_ask_for_workers_too(client):
    model = NodeEmbedding(nx.karate_club_graph(), random_state=0)
    search = GridSearchCV(model, {"rank": [2, 3]}, cv=2, n_jobs=-1)
    with parallel_config(backend="dask"):
        remote = search.fit(np.arange(34)).best_score_
    assert remote == search.set_params(n_jobs=1).fit(np.arange(34)).best_score_


def test_a_busy_worker_stalls_nothing_and_no_task_waits_in_vain(client):
    release, busy = Event(), next(iter(client.nthreads()))
    blocker = client.submit(release.wait, 120, workers=[busy], pure=False)
    with parallel_config(backend="dask"):
        assert len(list(Workers(-1).map(process, None, range(20), 20, ""))) == 20
    assert not blocker.done()
    assert not client.cluster.scheduler.unrunnable
    release.set()
    blocker.result()


def test_nothing_stays_on_the_cluster(client):
    with parallel_config(backend="dask"):
        list(Workers(-1).map(process, None, range(4), 4, ""))
    for _ in range(600):  # the scheduler learns of it a little later
        gc.collect()
        if not client.cluster.scheduler.tasks:
            break
        time.sleep(0.05)
    assert not client.cluster.scheduler.tasks


@dataclass
class Fatal:
    """A step size that ends the first worker process to ask for it."""

    marker: Path
    client: int

    def __call__(self, iteration):
        if os.getpid() != self.client:
            try:
                self.marker.touch(exist_ok=False)
            except FileExistsError:
                return 0.5
            os._exit(1)
        return 0.5


def test_same_features_when_a_worker_dies(client, tmp_path):
    with parallel_config(backend="dask"):
        remote = features(mu=Fatal(tmp_path / "died", os.getpid()))
    assert (tmp_path / "died").exists()
    assert_array_equal(remote, features())
