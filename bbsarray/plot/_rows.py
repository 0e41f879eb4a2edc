"""Choosing the rows and the sites that a picture shows."""

from collections.abc import Collection
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from bbsarray._checks import site_range
from bbsarray._model import boundary
from bbsarray._model.boundary import PERIODIC, VALID
from bbsarray._model.cells import checked_cells
from bbsarray._operators.solitons import UNFINISHED, soliton_sizes

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)

# A soliton's size may depend on sites right of the view. This many of them are looked at.
_MARGIN = 2**14
# Finding sizes holds whole rows, so it is given up where the view ends further in than this.
_LONGEST_SIZED_ROW = 2**24


def only(data: Labelled, dims: Collection[str]) -> Labelled:
    """`data` with no dimension but `dims`. The others must have one label each."""
    others = {dim: size for dim, size in data.sizes.items() if dim not in dims}
    if several := {dim: size for dim, size in others.items() if size != 1}:
        counts = " and ".join(f"{size:,} along {dim!r}" for dim, size in several.items())
        choice = ", ".join(f"{dim}=0" for dim in several)
        raise ValueError(
            f"this picture has room for one, and there are {counts}: "
            f"select one, as in `.isel({choice})`"
        )
    return data.isel(dict.fromkeys(others, 0))


def rows_and_view(eta: Any, sites: Any, *dims: str) -> tuple[xr.DataArray, range]:
    """`eta` over `dims` and `site` alone, and the labels of the sites to show."""
    if not isinstance(eta, xr.DataArray):
        hint = "pick a variable" if isinstance(eta, xr.Dataset) else "use `configuration`"
        raise TypeError(f"expected a configuration, not a {type(eta).__name__}: {hint}")
    labels = boundary.consecutive(eta, "site", 1)
    eta = only(eta, (*dims, "site")).transpose(..., "site")
    if "ragged" in eta.coords and not {"site", *VALID} <= set(eta.coords):
        raise ValueError(f"this ragged array has lost its valid sites. {boundary.ADVICE}")
    view = labels if sites is None else site_range(sites)
    if view.start < labels.start or view.stop > labels.stop:
        raise ValueError(
            f"sites {view.start} to {view[-1]} are not all in the array, "
            f"which has {labels.start} to {labels[-1]}"
        )
    return eta, view


def one_row(eta: Any, sites: Any, most_sites: int) -> tuple[xr.DataArray, range]:
    """The single row of `eta`, and the valid sites of it to show."""
    eta, view = rows_and_view(eta, sites)
    if "ragged" in eta.coords:
        start, stop = map(int, valid_range(eta, view))
        view = range(max(start, view.start), min(stop, view.stop))
    if not view:
        raise ValueError("this ragged row has no valid site to show")
    if len(view) > most_sites:
        raise ValueError(
            f"this picture shows up to {most_sites:,} sites, not {len(view):,}: "
            f"choose some, as in sites=range({view.start}, {view.start + 60})"
        )
    return eta, view


def valid_range(eta: xr.DataArray, view: range) -> tuple[xr.Variable, xr.Variable]:
    """Where the valid sites of each row start and stop."""
    if "ragged" in eta.coords:
        ends = [eta.coords.variables[name] for name in VALID]
    else:
        ends = [xr.Variable((), view.start), xr.Variable((), view.stop)]
    rows = {dim: size for dim, size in eta.sizes.items() if dim != "site"}
    return ends[0].set_dims(rows), ends[1].set_dims(rows)


def within(result: xr.DataArray, view: range) -> Any:
    """The data of `result` on the sites of `view`, still lazy if it was."""
    start = view.start - boundary.consecutive(result, "site", 1).start
    return result.variable.transpose(..., "site")[..., start : start + len(view)].data


def values(result: xr.DataArray, view: range) -> np.ndarray:
    return np.asarray(within(result, view))


def balls(eta: xr.DataArray, view: range) -> np.ndarray:
    return checked_cells(values(eta, view)).astype(bool)


def up_to(eta: xr.DataArray, view: range) -> xr.DataArray:
    """`eta` without the sites far to the right of `view`, which change nothing in it."""
    kind, labels = boundary.resolve(eta)
    return eta if kind == PERIODIC else eta.isel(site=slice(view.stop + _MARGIN - labels.start))


def sizes(eta: xr.DataArray, view: range) -> np.ndarray:
    """The soliton size at each site of `view`, or `UNFINISHED` where it is not known."""
    eta = up_to(eta, view)
    if eta.sizes["site"] > _LONGEST_SIZED_ROW:
        return np.full((*eta.shape[:-1], len(view)), UNFINISHED)
    return values(soliton_sizes(eta), view)
