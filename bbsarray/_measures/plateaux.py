"""What a domain wall between the stationary measures `left` and `right` melts into."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from bbsarray._checks import require_memory
from bbsarray._measures import broadening, hydrodynamics, theory
from bbsarray._measures.base import Measure
from bbsarray._measures.gas import SolitonGas
from bbsarray._measures.labels import capacity_attrs, size_labels, theory_attrs
from bbsarray._variables import described


class Staircase(NamedTuple):
    """Plateaux and fronts from left to right. The last plateau is the right side."""

    density: np.ndarray  # of plateau n at [n]
    velocity: np.ndarray  # of front k at [k − 1]
    diffusion: np.ndarray  # likewise


def staircase(left: Measure, right: Measure, max_size: int, capacity: int | None) -> Staircase:
    """All plateaux and fronts that matter, and at least those up to `max_size`."""
    count = max(left._sizes_that_matter(max_size), right._sizes_that_matter(max_size))
    on_left, on_right = left._all_mean_lengths(count), right._all_mean_lengths(count)
    density = hydrodynamics.plateau_densities(on_left, on_right)
    density[min(capacity or count, count) :] = theory.statistics(on_right)["density"]
    return Staircase(density, *hydrodynamics.fronts(on_left, on_right, capacity))


def plateau_measure(
    left: Measure, right: Measure, plateau: int, max_size: int, capacity: int | None
) -> Measure:
    """The stationary state on a plateau, whose theory is accurate for the sizes up to `max_size`.

    Between the two sides it is a gas, which ends where larger solitons no longer matter.
    """
    if plateau == 0:
        return left
    if capacity is not None and plateau >= capacity:
        return right
    count = left._sizes_that_matter(max(plateau, max_size))
    require_memory(400 * count, f"a plateau with {count:,} sizes", "use a lower density")
    return SolitonGas(np.concatenate([right._q_values(plateau), left._q_values(count)[plateau:]]))


def table(left: Measure, right: Measure, count: int, capacity: int | None) -> xr.Dataset:
    """The result of `DomainWall.plateaux`, for the sizes up to `count`."""
    require_memory(8 * count**2, f"a table of {count:,} plateaux", "ask for fewer sizes")
    stairs = staircase(left, right, count, capacity)
    solitons = _soliton_densities(left._mean_lengths(count), right._mean_lengths(count), capacity)
    variables = {
        "density": xr.Variable("plateau", stairs.density[: count + 1], described("density")),
        "soliton_density": xr.Variable(("plateau", "k"), solitons, described("soliton_density")),
    }
    fronts = {"front_velocity": stairs.velocity, "front_diffusion": stairs.diffusion}
    for name, values in fronts.items():
        variables[name] = xr.Variable("k", values[:count], theory_attrs(name, capacity))
    plateau = xr.Variable("plateau", np.arange(count + 1), theory_attrs("plateau", capacity))
    coords = {"plateau": plateau, **size_labels(count, "k")}
    return xr.Dataset(variables, coords, capacity_attrs(capacity))


def profile(
    left: Measure, right: Measure, time: int, sites: np.ndarray, capacity: int | None
) -> xr.DataArray:
    """The result of `DomainWall.profile`."""
    stairs = staircase(left, right, 1, capacity)
    centres = stairs.velocity * time + 0.5
    values = broadening.steps(sites, stairs.density, centres, stairs.diffusion * time)
    attrs = theory_attrs("profile", capacity) | capacity_attrs(capacity)
    coords = {"site": ("site", sites, described("site"))}
    return xr.DataArray(values, coords, "site", "density", attrs)


def _soliton_densities(
    left: theory.MeanLengths, right: theory.MeanLengths, capacity: int | None
) -> np.ndarray:
    """ρ_k of plateau n at [n, k − 1]."""
    count = len(left.odds) - 1
    densities = np.tile(hydrodynamics.soliton_densities(right), (count + 1, 1))
    for plateau in range(min(capacity or count + 1, count + 1)):
        odds = [*right.odds[1 : plateau + 1].tolist(), *left.odds[plateau + 1 :].tolist()]
        lengths = theory.mean_lengths(odds, left.skip_excess[-1], left.skip_drop[-1])
        densities[plateau] = hydrodynamics.soliton_densities(lengths)
    return densities
