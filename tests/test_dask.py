import gc
import os
import time
from dataclasses import dataclass
from pathlib import Path

import dask
import networkx as nx
import pytest
from distributed import Client, LocalCluster
from joblib import parallel_config
from numpy.testing import assert_array_equal
from support import with_lengths

from minplus_learn import MinPlusRegressor, NodeEmbedding
from minplus_learn._parallel import Workers
from minplus_learn.datasets import make_minplus_regression

GRAPH = nx.powerlaw_cluster_graph(3000, 2, 0.3, seed=0)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    # Dask drops idle copies of data every two seconds. Make it do so within any test.
    eager = {"distributed.scheduler.active-memory-manager.interval": "20ms"}
    with (
        dask.config.set(eager),
        LocalCluster(n_workers=2, **options) as cluster,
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


@dataclass
class Traveller:
    """Notes each process in which it is unpickled."""

    log: Path

    def __setstate__(self, state):
        vars(self).update(state)
        with self.log.open("a") as file:
            print(os.getpid(), file=file)


def process(shared, task, report):
    time.sleep(0.01)
    return os.getpid()


def test_shared_data_moves_once_to_each_worker(client, tmp_path):
    log = tmp_path / "arrivals"
    with parallel_config(backend="dask"):
        used = set(Workers(-1).map(process, Traveller(log), range(200), 200, ""))
    workers, arrivals = set(client.run(os.getpid).values()), log.read_text().split()
    assert used == workers
    assert all(arrivals.count(str(pid)) == 1 for pid in used)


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
