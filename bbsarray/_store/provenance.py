"""Keeping a store from naming a measure that holds for only a part of it."""

import json
from typing import TypeVar

import xarray as xr

from bbsarray._model.coordinates import detail

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)

# The dimensions that one sample and what is measured on it can have.
_OWN_DIMS = frozenset(
    {"sample", "time", "site", "window", "offset", "colour", "quantity"}
    | {"k", "seat", "other_seat", "slot", "soliton", "excursion"}
)


def without_first_measure(obj: Labelled) -> Labelled:
    """`obj` without the attribute `measure`, if it may join the results for several measures.

    `xarray.concat` keeps the attributes of its first array. A join shows in a new dimension.
    """
    joined = {dim for dim, size in obj.sizes.items() if dim not in _OWN_DIMS and size > 1}
    if not joined or _has_one_measure(obj, joined):
        return obj
    obj = obj.copy(deep=False)
    for part in (obj, *obj.variables.values()) if isinstance(obj, xr.Dataset) else (obj,):
        if "seed" in part.attrs:  # Otherwise it is the user's own attribute.
            part.attrs = {name: value for name, value in part.attrs.items() if name != "measure"}
    return obj


def _has_one_measure(obj: xr.DataArray | xr.Dataset, dims: set) -> bool:
    """Whether the pasts along `dims` prove that all parts were drawn from the same measure."""
    if "past" not in obj.coords or not dims <= set(obj.coords["past"].dims):
        return False
    try:
        pasts = set(detail(obj, "past").values.flat)
        return len({json.dumps(json.loads(past)["measure"]) for past in pasts}) == 1
    except (ValueError, TypeError, KeyError):
        return False
