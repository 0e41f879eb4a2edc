"""The one way in which a kernel is compiled."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from bbsarray._compat import cache_on_disk


def kernel(function: Callable[..., object]) -> Any:
    """Compile on first call, release the GIL, and cache on disk where that is possible.

    Dask owns the threads, so nothing is `parallel`. Call a kernel with one set of argument
    types: processes that fill the cache together then all write the same entry.
    """
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        cache_on_disk(dispatcher, _sources_digest())
    return dispatcher


def helper(function: Callable[..., object]) -> Any:
    """Compile a function that only kernels call. It is cached as a part of them."""
    return numba.njit(nogil=True, error_model="numpy")(function)


@functools.cache
def _sources_digest() -> bytes:
    """Changes with any kernel source, since a kernel has its helpers compiled into it."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.digest()
