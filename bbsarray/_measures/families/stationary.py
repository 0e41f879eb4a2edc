"""The exact theory that every stationary measure has."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from typing import TypeGuard

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bbsarray._checks import carrier_capacity, require_memory, size_count
from bbsarray._measures.families.base import BallMeasure
from bbsarray._measures.parameters import positions, step_count
from bbsarray._measures.theory import lengths as theory
from bbsarray._measures.theory import predictions
from bbsarray._measures.theory.excursions import soliton_sizes
from bbsarray._measures.theory.predictions import over_sizes, size_labels
from bbsarray._variables import STATISTICS, described


class Measure(BallMeasure):
    """A law of random configurations, and the exact theory of the stationary ones.

    `Bernoulli`, `Markov` and `SolitonGas` are invariant under shifts and under the dynamics, and
    have all the methods here. `DomainWall`, `Piecewise`, `DensityProfile` and `Categorical` are not
    invariant and have none of them. ``isinstance`` counts them as measures too, since `sample`
    draws from them.

    Measures are immutable values. The class is not meant to be subclassed.

    See Also
    --------
    sample : Draw configurations from a measure.
    compare : Set measured statistics against a measure's exact values.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Section 5.

    Examples
    --------
    >>> isinstance(bbs.Bernoulli(0.25), bbs.Measure)
    True
    """

    _has_palm = True

    def q(self, max_size: int) -> xr.DataArray:
        """q_k over `k`: a k-slot holds n solitons with chance (1 − q_k) q_k^n.

        Parameters
        ----------
        max_size : int
            The largest soliton size k.

        Returns
        -------
        xarray.DataArray
            Over `k`.

        See Also
        --------
        Measure.alpha : The same measure in other parameters.
        slots : The number of solitons in each slot.

        References
        ----------
        H. Suda, "Seat number configuration of the box-ball system, and its relation to the
        10-elimination and invariant measures", arXiv:2312.15358 (version 4), Section 5.1 and Remark
        5.8.

        Examples
        --------
        >>> bbs.Bernoulli(0.25).q(3).values.round(4)
        array([0.1875, 0.0533, 0.0169])
        """
        return over_sizes(self._q_values(size_count(max_size)), "q")

    def alpha(self, max_size: int) -> xr.DataArray:
        """α_k over `k`: the chance of an excursion has one factor α_k for each k-soliton.

        Parameters
        ----------
        max_size : int
            The largest soliton size k.

        Returns
        -------
        xarray.DataArray
            Over `k`.

        See Also
        --------
        SolitonGas.from_alpha : The gas with given weights.

        References
        ----------
        H. Suda, "Seat number configuration of the box-ball system, and its relation to the
        10-elimination and invariant measures", arXiv:2312.15358 (version 4), Section 5.1.

        Examples
        --------
        >>> bbs.Markov(0.25, 0.5).alpha(2).values
        array([0.125   , 0.046875])
        """
        return over_sizes(self._alpha_values(size_count(max_size)), "alpha")

    @abstractmethod
    def skip(self, k: int) -> "Measure":
        """θ^k: the measure of `bbs.skip(eta, k)` away from the origin, with q_{k+1}, q_{k+2}, ...

        Parameters
        ----------
        k : int
            The largest size that is removed.

        Returns
        -------
        Markov or SolitonGas
            A gas for a gas, and a chain for a Bernoulli or Markov measure.

        See Also
        --------
        Measure.skip_weights : How the law differs around the origin.

        References
        ----------
        H. Suda, "Seat number configuration of the box-ball system, and its relation to the
        10-elimination and invariant measures", arXiv:2312.15358 (version 4), Theorems 5.10 and
        5.16.

        Examples
        --------
        >>> bbs.SolitonGas([0.2, 0.1, 0.05]).skip(1)
        SolitonGas(q=[0.1, 0.05])
        """

    @abstractmethod
    def cutoff(self, k: int) -> "Measure":
        """C_k: the measure with the same q_1, ..., q_k and no larger soliton.

        Parameters
        ----------
        k : int
            The largest size that is kept.

        Returns
        -------
        SolitonGas
            With at most k sizes.

        See Also
        --------
        Measure.skip : The measure without the small sizes.

        Examples
        --------
        >>> bbs.SolitonGas([0.2, 0.1, 0.05]).cutoff(2)
        SolitonGas(q=[0.2, 0.1])
        """

    def expected(self, max_size: int, *, capacity: int | None = None) -> xr.Dataset:
        """The exact values of the variables of `bbs.statistics`.

        Parameters
        ----------
        max_size : int
            The largest soliton size k.
        capacity : int, optional
            The carrier's capacity ℓ. By default it is unlimited.
            Only `current` and `velocity` depend on it.

        Returns
        -------
        xarray.Dataset
            Single numbers:

            - `density`, `record_density`: the balls and the records for each site.
            - `mean_excursion`: the mean distance from one record to the next.

            Over `k`:

            - `seat_occupancy`: the chance that seat k is occupied.
            - `carrier_load`: the mean load of a carrier with capacity k.
            - `soliton_density`: the k-solitons for each site.
            - `hole_density`: the k-slots for each site. These are the places where a k-soliton
              can be inserted, and not the empty boxes.
            - `current`: the k-solitons that pass a site in a step.
            - `velocity`: their mean speed. It is NaN for the sizes that never occur.
            - `q`: the parameter q_k.

            A finite capacity is kept in ``attrs["capacity"]``.

        See Also
        --------
        compare : Set measured values against these.

        References
        ----------
        H. Suda, "Seat number configuration of the box-ball system, and its relation to the
        10-elimination and invariant measures", arXiv:2312.15358 (version 4), Propositions 5.21,
        5.23 and 5.24, and Remark 5.26.

        Examples
        --------
        >>> bbs.Markov(0.25, 0.5).expected(3).velocity.values.round(5)
        array([0.5    , 1.45455, 2.87097])
        >>> bbs.Bernoulli(0.25).expected(4, capacity=3).velocity.values.round(5)
        array([0.82   , 2.34286, 4.2    , 4.2    ])
        """
        count, capacity = size_count(max_size), carrier_capacity(capacity)
        values = theory.statistics(self._mean_lengths(count)) | {"q": self._q_values(count)}
        values["velocity"][~self._occurs(count)] = np.nan
        variables = {
            name: (each.dims, values[name], described(name)) for name, each in STATISTICS.items()
        }
        exact = xr.Dataset(variables, size_labels(count, "k"))
        if capacity is None:
            return exact
        # The mean lengths account for all larger solitons, so no size above the capacity is needed.
        sizes = max(count, min(capacity, self._sizes_that_matter(0)))
        return predictions.under_capacity(exact, self._all_mean_lengths(sizes), capacity)

    def transport(self, max_size: int, *, capacity: int | None = None) -> xr.Dataset:
        """The ball current, its fluctuations, and the motion of tagged balls and solitons.

        Parameters
        ----------
        max_size : int
            The largest size for `weight` and `diffusion`. The other variables are sums over all
            sizes, whatever it is.
        capacity : int, optional
            The carrier's capacity ℓ. By default it is unlimited.

        Returns
        -------
        xarray.Dataset
            With N_t the number of balls that pass a site in t steps:

            - `ball_current`: the mean of N_t / t.
            - `susceptibility`: the variance of the number of balls on a long stretch, per site.
            - `current_variance`: the limit of Var N_t / t.
            - `drude_weight`: the limit of the second moment of `correlation`, divided by t².
            - `ball_velocity`, `ball_diffusion`: the limits of the mean and of the variance of a
              tagged ball's displacement, divided by t. They are NaN if there are no balls.
            - `weight`, over `k`: the area of the k-solitons' peak in `correlation`.
            - `diffusion`, over `k`: the limit of Var(displacement) / t for a k-soliton. It is
              NaN for the sizes that never occur.

        See Also
        --------
        integrated_current : Measure N_t.
        tagged_ball, tagged_soliton : Measure the displacements.
        Measure.correlation : The peaks over the offsets.

        References
        ----------
        A. Kuniba, G. Misguich and V. Pasquier, "Current correlations, Drude weights and large
        deviations in a box-ball system", J. Phys. A 55, 244006 (2022), arXiv:2201.13126.

        Examples
        --------
        >>> exact = bbs.Bernoulli(0.25).transport(3, capacity=3)
        >>> round(float(exact.ball_current), 9), round(float(exact.current_variance), 9)
        (0.45, 0.5475)
        >>> exact.diffusion.values.round(4)
        array([0.2628, 1.6113, 3.84  ])
        """
        count, capacity = size_count(max_size), carrier_capacity(capacity)
        lengths = self._all_mean_lengths(self._sizes_that_matter(count))
        return predictions.coefficients(lengths, self._occurs(count), capacity)

    def correlation(
        self, time: int, offsets: range | ArrayLike, *, capacity: int | None = None
    ) -> xr.DataArray:
        """The covariance of η_t(x + offset) with η_0(x), as predicted for late times.

        Each size k gives a normal peak of area w_k, mean v_k t and variance D_k t. A peak that is
        narrower than a site keeps its area, on the nearest offsets. Measured values alternate
        between even and odd offsets, and this is their mean.

        Parameters
        ----------
        time : int
            The number of steps t between the two configurations.
        offsets : range or sequence of int
            The distances in sites, positive to the right.
        capacity : int, optional
            The carrier's capacity ℓ. By default it is unlimited.

        Returns
        -------
        xarray.DataArray
            Over `offset`.

        See Also
        --------
        bbsarray.correlation : Measure it.
        Measure.transport : The areas and the diffusions of the peaks.

        References
        ----------
        A. Kuniba, G. Misguich and V. Pasquier, "Current correlations, Drude weights and large
        deviations in a box-ball system", J. Phys. A 55, 244006 (2022), arXiv:2201.13126.

        Examples
        --------
        >>> predicted = bbs.Bernoulli(0.25).correlation(100, range(600), capacity=3)
        >>> int(predicted.idxmax()), round(float(predicted.sum()), 9)
        (82, 0.1875)
        """
        time, labels = step_count(time), positions(offsets, "offsets")
        lengths = self._all_mean_lengths(self._sizes_that_matter(1))
        return predictions.correlation(lengths, time, labels, carrier_capacity(capacity))

    def seat_correlation(self, max_seat: int) -> xr.DataArray:
        """E[𝒲_k 𝒲_l] over `seat` and `other_seat`: the chance that both seats are occupied.

        Parameters
        ----------
        max_seat : int
            The largest seat number.

        Returns
        -------
        xarray.DataArray
            Over (`seat`, `other_seat`).

        See Also
        --------
        bbsarray.seat_correlation : Measure it.

        References
        ----------
        H. Suda, "Seat number configuration of the box-ball system, and its relation to the
        10-elimination and invariant measures", arXiv:2312.15358 (version 4), Proposition 5.22, with
        the correction that the manual gives under Formulas.

        Examples
        --------
        >>> both = bbs.Markov(0.25, 0.5).seat_correlation(5)
        >>> round(float(both.sel(seat=2, other_seat=5)), 5)
        0.08042
        """
        count = size_count(max_seat, "max_seat")
        require_memory(8 * count**2, f"the correlation of {count:,} seats", "ask for fewer seats")
        values = theory.seat_correlation(self._mean_lengths(count - 1))
        dims, name = ("seat", "other_seat"), "seat_correlation"
        return xr.DataArray(values, size_labels(count, *dims), dims, name, described(name))

    def mean_offset(self, max_size: int) -> xr.DataArray:
        """E[o_k] = −2 E[W_k] over `k`: the mean of `bbs.offset` on the whole line.

        Parameters
        ----------
        max_size : int
            The largest soliton size k.

        Returns
        -------
        xarray.DataArray
            Over `k`.

        See Also
        --------
        offset : Measure it.

        References
        ----------
        H. Suda, "Seat number configuration of the box-ball system, and its relation to the
        10-elimination and invariant measures", arXiv:2312.15358 (version 4), Remarks 4.6 and
        5.27.

        Examples
        --------
        >>> bbs.Bernoulli(0.25).mean_offset(1).values
        array([-0.5])
        """
        return over_sizes(-2 * self.expected(max_size).carrier_load.values, "offset")

    def skip_weights(self, k: int) -> xr.DataArray:
        """The law of ψ = `bbs.skip(eta, k)` around the origin, as weights on `self.skip(k)`.

        The mean of f(ψ) on the event η(0) = `original` is the mean of
        f(ψ) × weights[`original`, ψ(0), ψ(1)] under `self.skip(k)`. The dimensions are `original`,
        `at_0` and `at_1`, each labelled 0 and 1. Sum over `original` for the law of ψ alone.

        Parameters
        ----------
        k : int
            The largest size that is removed.

        Returns
        -------
        xarray.DataArray
            Over (`original`, `at_0`, `at_1`).

        See Also
        --------
        Measure.skip : The law away from the origin.

        References
        ----------
        H. Suda, "Seat number configuration of the box-ball system, and its relation to the
        10-elimination and invariant measures", arXiv:2312.15358 (version 4), Theorem 5.10, and
        Proposition 5.12 with the correction that the manual gives under Formulas.

        Examples
        --------
        >>> bbs.Bernoulli(0.25).skip_weights(1).sum("original").values.round(4)
        array([[0.9135, 1.5385],
               [1.5385, 0.9135]])
        """
        values = theory.skip_weights(self._mean_lengths(size_count(k, "k", 0)))
        coords = [(dim, [0, 1]) for dim in ("original", "at_0", "at_1")]
        attrs = described("skip_weights")
        return xr.DataArray(values, coords, name="skip_weights", attrs=attrs)

    def continued_fraction(self, max_size: int) -> xr.DataArray:
        """F_k = 2 / (1 − q_k) − 1 / F_{k+1} over `k`. The product of all is the mean excursion.

        F_k is the factor by which the mean excursion shrinks from a (k − 1)-skip to a k-skip.

        Parameters
        ----------
        max_size : int
            The largest soliton size k.

        Returns
        -------
        xarray.DataArray
            Over `k`.

        References
        ----------
        H. Suda, "Seat number configuration of the box-ball system, and its relation to the
        10-elimination and invariant measures", arXiv:2312.15358 (version 4), Proposition 5.11.

        Examples
        --------
        >>> round(float(bbs.Bernoulli(0.25).continued_fraction(40).prod()), 12)
        2.0
        """
        lengths = self._mean_lengths(size_count(max_size)).after_skip
        return over_sizes(lengths[:-1] / lengths[1:], "continued_fraction")

    @abstractmethod
    def partition_function(self) -> float:
        """Z = Π 1 / (1 − q_k): the sum over all excursions of their products of α_k.

        Returns
        -------
        float
            At least 1. Its inverse is the chance that a record is followed by another.

        See Also
        --------
        Measure.excursion_probability : The chance of one excursion.

        Examples
        --------
        >>> bbs.SolitonGas([0.5, 0.2]).partition_function()
        2.5
        """

    def excursion_probability(self, excursion: str | Iterable[int]) -> float:
        """The chance that `excursion` runs from a given record to just before the next one.

        Parameters
        ----------
        excursion : str or sequence of int
            A record (0), and the cells up to the next record.

        Returns
        -------
        float
            The product of its weights α_k, divided by the partition function.

        See Also
        --------
        count_excursions : How many excursions hold the same solitons.

        References
        ----------
        H. Suda, "Seat number configuration of the box-ball system, and its relation to the
        10-elimination and invariant measures", arXiv:2312.15358 (version 4), Section 5.1.

        Examples
        --------
        >>> bbs.SolitonGas([0.5, 0.25]).excursion_probability("010")
        0.1875
        """
        sizes = soliton_sizes(excursion)
        alpha = self._alpha_values(max(sizes, default=1))
        weight = math.prod(float(alpha[k - 1]) ** count for k, count in sizes.items())
        return weight / self.partition_function()

    @abstractmethod
    def _q_values(self, count: int) -> np.ndarray:
        """q_1, ..., q_count, where a k-slot holds n solitons with chance (1 − q_k) q_k^n."""

    @abstractmethod
    def _alpha_values(self, count: int) -> np.ndarray:
        """α_1, ..., α_count, where each k-soliton gives an excursion's chance a factor α_k."""

    @abstractmethod
    def _mean_lengths(self, count: int) -> theory.MeanLengths:
        """The mean excursion lengths for k = 0, ..., count. Larger solitons are accounted for."""

    @abstractmethod
    def _sizes_that_matter(self, count: int) -> int:
        """How many sizes, at least `count`, a sum over all sizes needs to be exact in floats."""

    def _all_mean_lengths(self, count: int) -> theory.MeanLengths:
        """The mean excursion lengths for k = 0, ..., count. Refuse a count too big for memory."""
        what = f"a sum over {count:,} soliton sizes"
        require_memory(400 * count, what, "use a measure with shorter excursions")
        return self._mean_lengths(count)

    def _occurs(self, count: int) -> np.ndarray:
        """Whether q_k > 0, for k = 1, ..., `count`, even where q_k is too small for a float."""
        return self._q_values(count) > 0

    def _current_law(self, steps: int, capacity: int | None) -> xr.DataArray | None:
        """The exact law of the integrated current over `n`, or None if it is not known."""
        return None

    @abstractmethod
    def _excursion_variance(self) -> float:
        """The variance of the length of an excursion."""

    @abstractmethod
    def _stationary_load_bound(self, chance: float) -> int:
        """A load that the carrier exceeds at a site with at most `chance`, without `palm`."""

    def _load_bound(self, chance: float, palm: bool) -> int:
        # Conditioning on a record divides the chance of any event by at most that of a record.
        return self._stationary_load_bound(chance * self._record_density() if palm else chance)

    def _mean_excursion(self) -> float:
        return float(self._mean_lengths(0).after_skip[0])

    def _record_density(self) -> float:
        return 1 / self._mean_excursion()

    def _excursion_scale(self) -> float:
        mean = self._mean_excursion()
        return mean + self._excursion_variance() / mean


def is_stationary(measure: object) -> TypeGuard[Measure]:
    """Whether `measure` inherits from `Measure`. `isinstance` admits nonstationary ones too."""
    return Measure in type(measure).__mro__
