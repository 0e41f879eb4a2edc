"""Checks of arguments, and the limits on what a call may ask for."""

import math
import numbers
from typing import Any

import numpy as np
import psutil

INT32_MAX = 2**31 - 1
# Leaves room to add a label and a length in int64.
LARGEST_LABEL = 2**62
MOST_TASKS = 5 * 10**6


def whole_number(value: Any, name: str, minimum: int | None = 0) -> int:
    """`value` as an int. Floats such as 1e7 pass when they are whole."""
    if getattr(value, "ndim", None) == 0:
        value = np.asarray(value).item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    number: Any = value
    if not isinstance(value, numbers.Integral) and not (math.isfinite(value) and number % 1 == 0):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    if minimum is not None and number < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value!r}")
    return int(number)


def whole_or_infinite(value: Any, name: str, minimum: int) -> int | None:
    """`value` as an int, or None for infinity (None, `math.inf`, or the attribute "inf")."""
    if value is None or (isinstance(value, numbers.Real | str) and value in (math.inf, "inf")):
        return None
    number = whole_number(value, name, minimum)
    return number if number < LARGEST_LABEL else None


def site_range(sites: Any) -> range:
    """The labels meant by a count (sites 1 to n) or a range."""
    if not isinstance(sites, range):
        sites = range(1, whole_number(sites, "sites", 1) + 1)
    if sites.step != 1 or sites.stop <= sites.start:
        raise ValueError(f"sites must be a non-empty range with step 1, not {sites!r}")
    if max(-sites.start, sites.stop) > LARGEST_LABEL:
        raise ValueError(f"site labels must lie within ±2**62, but they are {sites!r}")
    return sites


def require_memory(size: float, what: str, advice: str) -> None:
    """Refuse an allocation of `size` bytes that is larger than the machine's memory."""
    if size < 2**28:
        return
    limit = psutil.virtual_memory().total
    if size > limit:
        raise ValueError(
            f"{what} needs about {size / 1e9:,.1f} GB, and the limit is this machine's "
            f"{limit / 1e9:,.1f} GB of memory: {advice}"
        )


def require_tasks(count: float, what: str) -> None:
    """Refuse a graph that Dask could not schedule."""
    if count > MOST_TASKS:
        raise ValueError(
            f"{what} needs about {count:.1e} tasks, and the limit is {MOST_TASKS:.0e}: "
            "use larger chunks, keep fewer times, or split the samples over several runs"
        )
