"""The time labels of an evolution."""

import numpy as np
import xarray as xr

from bbsarray._checks import LARGEST_LABEL, require_memory, whole_number
from bbsarray._model.coordinates import detail
from bbsarray.errors import Advice, InputError, PythonAdvice


def start_time(eta: xr.DataArray) -> int:
    """The scalar `time` of `eta`, or 0."""
    if "time" in eta.dims:
        raise InputError(
            "the input already has a dimension 'time'",
            PythonAdvice("pick one, as in `eta.isel(time=-1)`"),
        )
    if "time" not in eta.coords:
        return 0
    times = np.unique(detail(eta, "time").values)
    if len(times) != 1:
        advice = PythonAdvice("use `drop_vars('time')`")
        raise InputError("the rows are at different times", "pick one", advice)
    if isinstance(times[0], str) and times[0].removeprefix("-").isdecimal():
        return int(times[0])  # `jump` writes a time beyond int64 in digits.
    return whole_number(times[0], "the coordinate 'time'", None)


def kept_times(eta: xr.DataArray, steps: int, every: int) -> range:
    """Each `every`-th time of `steps` steps from that of `eta`, or up to it if `steps` < 0."""
    if steps % every:
        raise InputError(f"every={every} must divide steps={steps}")
    start = start_time(eta)
    if abs(start) + abs(steps) > LARGEST_LABEL:
        problem = f"times must lie within ±2**62, not at {start + steps}"
        raise InputError(problem, PythonAdvice("use `jump`"))
    times = range(start + min(steps, 0), start + max(steps, 0) + 1, every)
    advice = Advice("use a larger {every}", every=...)
    require_memory(16 * len(times), f"labelling {len(times):,} times", advice)
    return times
