"""Checks of the parameters of measures."""

import numbers
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from bbsarray._checks import require_memory, whole_number


def fraction(value: Any, name: str, *, allow_one: bool = False) -> float:
    """`value` as a float in [0, 1), or in [0, 1]."""
    if getattr(value, "ndim", None) == 0:
        value = np.asarray(value).item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    number: Any = value
    if not 0 <= number <= 1 or (float(number) == 1 and not allow_one):
        relation = "<=" if allow_one else "<"
        raise ValueError(f"{name} must satisfy 0 <= {name} {relation} 1, but it is {value}")
    return abs(float(number))  # -0.0 is 0


def by_size(values: Any, name: str) -> list[Any]:
    """The entries of a sequence or an array that has one for each size k = 1, 2, ..."""
    if isinstance(values, str | bytes | Mapping | Set) or not np.iterable(values):
        raise TypeError(f"{name} must be a sequence with one number a size, not {values!r}")
    if (ndim := getattr(values, "ndim", 1)) != 1:
        raise ValueError(f"{name} must have one dimension, not {ndim}")
    if "k" in getattr(values, "coords", ()):
        require_every_size(values, name)
    return np.asarray(values).tolist() if hasattr(values, "ndim") else list(values)


def require_every_size(labelled: Any, name: str) -> None:
    labels = np.asarray(labelled["k"])
    if not np.array_equal(labels, np.arange(1, labels.size + 1)):
        raise ValueError(f"{name} must cover k = 1, 2, 3, ... without a gap, not k = {labels}")


def size_count(value: Any, name: str, minimum: int = 1) -> int:
    """`value` as a number of soliton sizes whose theory fits in memory."""
    count = whole_number(value, name, minimum)
    require_memory(400 * count, f"{name}={count}", "ask for fewer sizes")
    return count
