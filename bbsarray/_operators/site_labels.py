"""Operators that move or crop the site labels, and the boundary with them."""

import dask
import numpy as np
import xarray as xr

from bbsarray._checks import site_range, whole_number
from bbsarray._model import boundary, coordinates
from bbsarray._model.coordinates import VALID, Labelled
from bbsarray._model.rows import Rows
from bbsarray.errors import InputError


def trim(eta: Labelled) -> Labelled:
    """Crop a ragged result to the sites that are valid in every row. Eager.

    It is for looking and exporting. Where it cuts rows on the left, operators refuse the result.

    Parameters
    ----------
    eta : DataArray or Dataset
        A result of `skip`, or of an operator after it. Any other comes back as it is.

    Returns
    -------
    DataArray or Dataset
        Without `valid_start` and `valid_stop`.

    See Also
    --------
    skip : Where ragged rows come from.

    Examples
    --------
    >>> bbs.trim(bbs.skip(bbs.configuration("110000", boundary="half-line"), 1)).values
    array([[1, 0, 0, 0]], dtype=uint8)
    """
    sites = coordinates.consecutive(eta, "site", 1)
    if not coordinates.is_ragged(eta):
        return eta
    if coordinates.starts_left_of_edge(eta, sites):
        raise InputError("this ragged array is padded on the left or relabelled")
    starts, stops = dask.compute(*(eta.coords[name].data for name in VALID))
    if not starts.size:
        raise InputError("the array has no row, and so no valid site")
    start, stop = max(int(starts.max()), sites.start), min(int(stops.min()), sites.stop)
    changed = {"left_edge": np.int64(start)} if (starts == start).all() else {}
    if "ring_size" in eta.coords:
        if stops.min() != stops.max():
            raise InputError(
                f"these rings have from {(stops - starts).min()} to {(stops - starts).max()} "
                "sites, and a cut ring is no ring",
                "select one row, and then trim",
            )
        changed["ring_size"] = np.int64((stops - starts).max())
    if stop <= start:
        raise InputError("no site is valid in every row", "select fewer rows")
    cropped = eta.drop_vars(VALID).assign_coords(ragged=False)
    return cropped.isel(site=slice(start - sites.start, stop - sites.start)).assign_coords(changed)


def shift(eta: xr.DataArray, y: int) -> xr.DataArray:
    """τ_y: move a configuration `y` sites to the left.

    What was at site x + y is now at site x. Only the labels move, and the boundary with them, so
    no site is lost.

    Parameters
    ----------
    eta : DataArray
        A configuration or a trajectory.
    y : int
        A negative number moves it to the right.

    Returns
    -------
    DataArray
        The same cells, on sites whose labels are lower by `y`.

    Examples
    --------
    >>> bbs.shift(bbs.configuration("0110"), 2).site.values
    array([-1,  0,  1,  2])
    """
    rows, y = Rows.of_any_rule(eta), whole_number(y, "y", None)
    coords = rows.site_coords(site_range(range(rows.sites.start - y, rows.sites.stop - y)))
    if rows.ragged:
        coords |= {name: eta.coords.variables[name] - y for name in VALID}
    return eta.drop_vars(boundary.COORDINATES, errors="ignore").assign_coords(coords)
