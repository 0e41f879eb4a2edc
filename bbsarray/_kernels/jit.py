"""The one way in which a kernel is compiled."""

import functools
import gc
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.extending import register_jitable

from bbsarray._compat import cache_on_disk

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., object]) -> Any:
    """Compile on first call, release the GIL, and cache on disk where that is possible.

    Dask owns the threads, so nothing is `parallel`. Call a kernel with one set of argument
    types: processes that fill the cache together then all write the same entry.
    """
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        cache_on_disk(dispatcher, _sources_digest())
    return dispatcher


def helper(function: Callable[..., object]) -> Any:
    """Let kernels call a function. It is compiled and cached as a part of them.

    Python calls the plain function, which saves compiling an entry for it.
    """
    return register_jitable(**_OPTIONS)(function)


class _CollectorPause(event.Listener):
    """Pauses the garbage collector while a kernel compiles, which saves a tenth of the time."""

    _paused_by: object = None

    def on_start(self, compilation: event.Event) -> None:
        dispatcher = compilation.data["dispatcher"]
        if gc.isenabled() and str(dispatcher.py_func.__module__).startswith("bbsarray."):
            self._paused_by = dispatcher
            gc.disable()

    def on_end(self, compilation: event.Event) -> None:
        if compilation.data["dispatcher"] is self._paused_by:
            self._paused_by = None
            gc.enable()


event.register("numba:compile", _CollectorPause())


@functools.cache
def _sources_digest() -> bytes:
    """Changes with any kernel source, since a kernel has its helpers compiled into it."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.digest()
