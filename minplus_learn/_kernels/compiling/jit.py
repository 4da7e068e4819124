"""The compiler settings that every kernel shares."""

import functools
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# No `parallel`: numba's fallback thread pool aborts when two Python threads enter it.
# No `fastmath`: infinity and NaN carry meaning here.
# No reference counts (`_nrt`): they cost an atomic operation for each array that a helper
# is passed. So kernels cannot allocate, and get their scratch from the caller.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


# Casts for kernels. numba compiles a helper once for each integer type that it is passed,
# and skips its test for a negative index if the type is unsigned.
int64: Callable[[Any], Any] = np.int64
uint32: Callable[[Any], Any] = np.uint32
uint64: Callable[[Any], Any] = np.uint64


def kernel(function: Function) -> Function:
    """Compile a function on its first call, with a disk cache where one is writable."""
    if numba.config.DISABLE_JIT:  # compiled code overflows and divides by 0 in silence
        return cast(Function, _in_silence(function))
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(Exception):  # nowhere to write, or numba's cache has changed
        from .cache import KernelCache

        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def _in_silence(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def interpreted(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments)

    return interpreted


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. From Python it runs interpreted."""
    return cast(Function, numba.extending.register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Like `helper`, for one so short that passing its arrays would cost as much."""
    register = numba.extending.register_jitable(forceinline=True, **_OPTIONS)
    return cast(Function, register(function))


def read_only(array: np.ndarray) -> np.ndarray:
    """Return a read-only, row-major view, copying only if the layout demands it.

    numba compiles once per layout and writability, so user data passes through here.
    """
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def bound(
    compiled: Callable[..., Any], arrays: tuple, n_integers: int
) -> Callable[..., Any]:
    """Fix a kernel's first arguments, and skip the test of their types at each call.

    The result takes ``n_integers`` more arguments, which must be integers.
    """
    if not numba.config.DISABLE_JIT:
        types = tuple(map(numba.typeof, arrays + (0,) * n_integers))
        compiled = cast(Any, compiled).compile(types)
    return functools.partial(compiled, *arrays)
