"""The boundary, which travels with an array as coordinates.

`boundary` names the kind, and other coordinates hold its details. xarray drops a coordinate on
which two arrays disagree, so any two kinds differ in some detail: what survives a mix of kinds
is then refused, and never taken for a foreign array.
"""

from typing import Any

import dask.array as da
import dask.local
import numpy as np
import pandas as pd
import xarray as xr

from bbsarray._checks import site_range
from bbsarray._variables import described

FINITE, HALF_LINE, WHOLE_LINE, PERIODIC = "finite", "half-line", "whole-line", "periodic"

PAST = ("past", "past_stream", "past_check", "past_steps", "past_steps_check")
VALID = ("valid_start", "valid_stop")
RAGGED = ("ragged", *VALID)
_DETAILS = {
    FINITE: ("left_edge", "right_edge"),
    HALF_LINE: ("left_edge",),
    WHOLE_LINE: ("left_edge", *PAST),
    PERIODIC: ("left_edge", "ring_size"),
}
_ALL_DETAILS = frozenset(name for names in _DETAILS.values() for name in names)
COORDINATES = frozenset({"boundary", *_ALL_DETAILS, *RAGGED})

ADVICE = (
    "Apply the operator first and slice or combine afterwards, "
    "or declare a boundary with `configuration(eta, boundary=...)`"
)

JOIN_ADVICE = 'Join arrays with `xr.concat(..., coords="all", compat="equals")`'

Labelled = xr.DataArray | xr.Dataset


def require_kind(boundary: Any) -> str:
    if not isinstance(boundary, str) or boundary not in _DETAILS:
        raise ValueError(f"boundary must be one of {', '.join(_DETAILS)}, not {boundary!r}")
    return boundary


def axis(name: str, labels: range) -> tuple[str, pd.Index, dict[str, str]]:
    """A coordinate that costs no memory, however long it is."""
    return name, pd.RangeIndex(labels), described(name)


def declare(kind: str, sites: range) -> dict[Any, Any]:
    """The coordinates of `kind` on `sites`, but for a past."""
    values = {"left_edge": sites.start, "right_edge": sites.stop - 1, "ring_size": len(sites)}
    details = {name: np.int64(values[name]) for name in _DETAILS[kind] if name in values}
    return {"boundary": kind, **details, **({} if kind == FINITE else {"ragged": False})}


def consecutive(array: Labelled, dim: str, first: int) -> range:
    """The labels of `dim`, or as many from `first` on if it has none."""
    if not isinstance(array, Labelled):
        raise TypeError(f"expected a DataArray, not a {type(array).__name__}: use `configuration`")
    if dim not in array.dims:
        raise ValueError(f"the array needs a dimension {dim!r}, but has {tuple(array.dims)}")
    size = array.sizes[dim]
    if size == 0:
        raise ValueError(f"the dimension {dim!r} is empty")
    if dim not in array.coords:
        return site_range(range(first, first + size))
    if (dims := array.coords.variables[dim].dims) != (dim,):
        raise ValueError(f"the labels of {dim!r} lie over {dims}: give rows one axis")
    index = array.indexes[dim] if dim in array.indexes else pd.Index(array[dim].values)
    if isinstance(index, pd.RangeIndex):
        fits = index.step == 1 or size == 1
    else:
        numeric = index.dtype.kind in "iuf" and index[0] % 1 == 0
        fits = numeric and bool((np.diff(index) == 1).all())
    if not fits:
        raise ValueError(
            f"the labels of {dim!r} must be consecutive, increasing integers, but "
            f"{index[:3].tolist()} ... {index[-3:].tolist()} has gaps, a stride or another order. "
            f"Apply the operator first and slice afterwards, or relabel {dim!r} and declare a "
            "boundary with `configuration`"
        )
    return site_range(range(int(index[0]), int(index[0]) + size))


