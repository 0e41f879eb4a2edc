"""Time evolution and its carrier."""

from typing import Any, Literal

import numpy as np
import xarray as xr

from bbsarray._checks import LARGEST_LABEL, require_memory, whole_number, whole_or_infinite
from bbsarray._kernels.seats import seating
from bbsarray._model import recipe
from bbsarray._model.boundary import FINITE, WHOLE_LINE
from bbsarray._model.coordinates import VALID, axis, detail
from bbsarray._model.rows import Rows
from bbsarray._operators.dynamics.stepping import Stepping


def evolve(
    eta: xr.DataArray,
    steps: int,
    *,
    capacity: float | None = None,
    every: int = 1,
    grow: int | Literal["auto"] | None = None,
) -> xr.DataArray:
    """The trajectory under T_ℓ, over (..., time, site).

    Parameters
    ----------
    eta : DataArray
        A configuration without a `time` dimension. Times count on from its scalar `time`, if any.
    steps : int
    capacity : int, optional
        ℓ. The default is infinite.
    every : int
        Keep the times 0, `every`, 2 `every`, ..., `steps`.
    grow : int or "auto", optional
        How many sites a finite configuration gains on the right. "auto" is eager and adds as few
        as are needed; it is the default in memory, and 0 is the default for lazy input. A ball
        that would fall off is an error.

    Examples
    --------
    >>> bbs.to_strings(bbs.evolve(bbs.configuration("110010"), 2))
    ['11001000', '00110100', '00001011']
    >>> bbs.to_strings(bbs.evolve(bbs.configuration("110", boundary="periodic"), 1, capacity=3))
    ['110', '011']
    """
    line = Rows(eta)
    steps, every = whole_number(steps, "steps"), whole_number(every, "every", 1)
    limit = whole_or_infinite(capacity, "capacity", 1)
    if steps % every:
        raise ValueError(f"every={every} must divide steps={steps}")
    start = start_time(eta)
    if abs(start) + steps > LARGEST_LABEL:
        raise ValueError(f"times must lie within ±2**62, not at {start + steps}: use `jump`")
    times = range(start, start + steps + 1, every)
    require_memory(16 * len(times), f"labelling {len(times):,} times", "use a larger `every`")

    growth = _growth(line, grow, steps, limit)
    data = Stepping(line, steps, every, limit, growth).trajectory()
    coords = line.site_coords(range(line.sites.start, line.sites.stop + growth))
    if line.boundary == WHOLE_LINE:
        elapsed = xr.Variable("time", np.arange(0, steps + 1, every))
        coords |= recipe.after_evolve(eta, limit, elapsed)
    if line.ragged:  # One pair for each row, as `concat` needs to keep them apart.
        rows = {**dict(zip(line.dims, line.shape, strict=True)), "time": len(times)}
        coords |= {name: coords[name].set_dims(rows) for name in VALID}
    run = line.labelled("eta", data, ("time", "site"), {"time": axis("time", times), **coords})
    run.attrs["capacity"] = limit or "inf"
    return run


def carrier(eta: xr.DataArray, capacity: float | None = None) -> xr.DataArray:
    """W_ℓ, the load of the carrier after each site. The default capacity ℓ is infinite.

    Examples
    --------
    >>> bbs.carrier(bbs.configuration("11011000"), 2).values
    array([[1, 2, 1, 2, 2, 1, 0, 0]], dtype=int32)
    """
    line, limit = Rows(eta), whole_or_infinite(capacity, "capacity", 1)
    states = line.seats.entering_with(limit)
    return line.per_site("carrier", np.int32, seating.loads, line.blocks, states, limit)


def start_time(eta: xr.DataArray) -> int:
    if "time" in eta.dims:
        raise ValueError(
            "the input already has a dimension 'time': pick one, as in `eta.isel(time=-1)`"
        )
    if "time" not in eta.coords:
        return 0
    times = np.unique(detail(eta, "time").values)
    if len(times) != 1:
        raise ValueError("the rows are at different times: pick one, or use `drop_vars('time')`")
    if isinstance(times[0], str) and times[0].removeprefix("-").isdecimal():
        return int(times[0])  # `jump` writes a time beyond int64 in digits.
    return whole_number(times[0], "the coordinate 'time'", None)


def _growth(line: Rows, grow: Any, steps: int, capacity: int | None) -> int:
    if grow is None:
        grow = "auto" if line.boundary == FINITE and not line.lazy else 0
    if isinstance(grow, str) and grow != "auto":
        raise ValueError(f'grow must be a number of sites or "auto", not {grow!r}')
    if not isinstance(grow, str) and whole_number(grow, "grow") == 0:
        return 0
    line.require("grow", FINITE)
    return Stepping.least_growth(line, steps, capacity) if grow == "auto" else int(grow)
