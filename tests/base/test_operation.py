"""Threads, processes, interruptions and unusual installations."""

import _thread
import shutil
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import networkx as nx
import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_array_equal
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.model_selection import GridSearchCV
from support import FACTORIZATIONS, ROOT, distances, python

from minplus_learn import MinPlusRegressor, NodeEmbedding, algebra
from minplus_learn._base.workers import Workers

GRAPH = nx.karate_club_graph()
D = distances(GRAPH)
CASES = {name: (make, D) for name, make in FACTORIZATIONS.items()} | {
    "regressor": (partial(MinPlusRegressor, random_state=0), D[:, :5]),
    "embedding": (partial(NodeEmbedding, GRAPH, random_state=0), list(GRAPH)),
}
every_case = pytest.mark.parametrize("make, X", CASES.values(), ids=CASES)
y = D[:, 20]


@every_case
def test_several_threads_at_once(make, X):
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: make(n_jobs=2).fit_transform(X, y), range(4)))
    assert_array_equal(found, [make().fit_transform(X, y)] * 4)


@every_case
def test_worker_processes(make, X):
    searches = [GridSearchCV(make(n_jobs=2), {}, cv=2, n_jobs=n) for n in (1, 2)]
    assert searches[0].fit(X, y).best_score_ == searches[1].fit(X, y).best_score_
    with parallel_config(backend="loky"):
        remote = make(n_jobs=2).fit_transform(X, y)
    assert_array_equal(remote, make().fit_transform(X, y))


@every_case
def test_verbose_shows_the_time_left(make, X, capsys):
    make().fit(X, y)
    assert capsys.readouterr() == ("", "")
    make(verbose=True).fit(X, y)
    shown = capsys.readouterr().err
    assert "Fitting: 100%" in shown
    assert "left" in shown


@every_case
def test_a_failed_fit_changes_nothing(make, X):
    model = make()
    with pytest.raises(ValueError):
        model.fit([["nobody"]], [1])
    with pytest.raises(NotFittedError):
        model.transform(X)
    before = dict(vars(model.fit(X, y)))
    with pytest.raises(ValueError):
        model.fit(np.full((3, 3), np.nan), y[:3])
    assert vars(model).keys() == before.keys()
    assert all(vars(model)[name] is value for name, value in before.items())


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("name", ["anneal", "newton", "embedding"])
def test_ctrl_c_stops_the_work_and_keeps_the_old_model(name, n_jobs, ctrl_c):
    make, X = CASES[name]
    model = make(3, n_jobs=n_jobs)
    before, steps = model.fit_transform(X), iter(range(10**9))

    def mu(iteration):
        if next(steps) == 50:
            _thread.interrupt_main()
        return 0.5

    with pytest.raises(KeyboardInterrupt):
        model.set_params(rank=5, mu=mu, n_restarts=10_000).fit(X)
    assert next(steps) < 10_000
    assert_array_equal(model.transform(X), before)


def test_warnings_point_at_the_callers_line():
    with pytest.warns(ConvergenceWarning) as caught:
        FACTORIZATIONS["anneal"](max_iter=1).fit_transform(D)
    assert caught[0].filename == __file__


def test_nowhere_to_write_a_cache(tmp_path):
    # A file in the place of a folder stops even the superuser.
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "minplus_learn", tmp_path / "minplus_learn", ignore=ignore)
    for folder in tmp_path.glob("minplus_learn/_kernels/**/"):
        (folder / "__pycache__").touch()
    (blocked := tmp_path / "home").touch()
    code = "import minplus_learn as m; print(m.algebra.matmul([1], [2]), m.__file__)"
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], blocked)
    assert python("-c", code, cwd=tmp_path, **places).startswith(f"3.0 {tmp_path}")
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_large_graph_under_a_memory_cap():
    code = """
import resource, networkx as nx, minplus_learn as m
graph = nx.barabasi_albert_graph(50_000, 2, seed=0)  # all pairs would take 19 GiB
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**30, used + 2**30))
try:
    m.SymmetricMinPlusFactorization().fit(graph)
except ValueError as error:
    print(error)
print(m.NodeEmbedding(graph, 4).fit().embedding_.shape)
"""
    printed = python("-c", code, OPENBLAS_NUM_THREADS=1)
    assert "NodeEmbedding" in printed
    assert "(50000, 4)" in printed


def test_fuzzing_with_bounds_checks(tmp_path):
    options = {"NUMBA_BOUNDSCHECK": 1, "NUMBA_CACHE_DIR": tmp_path}
    assert " passed" in python("-m", "pytest", "-q", "tests/fuzz.py", **options)


def test_a_cpu_without_wide_vectors(tmp_path):
    options = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": tmp_path}
    chosen = "-k", "brute_force or planted_factors or no_other_row and anneal"
    files = "tests/test_algebra.py", "tests/factorization/test_factorizations.py"
    assert " passed" in python("-m", "pytest", "-q", *chosen, *files, **options)


def thread(shared, task, report):
    time.sleep(0.01)
    return threading.get_ident()


def test_n_jobs_can_come_from_joblibs_configuration():
    with parallel_config(n_jobs=2):
        assert len(set(Workers().map(thread, None, range(20), 20, ""))) == 2
        assert len(set(Workers(1).map(thread, None, range(20), 20, ""))) == 1


def test_a_product_while_processes_are_preferred():
    A = np.random.default_rng(0).random((800, 800))
    with parallel_config(prefer="processes", n_jobs=2):
        found = algebra.matmul(A, A)
    assert_array_equal(found, algebra.matmul(A, A))
