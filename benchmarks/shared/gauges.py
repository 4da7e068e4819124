"""Clocks and memory gauges."""

import multiprocessing
import re
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

Table = Iterator[dict[str, Any]]
"""The rows of a benchmark. A public function that returns this is run by its name."""


def timed(call: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Return a call's result, and the seconds that it took."""
    start = time.perf_counter()
    result = call(*arguments)
    return result, time.perf_counter() - start


def seconds(call: Callable[..., Any], *arguments: Any, repeats: int = 3) -> float:
    """Return the best of some timings. Of several, the first serves as the warm-up."""
    return min(timed(call, *arguments)[1] for _ in range(repeats))


def cpu_seconds(*calls: Callable[[], Any], repeats: int = 200) -> list[float]:
    """Return each quick call's median CPU time. They take turns, to share any load."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(repeats):
        for call, own in zip(calls, times, strict=True):
            start = time.process_time()
            call()
            own.append(time.process_time() - start)
    return [statistics.median(own) for own in times]


def peak_bytes() -> int:
    """Return this process's greatest resident size so far. Linux only."""
    status = Path("/proc/self/status").read_text()
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status)[0])


def isolated(call: Callable[..., Any], *arguments: Any) -> Any:
    """Make a call in a new process, so that `peak_bytes` sees nothing else."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(call, *arguments).result()
