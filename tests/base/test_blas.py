"""The limit on BLAS's threads, when calls in several threads overlap."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import permutations

import pytest
from threadpoolctl import ThreadpoolController, threadpool_limits

from minplus_learn._base import blas


class ForTheProcess:
    num_threads = 4

    def set_num_threads(self, limit):
        self.num_threads = limit


class ForEachThread(ForTheProcess, threading.local):
    pass


@pytest.fixture(params=["installed", ForTheProcess, ForEachThread])
def limits(request, monkeypatch):
    """Give a function that reads the limits of a BLAS that has several threads."""
    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    if request.param != "installed":
        libraries = [request.param()]
    monkeypatch.setattr(blas, "_libraries", lambda: libraries)
    with threadpool_limits(2):
        with blas.one_blas_thread():  # this thread may take part too
            pass
        yield lambda: {library.num_threads for library in libraries}


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_the_limit_lasts_until_the_last_call_ends_and_no_longer(limits, order):
    with ExitStack() as pools:
        threads = [pools.enter_context(ThreadPoolExecutor(1)) for _ in order]
        before = [thread.submit(limits).result() for thread in threads]
        calls = {k: blas.one_blas_thread() for k in range(len(threads))}
        for k, call in calls.items():
            threads[k].submit(call.__enter__).result()
        during = set()
        for k in order:
            during.update(*(threads[j].submit(limits).result() for j in calls))
            threads[k].submit(calls.pop(k).__exit__, None, None, None).result()
        after = [thread.submit(limits).result() for thread in threads]
    assert during <= {1}
    assert after == before


def test_a_nested_call_or_an_error_leaves_the_limit_as_it_was(limits):
    before = limits()
    with pytest.raises(KeyError), blas.one_blas_thread():
        with blas.one_blas_thread():
            pass
        assert limits() <= {1}
        raise KeyError
    assert limits() == before


@contextmanager
def own_limit(limit):
    """Hold a limit as a user does, on the libraries under test."""
    libraries = blas._libraries()
    if not any(isinstance(library, ForTheProcess) for library in libraries):
        with threadpool_limits(limit):
            yield
        return
    (library,) = libraries
    before = library.num_threads
    library.set_num_threads(limit)
    yield
    library.set_num_threads(before)


@pytest.mark.parametrize("limit", [1, 3])
@pytest.mark.parametrize("events", ["uaua", "uaau", "auua", "uaubab", "uaubba", "uabuab"])
def test_another_threads_own_limit_is_not_restored_for_good(limits, events, limit):
    """A letter begins a call and then ends it: u is the user's, and a and b are ours."""
    for library in blas._libraries():  # this thread lets go, so that u can take control
        blas._set_limit(library, 2)
    calls = {"u": own_limit(limit)} | {k: blas.one_blas_thread() for k in "ab"}
    with ExitStack() as pools:
        threads = {k: pools.enter_context(ThreadPoolExecutor(1)) for k in calls}
        before = [thread.submit(limits).result() for thread in threads.values()]
        for at, k in enumerate(events):
            if k in events[:at]:
                threads[k].submit(calls[k].__exit__, None, None, None).result()
            else:
                threads[k].submit(calls[k].__enter__).result()
        assert [thread.submit(limits).result() for thread in threads.values()] == before
