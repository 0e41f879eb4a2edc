"""The hydrodynamics of a stationary measure, as labelled arrays."""

import numpy as np
import xarray as xr

from bbsarray._measures import broadening, hydrodynamics
from bbsarray._measures.labels import capacity_attrs, size_labels, theory_attrs
from bbsarray._measures.theory import MeanLengths
from bbsarray._variables import described


def under_capacity(exact: xr.Dataset, lengths: MeanLengths, capacity: int) -> xr.Dataset:
    """The exact statistics of T∞, with the current and the velocity of a finite capacity."""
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
    """The result of `Measure.transport`. `occurs` has one entry for each size that is asked for."""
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
    by_size = {"weight": weight[:count], "diffusion": np.where(occurs, diffusion[:count], np.nan)}
    variables = {name: xr.Variable((), sums[name], theory_attrs(name, capacity)) for name in sums}
    for name, values in by_size.items():
        variables[name] = xr.Variable("k", values, theory_attrs(name, capacity))
    return xr.Dataset(variables, size_labels(count, "k"), capacity_attrs(capacity))


def correlation(
    lengths: MeanLengths, time: int, offsets: np.ndarray, capacity: int | None
) -> xr.DataArray:
    """The result of `Measure.correlation`."""
    centres = hydrodynamics.velocities(lengths, capacity) * time
    variances = hydrodynamics.diffusions(lengths, capacity) * time
    values = broadening.peaks(offsets, hydrodynamics.weights(lengths), centres, variances)
    coords = {"offset": ("offset", offsets, theory_attrs("offset", capacity))}
    attrs = theory_attrs("correlation", capacity) | capacity_attrs(capacity)
    return xr.DataArray(values, coords, "offset", "correlation", attrs)
