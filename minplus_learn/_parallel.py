"""Running independent tasks through joblib, with progress and prompt stops. Internal."""

import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from tqdm import tqdm

Result = TypeVar("Result")
Report = Callable[[float], None]
"""A long task calls this now and then with the fraction of its work that is done."""

_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} elapsed, {remaining} left"


def silent(fraction: float) -> None:
    """A `Report` that nobody listens to."""


class _Abandoned(Exception):
    """Ends a worker thread's task once its caller has stopped waiting."""


class _Progress:
    """The state that the tasks of one call share with their caller."""

    def __init__(self, count: int, title: str, verbose: bool) -> None:
        self.bar = None
        if verbose:
            self.bar = tqdm(total=count, desc=title, bar_format=_BAR, smoothing=0)
        self.fractions = [0.0] * count
        self.lock = threading.Lock()
        self.closed = False

    def report(self, task: int, fraction: float) -> None:
        if self.closed:
            raise _Abandoned
        if self.bar is not None:
            with self.lock:
                step = max(0.0, fraction - self.fractions[task])
                self.fractions[task] += step
                self.bar.update(min(step, self.bar.total - self.bar.n))

    def close(self) -> None:
        self.closed = True
        if self.bar is not None:
            self.bar.close()


@dataclass(eq=False)
class _Reporter:
    """One task's `Report`. It arrives in another process as `silent`."""

    progress: _Progress
    task: int

    def __call__(self, fraction: float) -> None:
        self.progress.report(self.task, fraction)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Sealed.open, (_Sealed(silent),)


class _Sealed:
    """Hides a value from joblib and Dask, which would scatter or search it."""

    __slots__ = ("value",)

    def __init__(self, value: Any) -> None:
        self.value = value

    def open(self) -> Any:
        return self.value


def _call(shared: Any, task: _Sealed) -> Any:
    if not isinstance(shared, _Sealed):
        shared = shared.result()  # the cluster has just shrunk, and joblib runs it here
    function, common = shared.open()
    return function(common, *task.open())


def _broadcast(client: Any, value: _Sealed, cleanup: ExitStack) -> Any:
    """Put a value on every Dask worker, since tasks go only where their inputs are.

    It is the result of a task because scattered data is lost when its worker dies.
    Dask drops the copies that no task waits for, so one task for each worker waits
    until ``cleanup``, asking for a resource that none has.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        future = client.submit(_Sealed.open, _Sealed(value), pure=False)
    workers = client.nthreads()
    for _ in workers:
        hold = client.submit(id, future, resources={"minplus-learn-hold": 1}, pure=False)
        cleanup.callback(hold.release)
    options = {"allow_other_workers": True, "pure": False}
    client.gather([client.submit(id, future, workers=[w], **options) for w in workers])
    return future


@dataclass(frozen=True)
class Workers:
    """Where tasks run, and whether a progress bar shows them."""

    n_jobs: int | None = None
    verbose: bool = False

    def map(
        self,
        function: Callable[[Any, Any, Report], Result],
        shared: Any,
        tasks: Iterable[Any],
        count: int,
        title: str,
    ) -> Iterator[Result]:
        """Yield ``function(shared, task, report)`` for each of ``count`` tasks, in order.

        Threads are the default, since kernels release the GIL. On Dask, ``shared``
        moves once to each worker.
        """
        backend, _ = get_active_backend(prefer="threads")
        common = _Sealed((function, shared))
        spread = count > 1 and effective_n_jobs(self.n_jobs) > 1
        progress = _Progress(count, title, self.verbose)
        sealed = (_Sealed((task, _Reporter(progress, i))) for i, task in enumerate(tasks))
        with ExitStack() as cleanup:
            cleanup.callback(progress.close)
            if spread and hasattr(backend, "client"):
                common = _broadcast(backend.client, common, cleanup)
            if spread:
                style = "generator" if backend.supports_return_generator else "list"
                pool = Parallel(self.n_jobs, prefer="threads", return_as=style)
                results = pool(delayed(_call)(common, task) for task in sealed)
            else:
                results = (_call(common, task) for task in sealed)
            for i, result in enumerate(results):
                progress.report(i, 1.0)
                yield result
