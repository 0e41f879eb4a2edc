"""The one way in which a kernel is compiled."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first call, release the GIL, and cache on disk where that is possible.

    Dask owns the threads, so nothing is `parallel`. Call a kernel with one set of argument
    types: processes that fill the cache together then all write the same entry.
    """
    try:
        return numba.njit(nogil=True, cache=True, error_model="numpy")(function)
    except RuntimeError:  # Numba found no folder that it may write to.
        return helper(function)


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. It is cached as a part of them."""
    return numba.njit(nogil=True, error_model="numpy")(function)
