"""Keeping BLAS to one thread, so that a result does not depend on how many it has."""

import functools
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import ThreadpoolController

_controller = functools.cache(ThreadpoolController)
_lock, _limits = threading.Lock(), ExitStack()
_users: list[int] = []  # the threads that need the limit


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so the last of our threads to leave lifts it."""
    with _lock:
        if not _users:
            _limits.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users.append(threading.get_ident())
    try:
        yield
    finally:
        with _lock:
            _users.remove(threading.get_ident())
            if not _users:
                _limits.close()
