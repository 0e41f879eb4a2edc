"""Checking the data of a picture, and choosing the rows and the sites that it shows."""

from collections.abc import Collection

import numpy as np
import xarray as xr

from bbsarray._checks import checked_cells, site_range, whole_number
from bbsarray._chunked.tasks import Array
from bbsarray._model import boundary, coordinates
from bbsarray._model.boundary import FINITE, HALF_LINE
from bbsarray._model.coordinates import VALID, Labelled
from bbsarray._model.rule import rule_of
from bbsarray._operators.seats import records
from bbsarray._operators.solitons.decomposition import UNFINISHED, sizes_at_sites
from bbsarray._reader.from_data import configuration
from bbsarray.errors import Advice, InputError, PythonAdvice

Sites = int | range | slice | None

# A soliton may reach out of the view. This many sites on each side of it are looked at.
_EXTRA_SITES = 2**14
_LONGEST_WHOLE_ROW = 2**24


def only(data: Labelled, dims: Collection[str]) -> Labelled:
    """`data` with no dimension but `dims`. The others must have one label each."""
    others = {dim: size for dim, size in data.sizes.items() if dim not in dims}
    if several := {dim: size for dim, size in others.items() if size != 1}:
        counts = " and ".join(f"{size:,} along {dim!r}" for dim, size in several.items())
        choice = ", ".join(f"{dim}=0" for dim in several)
        raise InputError(
            f"this picture has room for one, and there are {counts}",
            PythonAdvice(f"select one, as in `.isel({choice})`"),
        )
    return data.isel(dict.fromkeys(others, 0))


def bin_lengths(profiles: xr.Dataset) -> np.ndarray:
    """The number of sites in each bin of a result of `profile`. The last may have fewer."""
    firsts = profiles["site"].values
    gaps = abs(np.diff(firsts))
    bin_size = profiles.attrs.get("window", gaps.min() if len(gaps) else 1)
    return np.minimum(bin_size, profiles.attrs.get("last_site", np.inf) + 1 - firsts)


def rows_and_view(eta: xr.DataArray, sites: Sites, *dims: str) -> tuple[xr.DataArray, range]:
    """`eta` over `dims` and `site` alone, and the labels of the sites to show."""
    coordinates.require_data_array(eta)
    labels = coordinates.consecutive(eta, "site", 1)
    eta = only(eta, (*dims, "site")).transpose(..., "site")
    coordinates.is_ragged(eta)  # Refuses one that has lost its valid sites.
    view = _labels_meant(sites, labels)
    if view.start < labels.start or view.stop > labels.stop:
        raise InputError(
            f"sites {view.start} to {view[-1]} are not all in the array, "
            f"which has {labels.start} to {labels[-1]}"
        )
    return eta, view


def _labels_meant(sites: Sites, labels: range) -> range:
    """The labels that `sites` means. A slice is read as `sel` reads it."""
    if sites is None:
        return labels
    if not isinstance(sites, slice):
        return site_range(sites)
    if sites.step not in (None, 1):
        raise InputError(f"a slice of sites must have step 1, not {sites.step!r}")
    first = labels[0] if sites.start is None else whole_number(sites.start, "a site", None)
    last = labels[-1] if sites.stop is None else whole_number(sites.stop, "a site", None)
    if view := range(max(first, labels[0]), min(last, labels[-1]) + 1):
        return view
    raise InputError(
        f"no site from {first} to {last} is in the array, which has {labels[0]} to {labels[-1]}"
    )


def one_row(picture: str, eta: xr.DataArray, sites: Sites, most: int) -> tuple[xr.DataArray, range]:
    """`eta` as one row, and its valid `sites`. Refuse other rules, or more sites than `most`."""
    rule_of(eta).require_basic(picture)
    eta, view = rows_and_view(eta, sites)
    if coordinates.is_ragged(eta):
        start, stop = map(int, valid_range(eta, view))
        view = range(max(start, view.start), min(stop, view.stop))
    if not view:
        raise InputError("this ragged row has no valid site to show")
    if len(view) > most:
        raise InputError(
            f"this picture shows up to {most:,} sites, not {len(view):,}",
            Advice("choose some, as in {sites}", sites=view[:60]),
        )
    return eta, view


def valid_range(eta: xr.DataArray, view: range) -> tuple[xr.Variable, xr.Variable]:
    """Where the valid sites of each row start and stop. For rows that are not ragged, `view`."""
    if coordinates.is_ragged(eta):
        ends = [eta.coords.variables[name] for name in VALID]
    else:
        ends = [xr.Variable((), view.start), xr.Variable((), view.stop)]
    rows = {dim: size for dim, size in eta.sizes.items() if dim != "site"}
    return ends[0].set_dims(rows), ends[1].set_dims(rows)


def within(result: xr.DataArray, view: range) -> Array:
    """The data of `result` on the sites of `view`, still lazy if it was."""
    start = view.start - coordinates.consecutive(result, "site", 1).start
    return result.variable.transpose(..., "site")[..., start : start + len(view)].data


def values(result: xr.DataArray, view: range) -> np.ndarray:
    """The data of `result` on the sites of `view`, in memory."""
    return np.asarray(within(result, view))


def balls(eta: xr.DataArray, view: range) -> np.ndarray:
    """Whether each site of `view` holds a ball, over (..., site)."""
    return checked_cells(values(eta, view)).astype(bool)


def up_to(eta: xr.DataArray, view: range) -> xr.DataArray:
    """`eta` without the sites far to the right of `view`, which change nothing in it."""
    kind, labels = boundary.resolve(eta)
    return eta if kind.wraps else eta.isel(site=slice(view.stop + _EXTRA_SITES - labels.start))


def around(eta: xr.DataArray, view: range) -> xr.DataArray | None:
    """Rows that have the same solitons in `view` as `eta`, and are short enough for memory.

    It is None for a very long row that cannot be cut, such as a ring.
    """
    eta = up_to(eta, view)
    kind, labels = boundary.resolve(eta)
    start = view.start - _EXTRA_SITES
    if start > labels.start and not kind.wraps and not coordinates.is_ragged(eta):
        # Nothing left of a record matters to the solitons on its right.
        is_record = values(records(eta), range(start, view.start))
        if is_record.any(axis=-1).all():
            cells = values(eta, range(start, labels.stop)).copy()
            before_first_record = ~np.logical_or.accumulate(is_record, axis=-1)
            cells[..., :_EXTRA_SITES][before_first_record] = 0
            right = FINITE if kind.empty_right else HALF_LINE
            near = configuration(cells, boundary=right.name, first_site=start)
            return near if eta.ndim > 1 else near.isel(sample=0)
    return eta if len(labels) <= _LONGEST_WHOLE_ROW else None


def sizes(eta: xr.DataArray, view: range) -> np.ndarray:
    """The soliton size at each site of `view`, or `UNFINISHED` where it is not known."""
    near = around(eta, view)
    if near is None:
        return np.full((*eta.shape[:-1], len(view)), UNFINISHED)
    return values(sizes_at_sites(near, warns=False), view)
