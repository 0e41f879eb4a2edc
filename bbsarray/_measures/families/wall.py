"""Two measures side by side, and the plateaux into which they melt."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from bbsarray._checks import carrier_capacity, require_memory, size_count
from bbsarray._measures.families.base import Parser
from bbsarray._measures.families.gas import SolitonGas
from bbsarray._measures.families.nonstationary import Inhomogeneous, MeasuredBins
from bbsarray._measures.families.piecewise import Pieces, require_stationary
from bbsarray._measures.families.stationary import Measure
from bbsarray._measures.theory import broadening, euler_scale, hydrodynamics
from bbsarray._measures.theory import lengths as theory
from bbsarray._measures.theory.euler_scale import DEVIATIONS, EXCURSIONS, MEANS, SMALLEST_STEP
from bbsarray._measures.theory.predictions import capacity_attrs, size_labels
from bbsarray._variables import described
from bbsarray.errors import PythonAdvice


class _Staircase(NamedTuple):
    """Plateaux and fronts from left to right. The last plateau is the right side."""

    density: np.ndarray  # of plateau n at [n]
    velocity: np.ndarray  # of front k at [k − 1]
    diffusion: np.ndarray  # likewise


@dataclass(frozen=True)
class DomainWall(Pieces):
    """`left` on the sites up to 0 and, independently, `right` on the others.

    A wall is not invariant: it melts into plateaux, which `plateaux` and `profile` predict. The
    exact theory of `Measure` belongs to its sides.

    Parameters
    ----------
    left, right : Bernoulli, Markov or SolitonGas
        The stationary measures of the two sides.

    See Also
    --------
    sample : Draw configurations from it.
    profile : The measured density of a melting wall.

    Examples
    --------
    >>> wall = bbs.DomainWall(bbs.SolitonGas([0.5]), bbs.Bernoulli(0))
    >>> int(bbs.sample(wall, range(-99, 101), seed=1).sel(site=slice(1, None)).sum())
    0
    """

    left: Measure
    right: Measure
    _syntax = "wall:LEFT/RIGHT"
    _edges = (0,)
    _has_plateaux = True
    _theory_advice = PythonAdvice("use its .left or .right"), PythonAdvice("its .plateaux")

    def __post_init__(self) -> None:
        require_stationary(self.left, "left")
        require_stationary(self.right, "right")

    def plateaux(self, max_size: int, *, capacity: int | None = None) -> xr.Dataset:
        """The stationary states into which the wall melts, and the fronts between them.

        Plateau n has the q_k of the right side for k ≤ n, and of the left side for k > n. Front k
        lies between the plateaux k − 1 and k. Under a capacity ℓ all sizes k ≥ ℓ share one front,
        so the fronts from ℓ on are equal, and the plateaux from ℓ on are the right side. A front
        is listed even if nothing changes across it.

        Parameters
        ----------
        max_size : int
            The largest soliton size k, and the last plateau.
        capacity : int, optional
            The carrier's capacity ℓ. By default it is unlimited.

        Returns
        -------
        xarray.Dataset
            `density` over `plateau`, where 0 is the left side; `soliton_density` over (`plateau`,
            `k`); `front_velocity` and `front_diffusion` over `k`. After t steps, front k is an
            error function of variance ``front_diffusion * t`` around ``front_velocity * t + 1/2``.

        See Also
        --------
        DomainWall.profile : The density over the sites.

        References
        ----------
        A. Kuniba, G. Misguich and V. Pasquier, "Generalized hydrodynamics in box-ball system", J.
        Phys. A 53, 404001 (2020).

        Examples
        --------
        >>> wall = bbs.DomainWall(bbs.Bernoulli(0.3), bbs.Bernoulli(0.1))
        >>> exact = wall.plateaux(3, capacity=3)
        >>> exact.density.values.round(4)
        array([0.3   , 0.252 , 0.2016, 0.1   ])
        >>> exact.front_velocity.values.round(4)
        array([0.7378, 2.0081, 3.439 ])
        """
        count, capacity = size_count(max_size), carrier_capacity(capacity)
        require_memory(8 * count**2, f"a table of {count:,} plateaux", "ask for fewer sizes")
        stairs = self._staircase(count, capacity)
        left, right = self.left._mean_lengths(count), self.right._mean_lengths(count)
        solitons = hydrodynamics.plateau_solitons(left, right, capacity)
        found = {
            "density": ("plateau", stairs.density[: count + 1]),
            "soliton_density": (("plateau", "k"), solitons),
            "front_velocity": ("k", stairs.velocity[:count]),
            "front_diffusion": ("k", stairs.diffusion[:count]),
        }
        variables = {name: (*each, described(name, capacity)) for name, each in found.items()}
        plateau = xr.Variable("plateau", np.arange(count + 1), described("plateau", capacity))
        coords = {"plateau": plateau, **size_labels(count, "k")}
        return xr.Dataset(variables, coords, capacity_attrs(capacity))

    profile = Inhomogeneous.profile  # Named here, so that the manual lists it.

    @classmethod
    def _from_text(cls, parameters: str, parse: Parser) -> "DomainWall":
        return cls(*map(parse, parameters.split("/")))

    @property
    def _measures(self) -> tuple[Measure, ...]:
        return self.left, self.right

    def _default_sites(self, count: int) -> range:
        return range(1 - count // 2, 1 - count // 2 + count)

    def _densities(self, time: int, sites: np.ndarray, capacity: int | None) -> np.ndarray:
        stairs = self._staircase(1, capacity)
        centres = stairs.velocity * time + 0.5
        return broadening.steps(sites, stairs.density, centres, stairs.diffusion * time)

    def _means_in_bins(
        self, bins: MeasuredBins, max_size: int, run_capacity: int | None, capacity: int | None
    ) -> xr.Dataset:
        stairs = self._staircase(max_size, run_capacity)
        steps = abs(np.diff(stairs.density))
        fronts = max(max_size, int(np.flatnonzero(steps > SMALLEST_STEP).max(initial=0)) + 1)
        if run_capacity and run_capacity <= len(steps):
            fronts = run_capacity
        need = 64 * fronts * bins.times.size * bins.starts.size
        require_memory(need, f"predicting {fronts:,} fronts", PythonAdvice("select fewer times"))

        # Distances from the fronts to the edges of the bins, which lie between two sites.
        centres = xr.DataArray(stairs.velocity[:fronts], dims="front") * bins.times + 0.5
        widths = (xr.DataArray(stairs.diffusion[:fronts], dims="front") * bins.times) ** 0.5
        left = -centres + (bins.starts - 0.5)
        right = left + bins.lengths
        # The share of each bin that lies right of each front, and then that on each plateau.
        passed = xr.apply_ufunc(broadening.mean_step, left, right, widths)
        shares = -passed.pad(front=1, constant_values=(1, 0)).diff("front").rename(front="plateau")

        # Every mean passes from one plateau to the next as the density does.
        states = (self._plateau(n, max_size, run_capacity) for n in range(fronts + 1))
        exact = [state.expected(max_size, capacity=capacity)[MEANS] for state in states]
        levels = xr.concat(exact, "plateau", data_vars="all")
        means = {name: xr.dot(shares, levels[name], dim="plateau") for name in MEANS}

        marked = euler_scale.is_marked(steps[:fronts], np.arange(1, fronts + 1), max_size)
        if fronts == run_capacity and self.left != self.right:
            # Several sizes share this front, and their changes of the density may cancel.
            marked[-1] = True
        radius = DEVIATIONS * widths + EXCURSIONS * self._excursion_scale()
        near = (left < radius) & (right > -radius)
        return xr.Dataset({**means, "on_front": near.isel(front=marked).any("front")})

    def _staircase(self, max_size: int, capacity: int | None) -> _Staircase:
        """All plateaux and fronts that are not negligible, and at least those up to `max_size`."""
        count = max(side._sizes_that_matter(max_size) for side in self._measures)
        left, right = (side._all_mean_lengths(count) for side in self._measures)
        density = hydrodynamics.plateau_densities(left, right)
        density[min(capacity or count, count) :] = theory.statistics(right)["density"]
        return _Staircase(density, *hydrodynamics.fronts(left, right, capacity))

    def _plateau(self, number: int, max_size: int, capacity: int | None) -> Measure:
        """The stationary measure on plateau `number`, accurate for the sizes up to `max_size`.

        Between the two sides it is a gas, which ends where larger solitons no longer matter.
        """
        if number == 0:
            return self.left
        if capacity is not None and number >= capacity:
            return self.right
        count = self.left._sizes_that_matter(max(number, max_size))
        require_memory(400 * count, f"a plateau with {count:,} sizes", "use a lower density")
        return SolitonGas([*self.right._q_values(number), *self.left._q_values(count)[number:]])
