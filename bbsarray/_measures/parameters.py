"""Checks of the parameters of measures."""

import math
import numbers
from collections.abc import Mapping, Set

import numpy as np
import xarray as xr

from bbsarray._checks import require_memory, whole_number
from bbsarray.errors import InputError, InputTypeError

# Floats hold every whole number up to this one.
_LARGEST_EXACT = 2**53


def _scalar(value: object, name: str) -> numbers.Real:
    """The argument `name` as a real number. An array without dimensions counts as one."""
    if getattr(value, "ndim", None) == 0:
        value = np.asarray(value).item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputTypeError(f"{name} must be a number, not {value!r}")
    return value


def real_number(value: object, name: str) -> float:
    """`value` as a finite float."""
    if not math.isfinite(number := float(_scalar(value, name))):
        raise InputError(f"{name} must be a finite number, but it is {number}")
    return number


def fraction(value: object, name: str, *, allow_one: bool = False) -> float:
    """The argument `name` as a float in [0, 1), or in [0, 1] with `allow_one`. Refuse others."""
    value = _scalar(value, name)
    if value < 0 or not value <= 1 or (float(value) == 1 and not allow_one):
        relation = "<=" if allow_one else "<"
        raise InputError(f"{name} must satisfy 0 <= {name} {relation} 1, but it is {value}")
    return abs(float(value))  # -0.0 is 0


def entries(values: object, name: str, each: str) -> list[object]:
    """The argument `name` as a list. `each` says in errors what an entry is for, as in "a size"."""
    if isinstance(values, str | bytes | Mapping | Set) or not np.iterable(values):
        raise InputTypeError(f"{name} must be a sequence with one number {each}, not {values!r}")
    if (ndim := getattr(values, "ndim", 1)) != 1:
        raise InputError(f"{name} must have one dimension, not {ndim}")
    return np.asanyarray(values).tolist() if hasattr(values, "ndim") else list(values)


def real_numbers(values: object, name: str, each: str) -> np.ndarray:
    """The argument `name` as a float64 array. Refuse anything but a list of finite numbers."""
    given = entries(values, name, each)
    for kind in set(map(type, given)):
        if kind is bool or not issubclass(kind, numbers.Real):
            wrong = next(value for value in given if type(value) is kind)
            raise InputTypeError(f"{name} must be numbers, but one is {wrong!r}")
    try:
        array = np.array(given, float) + 0.0  # -0.0 is 0
    except OverflowError:
        raise InputError(f"{name} must be finite numbers, but one overflows a float") from None
    if len(bad := np.flatnonzero(~np.isfinite(array))):
        raise InputError(f"{name} must be finite numbers, but {name}[{bad[0]}] is {array[bad[0]]}")
    return array


def require_rising(sites: np.ndarray, name: str) -> None:
    """Refuse `sites` that do not rise, or so large that a float cannot resolve half a site."""
    if len(falls := np.flatnonzero(np.diff(sites) <= 0)):
        n = falls[0]
        raise InputError(
            f"{name} must rise, but {name}[{n}] is {sites[n]:.15g} and {name}[{n + 1}] is "
            f"{sites[n + 1]:.15g}"
        )
    if (largest := abs(sites).max()) > 2**50:
        raise InputError(f"{name} must lie within ±2**50, but they reach {largest:.3g}")


def by_size(values: object, name: str) -> list[object]:
    """The entries of a sequence or an array that has one for each size k = 1, 2, ..."""
    found = entries(values, name, "a size")
    if isinstance(values, xr.DataArray) and "k" in values.coords:
        require_every_size(values, name)
    return found


def require_every_size(labelled: xr.DataArray | xr.Dataset, name: str) -> None:
    """Refuse labels `k` other than 1, 2, 3, ..."""
    labels = np.asarray(labelled["k"])
    if not np.array_equal(labels, np.arange(1, labels.size + 1)):
        raise InputError(f"{name} must cover k = 1, 2, 3, ... without a gap, not k = {labels}")


def step_count(value: object) -> int:
    """`value` as a number of steps that a float holds exactly."""
    time = whole_number(value, "time")
    if time > _LARGEST_EXACT:
        raise InputError(f"time must be at most 2**53, not {value!r}")
    return time


def positions(values: object, name: str) -> np.ndarray:
    """A range or a sequence of sites or offsets, as int64."""
    if isinstance(values, range):
        ends = [values.start, values.stop]
    else:
        array = np.asarray(values)
        if array.ndim != 1 or array.dtype.kind not in "iuf":
            raise InputTypeError(f"{name} must be a range or a row of numbers, not {values!r}")
        if not (np.isfinite(array) & (array == array.round())).all():
            raise InputError(f"{name} must be whole numbers, not {values!r}")
        ends = [int(array.min(initial=0)), int(array.max(initial=0))]
    if max(map(abs, ends)) > _LARGEST_EXACT:
        raise InputError(f"{name} must lie within ±2**53, but they are {values!r}")
    if isinstance(values, range):
        what = f"a prediction for {len(values):,} {name}"
        require_memory(64 * len(values), what, "ask for fewer")
        labels = np.arange(values.start, values.stop, values.step)
    else:
        labels = array.astype(np.int64)
    if not len(labels):
        raise InputError(f"{name} must not be empty, but they are {values!r}")
    return labels
