"""Keeping BLAS to one thread, so that a result does not depend on how many it has."""

import functools
from contextlib import AbstractContextManager

from threadpoolctl import ThreadpoolController

_controller = functools.cache(ThreadpoolController)


def one_blas_thread() -> AbstractContextManager:
    """Limit the whole process.

    The thread that starts workers must hold this too, or one worker would lift the limit
    under another. Each worker needs its own, in case it is in another process.
    """
    return _controller().limit(limits=1, user_api="blas")
