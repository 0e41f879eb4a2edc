"""Exact results as labelled arrays."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from bbsarray._checks import require_memory
from bbsarray._measures.theory import broadening, hydrodynamics
from bbsarray._measures.theory.lengths import MeanLengths
from bbsarray._variables import described
from bbsarray.errors import LimitError

# Counts that are this much rarer than the likeliest one are left out.
_NEGLIGIBLE = 1e-30
# The most values that a law may have, since a convolution costs the product of two lengths.
_MOST_COUNTS = 400_000


def capacity_attrs(capacity: int | None) -> dict[str, object]:
    """The attribute that says for which capacity a result holds."""
    return {"capacity": "inf" if capacity is None else capacity}


def size_labels(count: int, *dims: str) -> dict[str, xr.Variable]:
    """The coordinate 1, ..., count for each of `dims`."""
    return {dim: xr.Variable(dim, np.arange(1, count + 1), described(dim)) for dim in dims}


def over_sizes(values: np.ndarray, name: str) -> xr.DataArray:
    """`values` as a DataArray called `name`, over the sizes k = 1, 2, ..."""
    return xr.DataArray(values, size_labels(len(values), "k"), "k", name, described(name))


def under_capacity(exact: xr.Dataset, lengths: MeanLengths, capacity: int) -> xr.Dataset:
    """`exact`, which holds for T∞, with its current and velocity replaced by T_`capacity`'s."""
    velocity = hydrodynamics.velocities(lengths, capacity)[: exact.sizes["k"]]
    changed = {
        "current": exact["soliton_density"].values * velocity,
        "velocity": np.where(exact["velocity"].isnull(), np.nan, velocity),
    }
    result = exact.assign_attrs(capacity_attrs(capacity))
    for name, values in changed.items():
        result[name] = ("k", values, described(name, capacity))
    return result


def coefficients(lengths: MeanLengths, occurs: np.ndarray, capacity: int | None) -> xr.Dataset:
    """The transport coefficients, for `Measure.transport`. `occurs` is q_k > 0 for each size."""
    count = len(occurs)
    velocity, weight = hydrodynamics.velocities(lengths, capacity), hydrodynamics.weights(lengths)
    diffusion = hydrodynamics.diffusions(lengths, capacity)
    ball_density = np.arange(1, len(velocity) + 1) * hydrodynamics.soliton_densities(lengths)
    with np.errstate(over="ignore"):
        sums = {
            "ball_current": np.sum(ball_density * velocity),
            "susceptibility": np.sum(weight),
            "current_variance": np.sum(weight * velocity),
            "drude_weight": np.sum(weight * velocity * velocity),
        }
    hydrodynamics.require_finite(list(sums.values()), "Drude weight")
    sums["ball_velocity"], sums["ball_diffusion"] = _tagged_ball(ball_density, velocity, weight)
    by_size = {"weight": weight[:count], "diffusion": np.where(occurs, diffusion[:count], np.nan)}
    variables = {name: xr.Variable((), sums[name], described(name, capacity)) for name in sums}
    for name, values in by_size.items():
        variables[name] = xr.Variable("k", values, described(name, capacity))
    return xr.Dataset(variables, size_labels(count, "k"), capacity_attrs(capacity))


def _tagged_ball(
    ball_density: np.ndarray, velocity: np.ndarray, weight: np.ndarray
) -> tuple[float, float]:
    """The velocity and the diffusion of a ball, from three arrays over the soliton sizes.

    A ball keeps its rank, so its displacement is a current divided by the density. Both results
    are NaN if there are no balls.
    """
    density = ball_density.sum()
    if not density:
        return np.nan, np.nan
    # Differences from the commonest size keep their digits at a low density.
    commonest = velocity[ball_density.argmax()]
    excess = np.sum(ball_density / density * (velocity - commonest))
    spread = np.sum(weight / density * abs(velocity - commonest - excess))
    return commonest + excess, spread / density


def correlation(
    lengths: MeanLengths, time: int, offsets: np.ndarray, capacity: int | None
) -> xr.DataArray:
    """The predicted covariance of two cells that lie `time` steps and `offsets` sites apart."""
    centres = hydrodynamics.velocities(lengths, capacity) * time
    variances = hydrodynamics.diffusions(lengths, capacity) * time
    values = broadening.peaks(offsets, hydrodynamics.weights(lengths), centres, variances)
    coords = {"offset": ("offset", offsets, described("site_offset"))}
    attrs = described("predicted_correlation", capacity) | capacity_attrs(capacity)
    return xr.DataArray(values, coords, "offset", "correlation", attrs)


class _Law(NamedTuple):
    """The chances of the counts `first`, `first + 1`, ..."""

    first: int
    chances: np.ndarray


def integrated_current_law(c: float, steps: int, capacity: int | None) -> xr.DataArray:
    """The chance that n balls pass a site in `steps` steps, over all `n` that are not negligible.

    The loads that pass at successive times are independent, with the weights c^n for n up to the
    capacity, where c = density / (1 − density).
    """
    largest = math.ceil(math.log(_NEGLIGIBLE) / math.log(c)) if c else 0
    largest = min(largest, capacity or largest)
    require_memory(24 * largest, "the law of the load", "use a density further from 1/2")
    weights = c ** np.arange(largest + 1)
    one_step = _Law(0, weights / weights.sum())

    total = _Law(0, np.ones(1))
    for digit in f"{steps:b}":  # A convolution power, by repeated squaring.
        total = _sum_of(total, total)
        if digit == "1":
            total = _sum_of(total, one_step)
    counts = ("n", total.first + np.arange(len(total.chances)), described("n", capacity))
    attrs = described("chance", capacity) | capacity_attrs(capacity)
    return xr.DataArray(total.chances, {"n": counts}, "n", "chance", attrs)


def _sum_of(one: _Law, other: _Law) -> _Law:
    """The law of the sum of two independent counts."""
    if min(len(one.chances), len(other.chances)) > _MOST_COUNTS // 2:
        raise LimitError(
            f"the law of the integrated current spreads over more than {_MOST_COUNTS:,} values",
            "use fewer steps",
            "use a density further from 1/2",
        )
    chances = np.convolve(one.chances, other.chances)
    kept = np.flatnonzero(chances > _NEGLIGIBLE * chances.max())
    return _Law(one.first + other.first + int(kept[0]), chances[kept[0] : kept[-1] + 1])
