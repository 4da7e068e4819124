"""Running independent tasks through joblib, with progress and prompt stops. Internal."""

import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, cpu_count, delayed, effective_n_jobs
from joblib.parallel import ThreadingBackend, get_active_backend
from tqdm import tqdm

Result = TypeVar("Result")
Report = Callable[[float], None]
"""A long task calls this now and then with the fraction of its work that is done."""

_WAITING_BYTES = 1 << 25  # of results that the caller has not asked for yet
_QUEUED_PER_THREAD = 4  # so that one slow task leaves no thread idle
_WAKE_SECONDS = 0.05  # a wait without end would not notice Ctrl-C everywhere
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

    def finish(self, task: int, result: Result) -> Result:
        self.report(task, 1.0)
        return result

    def close(self) -> None:
        self.closed = True
        if self.bar is not None:
            self.bar.close()


@contextmanager
def progress_bar(title: str, verbose: bool) -> Iterator[Report]:
    """Lend a `Report` for one long task in this thread."""
    with closing(_Progress(1, title, verbose)) as progress:
        yield _Reporter(progress, 0)
        progress.report(0, 1.0)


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


def _call(sealed: _Sealed) -> Any:
    function, *arguments = sealed.open()
    return function(*arguments)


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
        result_bytes: int = 0,
    ) -> Iterator[Result]:
        """Yield ``function(shared, task, report)`` for each of ``count`` tasks, in order.

        Threads are the default, since kernels release the GIL. With processes or Dask,
        ``shared`` travels with each batch of tasks, so no worker holds the only copy.
        If each result takes ``result_bytes``, few are made before they are asked for.
        """
        progress = _Progress(count, title, self.verbose)
        calls = (
            _Sealed((function, shared, task, _Reporter(progress, i)))
            for i, task in enumerate(tasks)
        )
        # joblib forgets a configured n_jobs once threads are preferred, so ask it first.
        n_jobs = effective_n_jobs(self.n_jobs) if count > 1 else 1
        affordable = _WAITING_BYTES // max(1, result_bytes)
        backend, _ = get_active_backend(prefer="threads")
        if n_jobs == 1:
            results = (_call(call) for call in calls)
        elif isinstance(backend, ThreadingBackend):
            window = int(np.clip(affordable, n_jobs, _QUEUED_PER_THREAD * n_jobs))
            results = _on_threads(calls, window, n_jobs)
        else:
            wave_size = n_jobs * max(1, affordable // n_jobs)
            results = _in_waves(calls, count, wave_size, n_jobs)
        with closing(results), closing(progress):
            for i in range(count):
                # No name holds a result here, so it is freed once the caller is done.
                yield progress.finish(i, next(results))


def _on_threads(
    calls: Iterator[_Sealed], window: int, n_jobs: int
) -> Generator[Any, None, None]:
    """Keep ``window`` calls in flight. joblib's own threads would run on ahead."""
    pool = ThreadPoolExecutor(n_jobs)
    try:
        pending = deque(pool.submit(_call, call) for call in islice(calls, window))
        while pending:  # each round uses up one of the calls
            # This ends when the call does. Waking lets Ctrl-C through.
            while not wait([pending[0]], _WAKE_SECONDS).done:
                pass
            pending.extend(pool.submit(_call, call) for call in islice(calls, 1))
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _in_waves(
    calls: Iterator[_Sealed], count: int, wave_size: int, n_jobs: int
) -> Generator[Any, None, None]:
    """Run a wave of calls at a time, since joblib never waits for a slow consumer."""
    backend, _ = get_active_backend(prefer="threads")
    for _ in range(0, count, wave_size):
        wave = (delayed(_call)(call) for call in islice(calls, wave_size))
        if backend.supports_return_generator:
            yield from Parallel(n_jobs, prefer="threads", return_as="generator")(wave)
        else:
            with warnings.catch_warnings():
                # Dask advises scattering, but scattered data dies with its worker.
                warnings.filterwarnings("ignore", "Sending large graph")
                results = Parallel(n_jobs, prefer="threads")(wave)
            yield from results


class Threads:
    """Threads for many short tasks on shared memory, whatever joblib's backend is."""

    def __init__(self, n_jobs: int | None) -> None:
        self.count = min(effective_n_jobs(n_jobs), cpu_count())
        self._helpers = ThreadPoolExecutor(max(1, self.count - 1))

    def map(
        self, function: Callable[[Any], Result], tasks: Iterable[Any]
    ) -> list[Result]:
        """Return the result of each task, once all are done.

        The calling thread works too, since waking a thread can take as long as a task.
        """
        numbered = list(enumerate(tasks))
        waiting, results = iter(numbered), {}

        def work() -> None:
            for i, task in waiting:
                results[i] = function(task)

        helping = [self._helpers.submit(work) for _ in numbered[1 : self.count]]
        work()
        for helper in helping:
            helper.result()
        return [results[i] for i in range(len(results))]

    def each_with(self, make: Callable[[], Result]) -> Callable[[], Result]:
        """Return a function that gives each thread its own result of ``make``."""
        own = threading.local()

        def get() -> Result:
            if not hasattr(own, "value"):
                own.value = make()
            return own.value

        return get

    def close(self) -> None:
        """Wait for the tasks under way, and end the threads."""
        self._helpers.shutdown()
