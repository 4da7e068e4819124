"""Keeping BLAS to one thread, so that a result does not depend on how many it has.

Most builds of BLAS have one limit for the whole process, and some have one for each
thread. A thread that finds the limit lowered already therefore shares that hold, and the
last to leave a hold lifts it, unless someone else has set the limit since.

One overlap is beyond us. If another thread begins a limit of its own during a hold, and
ends it after the hold, then that thread restores the 1 that it found.
"""

import functools
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field

from threadpoolctl import LibController, ThreadpoolController


@dataclass(eq=False)
class _Hold:
    """A lowered limit, with an entry for each call that relies on it."""

    library: LibController
    limit_before: int
    threads: list[int]
    own_limits: set[int] = field(default_factory=lambda: {1})  # that we may have set


_holds: list[_Hold] = []
_lock = threading.Lock()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS until this call has ended, and all that overlap it in other threads.

    Each worker needs its own, in case it is in another process. So does a call that makes
    scikit-learn set a limit, as a search for neighbours does, since it could otherwise
    save the limit of another thread and restore that for good.
    """
    with ExitStack() as stack:
        with _lock:
            for library in _libraries():
                if hold := _join(library):
                    stack.callback(_leave, hold)
        yield


@functools.cache
def _libraries() -> list[LibController]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


def _join(library: LibController) -> _Hold | None:
    """Lower the limit or share a hold. A limit of 1 that the user set needs neither."""
    thread, limit = threading.get_ident(), library.num_threads
    if limit is not None and limit > 1:
        _set_limit(library, 1)
        if library.num_threads != 1:  # another thread controls it, and will restore it
            return None
        _holds.append(_Hold(library, limit, [thread]))
        return _holds[-1]
    holds = [hold for hold in _holds if hold.library is library]
    if not holds:
        return None
    own = [hold for hold in holds if thread in hold.threads]
    hold = (own or holds)[-1]
    hold.threads.append(thread)
    return hold


def _leave(hold: _Hold) -> None:
    with _lock:
        hold.threads.remove(threading.get_ident())
        if hold.threads:
            return
        later = _holds[_holds.index(hold) + 1 :]
        _holds.remove(hold)
        if hold.library.num_threads not in hold.own_limits:
            return
        _set_limit(hold.library, hold.limit_before)
        for other in later:  # it saved a newer limit, which must replace this one
            if other.library is hold.library:
                other.own_limits.add(hold.limit_before)


def _set_limit(library: LibController, limit: int) -> None:
    library.set_num_threads(limit)
    # Newer releases of threadpoolctl ignore every other thread until this one lets go.
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()
