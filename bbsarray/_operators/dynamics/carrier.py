"""The carrier along a row, and the row that it leaves behind."""

import numpy as np
import xarray as xr

from bbsarray._checks import whole_or_infinite
from bbsarray._chunked import tasks
from bbsarray._kernels.seats import seating
from bbsarray._model.recipe import Move
from bbsarray._model.rows import Rows


def carrier(eta: xr.DataArray, capacity: float | None = None) -> xr.DataArray:
    """W_ℓ, the load of the carrier after each site.

    The load after site x is the number of balls that one step of T_ℓ takes from x to x + 1. The
    default capacity is infinite, also for a trajectory that was made at another. For the flux of
    such a run, pass its capacity: ``carrier(run, run.attrs["capacity"])``.

    Parameters
    ----------
    eta : DataArray
        A configuration or a trajectory.
    capacity : int, optional
        ℓ. The default is infinite.

    Returns
    -------
    DataArray
        int32, with the dimensions of `eta`. Its `long_name` says the capacity.

    See Also
    --------
    integrated_current : The sum of the flux through a site over time.
    seats : The carrier, seat by seat.

    Examples
    --------
    >>> bbs.carrier(bbs.configuration("11011000"), 2).values
    array([[1, 2, 1, 2, 2, 1, 0, 0]], dtype=int32)
    """
    rows, limit = Rows(eta), whole_or_infinite(capacity, "capacity", 1)
    states = rows.seats.entering_with(limit)
    loads = rows.per_site("carrier", np.int32, seating.loads, rows.blocks, states, limit)
    loads.attrs["long_name"] += f" at capacity {limit or '∞'}"
    own = eta.attrs.get("capacity")
    if own is not None and str(own) != str(limit or "inf"):
        loads.attrs["long_name"] += f" (not the flux of this run at capacity {own})"
    return loads


def stepped(rows: Rows, capacity: int | None) -> Rows:
    """`rows` after one step, on the same sites and in the same blocks."""
    states = rows.seats.entering_with(capacity)
    blocks = tasks.apply(seating.stepped, rows.blocks, states, capacity)
    return rows.with_blocks(blocks, Move("evolve", capacity, 1))
