"""Reading and writing the coordinates that the library gives a meaning to."""

from collections.abc import Hashable
from typing import TypeVar

import dask.array as da
import dask.local
import numpy as np
import pandas as pd
import xarray as xr

from bbsarray._checks import NEW_BOUNDARY_ADVICE, site_range
from bbsarray._chunked.graph import fetched
from bbsarray._variables import described
from bbsarray.errors import InputError, InputTypeError, PythonAdvice

PAST = ("past", "past_stream", "past_check", "past_steps", "past_steps_check")
HISTORY = "history_capacity"
VALID = ("valid_start", "valid_stop")
RAGGED = ("ragged", *VALID)

# For an array that no longer fits its boundary.
MISFIT_ADVICE = (
    PythonAdvice("apply the operator first and slice or combine afterwards"),
    NEW_BOUNDARY_ADVICE,
)

XarrayObject = xr.DataArray | xr.Dataset
# For a function that returns the same of the two as it takes.
Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)
# Coordinates by name, in any form that xarray takes.
Coords = dict[Hashable, object]


def axis(name: str, labels: range) -> tuple[str, pd.Index, dict[str, str]]:
    """The dimension coordinate `name` with a range as its index, which costs no memory."""
    return name, pd.RangeIndex(labels), described(name)


def require_data_array(eta: object) -> None:
    if not isinstance(eta, xr.DataArray):
        hint = "pick a variable" if isinstance(eta, xr.Dataset) else "use `configuration`"
        problem = f"expected a DataArray, not a {type(eta).__name__}"
        raise InputTypeError(problem, PythonAdvice(hint))


def consecutive(array: XarrayObject, dim: str, first: int) -> range:
    """The labels of `dim` as a range, counted from `first` if it has none. Refuse gaps."""
    if not isinstance(array, xr.Dataset):
        require_data_array(array)
    if dim not in array.dims:
        raise InputError(f"the array needs a dimension {dim!r}, but has {tuple(array.dims)}")
    size = array.sizes[dim]
    if size == 0:
        raise InputError(f"the dimension {dim!r} is empty")
    if dim not in array.coords:
        return site_range(range(first, first + size))
    if (dims := array.coords.variables[dim].dims) != (dim,):
        raise InputError(f"the labels of {dim!r} lie over {dims}", "give rows one axis")
    index = array.indexes[dim] if dim in array.indexes else pd.Index(array[dim].values)
    if isinstance(index, pd.RangeIndex):
        fits = index.step == 1 or size == 1
    else:
        numeric = index.dtype.kind in "iuf" and index[0] % 1 == 0
        fits = numeric and bool((np.diff(index) == 1).all())
    if not fits:
        raise InputError(
            f"the labels of {dim!r} must be consecutive, increasing integers, but "
            f"{index[:3].tolist()} ... {index[-3:].tolist()} has gaps, a stride or another order",
            MISFIT_ADVICE[0],
            PythonAdvice(f"relabel {dim!r} and declare a boundary with `configuration`"),
        )
    return site_range(range(int(index[0]), int(index[0]) + size))


def detail(array: XarrayObject, name: str) -> xr.Variable:
    """The coordinate `name` in memory. It must not depend on the cells, or lie along `site`.

    xarray's `chunk` makes it lazy too. It is then computed here, without the user's scheduler.
    """
    variable = array.coords.variables[name]
    if "site" in variable.dims:
        problem = f"the array joins parts with different {name!r} along 'site'"
        raise InputError(problem, *MISFIT_ADVICE)
    if isinstance(variable.data, da.Array):
        values = fetched(variable.data).compute(scheduler=dask.local.get_sync, callbacks=())
        return xr.Variable(variable.dims, values)
    return variable


def starts_left_of_edge(array: XarrayObject, sites: range) -> bool:
    """Whether `sites` start left of the declared edge, as after padding or relabelling."""
    return "left_edge" in array.coords and bool((detail(array, "left_edge") > sites.start).any())


def is_ragged(array: XarrayObject) -> bool:
    """Whether rows have their own valid sites. Refuse an array that no longer says which."""
    flags = detail(array, "ragged").values if "ragged" in array.coords else np.array(False)
    if not flags.any() and set(VALID).isdisjoint(array.coords):
        return False
    if not flags.all():
        problem = "the array mixes ragged rows, such as those of a skip, with others"
        raise InputError(problem, *MISFIT_ADVICE)
    if lost := sorted({"site", *VALID}.difference(array.coords)):
        raise InputError(f"this ragged array has lost its coordinates {lost}", *MISFIT_ADVICE)
    return True
