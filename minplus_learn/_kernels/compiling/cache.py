"""A disk cache for compiled kernels that is never stale, and never fails a call.

numba's own notices edits only to a kernel's own file, raises on a full disk or a damaged
file, and shares one index among a function's signatures, for which two processes can
race. This one keeps a self-checking file for each signature.

It overrides ``load_overload`` and ``save_overload`` of numba's ``FunctionCache``, and
uses its ``_impl``. If a later numba changes those, each process compiles afresh, and
``test_a_second_process_compiles_nothing`` fails.
"""

import functools
import hashlib
import pickle
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, config, serialize

_CHECKSUM_BYTES = hashlib.sha256().digest_size


@functools.cache
def source_digest() -> bytes:
    """Identify the source of all kernels, and the compiler."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parent.parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()


def _checksum(payload: bytes) -> bytes:
    """A file fails this check if it is damaged, or was compiled from other source."""
    return hashlib.sha256(source_digest() + payload).digest()


class KernelCache(caching.FunctionCache):
    """The compiled versions of one kernel. Any failure counts as a miss."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self.stem = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        source_digest()  # now, since an upgrade may replace the files while we run

    def _path(self, signature: Any, codegen: Any) -> Path:
        target = signature, codegen.magic_tuple(), config.BOUNDSCHECK, config.PYVERSION
        key = hashlib.sha256(repr(target).encode()).hexdigest()[:32]
        return Path(self.cache_path) / f"{self.stem}.{key}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            context.refresh()
            stored = self._path(signature, context.codegen()).read_bytes()
            checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == _checksum(payload):
                return self._impl.rebuild(context, pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            if not self._impl.check_cachable(compiled):
                return
            payload = serialize.dumps(self._impl.reduce(compiled))
            path = self._path(signature, compiled.codegen)
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(f".{uuid.uuid4().hex}")
            try:
                draft.write_bytes(_checksum(payload) + payload)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
