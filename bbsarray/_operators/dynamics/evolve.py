"""Time evolution."""

import math

import numpy as np
import xarray as xr

from bbsarray._checks import require_memory, whole_number, whole_or_infinite
from bbsarray._model import recipe
from bbsarray._model.coordinates import VALID, axis
from bbsarray._model.rows import Rows
from bbsarray._operators.dynamics.growth import Grow, added_sites
from bbsarray._operators.dynamics.passes import Evolution
from bbsarray._operators.dynamics.times import kept_times
from bbsarray._operators.dynamics.trajectory import Trajectory
from bbsarray.errors import Advice, PythonAdvice


def evolve(
    eta: xr.DataArray,
    steps: int,
    *,
    capacity: float | None = None,
    every: int = 1,
    grow: Grow = None,
) -> xr.DataArray:
    """The trajectory under T_ℓ.

    In one step a carrier passes from left to right. It takes each ball while it has room, and
    drops one in each empty box while it has any.

    Parameters
    ----------
    eta : DataArray
        A configuration without a `time` dimension. Times count on from its scalar `time`, if any.
    steps : int
        The number of steps.
    capacity : int, optional
        ℓ, the most balls that the carrier holds. The default is infinite.
    every : int
        Keep the times 0, `every`, 2 `every`, ..., `steps`.
    grow : int or "auto", optional
        How many sites a finite configuration gains on the right. "auto" is eager and adds as few
        as are needed; it is the default in memory, and 0 is the default for lazy input. A ball
        that would fall off is an error.

    Returns
    -------
    DataArray
        uint8 over (..., time, site), with ℓ in ``attrs["capacity"]``. It is lazy if `eta` is.

    See Also
    --------
    jump : A late state without the steps before it.
    integrated_current : The balls that pass a site, without the trajectory.
    extend : More steps of a saved trajectory.

    References
    ----------
    D. Takahashi and J. Matsukidaira, "Box and ball system with a carrier and ultradiscrete
    modified KdV equation", J. Phys. A 30 (1997), L733.

    Examples
    --------
    >>> bbs.to_strings(bbs.evolve(bbs.configuration("110010"), 2))
    ['11001000', '00110100', '00001011']
    >>> bbs.to_strings(bbs.evolve(bbs.configuration("110", boundary="periodic"), 1, capacity=3))
    ['110', '011']
    """
    rows = Rows(eta)
    steps, every = whole_number(steps, "steps"), whole_number(every, "every", 1)
    limit = whole_or_infinite(capacity, "capacity", 1)
    times = kept_times(eta, steps, every)
    growth = added_sites(rows, grow, steps, limit)
    sites = range(rows.sites.start, rows.sites.stop + growth)
    if not rows.lazy:
        size = math.prod(rows.shape) * len(times) * len(sites)
        require_memory(
            size,
            f"a trajectory of {size:,} cells",
            Advice("use a larger {every}", every=...),
            PythonAdvice("`.chunk()` the input and `save` the result"),
        )
    trajectory = Trajectory(Evolution(rows, steps, every, limit, growth))

    coords = {"time": axis("time", times), **rows.site_coords(sites)}
    if rows.boundary.has_past:
        elapsed = xr.Variable("time", np.arange(0, steps + 1, every))
        coords |= recipe.after_evolve(eta, limit, elapsed)
    if rows.ragged:  # One pair for each row, as `concat` needs to keep them apart.
        sizes = {**dict(zip(rows.dims, rows.shape, strict=True)), "time": len(times)}
        coords |= {name: eta.coords.variables[name].set_dims(sizes) for name in VALID}
    run = rows.labelled("eta", trajectory.array(), ("time", "site"), coords)
    run.attrs["capacity"] = limit or "inf"
    if rows.follows_its_past:
        trajectory.vouch_for(run)
    return run
