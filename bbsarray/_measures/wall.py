"""Two measures side by side."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bbsarray._checks import site_range
from bbsarray._measures import plateaux
from bbsarray._measures.base import Measure
from bbsarray._measures.chains import Chain
from bbsarray._measures.gas import SolitonGas
from bbsarray._measures.not_invariant import missing_attribute
from bbsarray._measures.parameters import carrier_capacity, positions, size_count, step_count
from bbsarray.errors import InputTypeError, PythonAdvice


@dataclass(frozen=True)
class DomainWall:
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

    def __post_init__(self) -> None:
        for name, side in (("left", self.left), ("right", self.right)):
            if not isinstance(side, Chain | SolitonGas):
                raise InputTypeError(
                    f"{name} must be a Bernoulli, Markov or SolitonGas, not {side!r}"
                )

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
        count = size_count(max_size, "max_size")
        return plateaux.table(self.left, self.right, count, carrier_capacity(capacity))

    def profile(
        self, time: int, sites: int | range | ArrayLike, *, capacity: int | None = None
    ) -> xr.DataArray:
        """The ball density of the melting wall, as predicted for late times.

        It includes the fronts of all sizes, each broadened by its diffusion.

        Parameters
        ----------
        time : int
            The number of steps.
        sites : int, range or sequence of int
            A count, for sites 1 to n, or the site labels.
        capacity : int, optional
            The carrier's capacity ℓ. By default it is unlimited.

        Returns
        -------
        xarray.DataArray
            Over `site`.

        See Also
        --------
        bbsarray.profile : Measure it.
        DomainWall.plateaux : The levels, and the velocities and widths of the fronts.

        References
        ----------
        A. Kuniba, G. Misguich and V. Pasquier, "Generalized hydrodynamics in box-ball system", J.
        Phys. A 53, 404001 (2020).

        Examples
        --------
        >>> wall = bbs.DomainWall(bbs.Bernoulli(0.25), bbs.Bernoulli(0))
        >>> wall.profile(400, range(0, 1000, 160)).values.round(3)
        array([0.25 , 0.25 , 0.201, 0.149, 0.149, 0.077, 0.077])
        """
        is_count = not isinstance(sites, range) and np.ndim(sites) == 0
        labels = positions(site_range(sites) if is_count else sites, "sites")
        time, capacity = step_count(time), carrier_capacity(capacity)
        return plateaux.profile(self.left, self.right, time, labels, capacity)

    if not TYPE_CHECKING:  # A type checker would take it that a wall has every attribute.

        def __getattr__(self, name: str) -> NoReturn:
            missing_attribute(
                self, name, PythonAdvice("use its .left or .right"), PythonAdvice("its .plateaux")
            )


Measure.register(DomainWall)