def detail(array: Labelled, name: str) -> xr.Variable:
    """A coordinate that does not depend on the data, in memory.

    `chunk` wraps such labels in Dask arrays too. They are unwrapped here, off the user's scheduler.
    """
    variable = array.coords.variables[name]
    if "site" in variable.dims:
        raise ValueError(f"the array joins parts with different {name!r} along 'site'. {ADVICE}")
    if isinstance(variable.data, da.Array):
        values = variable.data.compute(scheduler=dask.local.get_sync, callbacks=())
        return xr.Variable(variable.dims, values)
    return variable


def is_ragged(array: Labelled) -> bool:
    """Whether rows have their own valid sites. Refuse an array that no longer says which."""
    flags = detail(array, "ragged").values if "ragged" in array.coords else np.array(False)
    if not flags.any() and set(VALID).isdisjoint(array.coords):
        return False
    if not flags.all():
        raise ValueError(
            f"the array mixes ragged rows, such as those of `skip`, with others. {ADVICE}"
        )
    if lost := sorted({"site", *VALID}.difference(array.coords)):
        raise ValueError(f"this ragged array has lost its coordinates {lost}. {ADVICE}")
    return True


def resolve(eta: xr.DataArray) -> tuple[str, range]:
    """The boundary and the sites of `eta`. Refuse an array that no longer fits its boundary."""
    sites = consecutive(eta, "site", 1)
    present = COORDINATES.intersection(eta.coords)
    # A sample's attributes outlive `reset_coords(drop=True)`.
    if not present and not {"measure", "seed"} <= set(eta.attrs):
        return FINITE, sites
    kinds: Any = np.unique(detail(eta, "boundary").values) if "boundary" in present else []
    if len(kinds) != 1:
        raise ValueError(f"the array mixes boundaries, or has lost its boundary. {ADVICE}")
    kind = require_kind(str(kinds[0]))
    if lost := sorted({"site", *_DETAILS[kind]}.difference(eta.coords)):
        raise ValueError(
            f"this {kind} array has lost its coordinates {lost}, as happens with `drop=True` "
            f"and when different samples, times or extents are combined. {ADVICE}"
        )
    ragged = is_ragged(eta)
    if kind == WHOLE_LINE:
        _require_own_details(eta, PAST, ("sample", "time"))
    if ragged:
        _require_own_details(eta, VALID, ())
    return _fitted(eta, kind, sites, ragged), sites


def _require_own_details(
    eta: xr.DataArray, names: tuple[str, ...], always: tuple[str, ...]
) -> None:
    """Refuse rows that share details which `concat` may have taken from the first of them.

    Its old defaults share only what is equal, and its new ones share without looking.
    """
    own = {"site", *(dim for name in names for dim in eta.coords.variables[name].dims)}
    careless = xr.get_options().get("use_new_combine_kwarg_defaults", True)
    for dim, size in eta.sizes.items():
        if size > 1 and dim not in own and (careless or dim in always):
            raise ValueError(f"the rows along {dim!r} share one {names[0]!r}. {JOIN_ADVICE}")


def _fitted(eta: xr.DataArray, kind: str, sites: range, ragged: bool) -> str:
    left = detail(eta, "left_edge").values
    if (left < sites.start).any():
        raise ValueError(
            f"this {kind} array is cut on the left or relabelled: it began at site {left.min()} "
            f"and now begins at {sites.start}, so what the carrier brings is unknown. {ADVICE}"
        )
    # More empty boxes on the left change nothing where the left is empty anyway.
    cut = detail(eta, "right_edge").values >= sites.stop if kind == FINITE else np.array(False)
    if (kind in (WHOLE_LINE, PERIODIC) or ragged or cut.any()) and (left != sites.start).any():
        raise ValueError(
            f"this {kind} array is padded on the left or relabelled: it began at site "
            f"{left.max()} and now begins at {sites.start}. Move labels with `bbs.shift`. {ADVICE}"
        )
    if kind == PERIODIC and (detail(eta, "ring_size").values != len(sites)).any():
        raise ValueError(f"this ring is cut or padded: it no longer has all its sites. {ADVICE}")
    if cut.any() and not cut.all():
        raise ValueError(f"only some of these finite rows are cut on the right. {ADVICE}")
    return HALF_LINE if cut.any() else kind
