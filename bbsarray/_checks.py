"""Checks of arguments, and the limits on what a call may ask for."""

import math
import numbers
import os
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bbsarray.errors import Advice, InputError, InputTypeError, LimitError, PythonAdvice

INT32_MAX = 2**31 - 1
# Leaves room to add a label and a length in int64.
LARGEST_LABEL = 2**62
MOST_TASKS = 5 * 10**6
# No operator takes fewer tasks than this for each chunk of its input.
_TASKS_A_CHUNK = 5
# Smaller allocations are not worth looking up the limit for.
_ALWAYS_FITS = 2**28

# For rows that have lost their boundary or their past.
NEW_BOUNDARY_ADVICE = Advice("declare a new configuration with {boundary}", boundary=...)
JOIN_ADVICE = PythonAdvice('join arrays with `xr.concat(..., coords="all", compat="equals")`')


def whole_number(value: Any, name: str, minimum: int | None = 0) -> int:
    """`value` as an int. Floats such as 1e7 pass when they are whole."""
    if getattr(value, "ndim", None) == 0:
        value = np.asarray(value).item()
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number:
        raise InputTypeError(f"{name} must be a whole number, not {value!r}")
    if not isinstance(value, numbers.Integral) and not (math.isfinite(value) and value % 1 == 0):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    number = int(value)  # type: ignore[call-overload]
    if minimum is not None and number < minimum:
        raise InputError(f"{name} must be at least {minimum}, not {value!r}")
    return number


def whole_or_infinite(value: object, name: str, minimum: int) -> int | None:
    """`value` as an int, or None if it is None, `math.inf`, "inf", or `LARGEST_LABEL` or more."""
    if value is None or (isinstance(value, numbers.Real | str) and value in (math.inf, "inf")):
        return None
    number = whole_number(value, name, minimum)
    return number if number < LARGEST_LABEL else None


def carrier_capacity(value: object) -> int | None:
    """The argument `capacity` as an int, or None for T∞."""
    return whole_or_infinite(value, "capacity", 1)


def size_count(value: object, name: str = "max_size", minimum: int = 1, each: int = 400) -> int:
    """`value` as a count of soliton sizes. Refuse it if `each` bytes per size exceed memory."""
    count = whole_number(value, name, minimum)
    advice = Advice(f"give a smaller {{{name}}}", **{name: ...})
    require_memory(each * count, f"a result for {count:,} sizes", advice)
    return count


def whole_numbers(given: object, name: str, minimum: int | None) -> np.ndarray:
    """The argument `name`, one whole number or a list of them, as int64 of the same shape."""
    values = np.array(given, object)
    if values.ndim > 1 or not values.size:
        raise InputError(f"{name} must be one whole number or a list of them that is not empty")
    found = [whole_number(value, name, minimum) for value in values.flat]
    if abs(largest := max(found, key=abs)) > LARGEST_LABEL:
        raise InputError(f"{name} must lie within ±2**62, not at {largest}")
    return np.array(found, np.int64).reshape(values.shape)


def require_among(at: np.ndarray, sites: range) -> None:
    """Refuse the argument `at` unless all of it lies in `sites`."""
    if len(outside := at[(at < sites.start) | (at >= sites.stop)]):
        raise InputError(f"at={outside[0]} lies outside the sites {sites[0]} to {sites[-1]}")


def site_range(sites: object) -> range:
    """The labels meant by a count (sites 1 to n) or a range."""
    if not isinstance(sites, range):
        sites = range(1, whole_number(sites, "sites", 1) + 1)
    if sites.step != 1 or sites.stop <= sites.start:
        raise InputError(f"sites must be a non-empty range with step 1, not {sites!r}")
    if max(-sites.start, sites.stop) > LARGEST_LABEL:
        raise InputError(f"site labels must lie within ±2**62, but they are {sites!r}")
    return sites


def whole_counts(values: ArrayLike, name: str) -> np.ndarray:
    """`values` as int64. Refuse any that is negative or not whole."""
    values = np.asarray(values)
    if values.dtype.kind not in "biuf":
        raise InputError(f"{name} must be whole numbers, not values of type {values.dtype}")
    wrong = ~((values >= 0) & (values < 2**62))
    if values.dtype.kind == "f":
        wrong |= values != np.floor(values)
    if wrong.any():
        raise InputError(f"{name} must be whole and not negative, but one is {values[wrong][0]}")
    return values.astype(np.int64, copy=False)


def require_numeric(dtype: np.dtype) -> None:
    if dtype.kind not in "biuf":
        raise InputError(f"a configuration holds the numbers 0 and 1, not values of type {dtype}")


def checked_cells(values: np.ndarray, largest: int = 1) -> np.ndarray:
    """`values` as uint8. Refuse any value but the whole numbers from 0 to `largest`."""
    require_numeric(values.dtype)
    allowed = "0 and 1" if largest == 1 else f"the whole numbers 0 to {largest}"
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise InputError(f"a configuration holds only {allowed}, but this one has masked sites")
    values = np.asarray(values)
    if values.dtype == bool or (values.dtype == np.uint8 and values.max(initial=0) <= largest):
        return values.astype(np.uint8, copy=False)
    foreign = (values < 0) | (values > largest)
    if values.dtype.kind == "f":
        foreign |= values != np.floor(values)
    if foreign.any():
        value = values[foreign].flat[0]
        found = (
            "NaN (fill the gaps with `fillna(0)` if they are empty)" if value != value else value
        )
        raise InputError(f"a configuration holds only {allowed}, but this one holds {found}")
    return values.astype(np.uint8)


def memory_limit() -> int:
    """The bytes that this process may use: the least that the machine, container and job allow."""
    from distributed import system

    limit = system.memory_limit()
    # Slurm does not always put its limit where the system can read it.
    megabytes = os.environ.get("SLURM_MEM_PER_NODE", "")
    if megabytes.isdecimal() and int(megabytes) > 0:
        limit = min(limit, int(megabytes) * 2**20)
    if sys.platform != "win32":
        import resource

        address_space = resource.getrlimit(resource.RLIMIT_AS)[0]  # `ulimit -v`
        limit = min(limit, address_space) if address_space > 0 else limit
    return limit


def require_memory(size: float, what: str, *advice: str | Advice) -> None:
    """Refuse an allocation of `size` bytes that is larger than the memory of this process."""
    if size >= _ALWAYS_FITS and size > (limit := memory_limit()):
        raise LimitError(
            f"{what} needs about {size / 1e9:,.1f} GB, and the limit here is "
            f"{limit / 1e9:,.1f} GB of memory",
            *advice,
        )


def require_tasks(count: float, what: str) -> None:
    """Refuse the work that `what` names if its `count` of tasks is too large for Dask."""
    if count > MOST_TASKS:
        raise LimitError(
            f"{what} needs about {count:.1e} tasks, and the limit is {MOST_TASKS:.0e}",
            PythonAdvice("use larger chunks"),
            Advice("keep fewer times with a larger {every}", every=...),
            "split the samples over several runs",
        )


def require_chunks(count: int) -> None:
    """Refuse an array of so many chunks that no operator could take it."""
    require_tasks(_TASKS_A_CHUNK * count, f"work on {count:,} chunks")
