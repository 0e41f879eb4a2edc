"""The statistics that a melting wall is predicted to have, in windows of its sites."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from bbsarray._checks import require_memory
from bbsarray._measures import DomainWall, broadening, plateaux, sampling
from bbsarray._operators.measurement.ratios import ratio_of_sums
from bbsarray._variables import STATISTICS
from bbsarray.errors import PythonAdvice

# A front reaches this many standard deviations, and this many typical excursions more.
_DEVIATIONS, _EXCURSIONS = 4, 2
# The fronts of ever larger sizes change the density less and less. They enter the prediction down
# to the first of these steps. Those of sizes that were not measured are marked down to the second.
_STEP_THAT_COUNTS, _STEP_THAT_IS_MARKED = 1e-12, 1e-6
_MEANS = [name for name, statistic in STATISTICS.items() if statistic.summed]


class Windows(NamedTuple):
    """When and where statistics were taken. The three broadcast against each other."""

    times: xr.Variable
    starts: xr.Variable
    lengths: xr.Variable


def predicted(
    wall: DomainWall,
    windows: Windows,
    max_size: int,
    run_capacity: int | None,
    capacity: int | None,
) -> xr.Dataset:
    """The statistics and `on_front`, over the dimensions of `windows` and `k`.

    The wall melts under T_`run_capacity`, and currents are measured under T_`capacity`. A mean
    passes from one plateau to the next as the density does.
    """
    stairs = plateaux.staircase(wall.left, wall.right, max_size, run_capacity)
    steps = abs(np.diff(stairs.density))
    fronts = max(max_size, int(np.flatnonzero(steps > _STEP_THAT_COUNTS).max(initial=0)) + 1)
    if run_capacity and run_capacity <= len(steps):
        fronts = run_capacity
    need = 64 * fronts * windows.times.size * windows.starts.size
    require_memory(need, f"predicting {fronts:,} fronts", PythonAdvice("select fewer times"))

    # Distances from the fronts to the edges of the windows, which lie between two sites.
    centres = xr.DataArray(stairs.velocity[:fronts], dims="front") * windows.times + 0.5
    widths = (xr.DataArray(stairs.diffusion[:fronts], dims="front") * windows.times) ** 0.5
    left = -centres + (windows.starts - 0.5)
    right = left + windows.lengths
    passed = xr.apply_ufunc(broadening.mean_step, left, right, widths)
    shares = -passed.pad(front=1, constant_values=(1, 0)).diff("front").rename(front="plateau")

    levels = _levels(wall, fronts + 1, max_size, run_capacity, capacity)
    means = {name: xr.dot(shares, levels[name], dim="plateau") for name in _MEANS}
    means["site_count"] = xr.DataArray(1.0)
    values = {name: ratio_of_sums(name, means, least=0) for name in STATISTICS}

    measured = np.arange(fronts) < max_size
    is_marked = steps[:fronts] > np.where(measured, _STEP_THAT_COUNTS, _STEP_THAT_IS_MARKED)
    if fronts == run_capacity and wall.left != wall.right:
        is_marked[-1] = True  # The sizes that share this front may change the density by nothing.
    reach = _DEVIATIONS * widths + _EXCURSIONS * sampling.excursion_scale(wall)
    near = (left < reach) & (right > -reach)
    return xr.Dataset({**values, "on_front": near.isel(front=is_marked).any("front")})


def _levels(
    wall: DomainWall, count: int, max_size: int, run_capacity: int | None, capacity: int | None
) -> xr.Dataset:
    """The exact means on the first `count` plateaux."""
    levels = []
    for plateau in range(count):
        measure = plateaux.plateau_measure(wall.left, wall.right, plateau, max_size, run_capacity)
        levels.append(measure.expected(max_size, capacity=capacity)[_MEANS])
    return xr.concat(levels, "plateau", data_vars="all")
