"""What every measure can be asked."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bbsarray._checks import require_memory
from bbsarray._measures import theory
from bbsarray._measures.excursions import soliton_sizes
from bbsarray._measures.parameters import size_count
from bbsarray._variables import ROW_STATISTICS, SIZE_STATISTICS, described

if TYPE_CHECKING:
    from bbsarray._measures.gas import SolitonGas


class Measure(ABC):
    """A law of random configurations: `Bernoulli`, `Markov`, `SolitonGas` or `DomainWall`.

    Measures are immutable values. The methods give the exact theory of the first three, which
    are invariant under shifts and under the dynamics. It is not meant to be subclassed.

    Examples
    --------
    >>> isinstance(bbs.Bernoulli(0.25), bbs.Measure)
    True
    """

    def q(self, max_size: int) -> xr.DataArray:
        """q_k over `k`: a k-slot holds n solitons with chance (1 − q_k) q_k^n.

        Examples
        --------
        >>> bbs.Bernoulli(0.25).q(3).values.round(4)
        array([0.1875, 0.0533, 0.0169])
        """
        return _over_sizes(self._q_values(size_count(max_size, "max_size")), "q")

    def alpha(self, max_size: int) -> xr.DataArray:
        """α_k over `k`: the chance of an excursion has one factor α_k for each k-soliton.

        Examples
        --------
        >>> bbs.Markov(0.25, 0.5).alpha(2).values
        array([0.125   , 0.046875])
        """
        return _over_sizes(self._alpha_values(size_count(max_size, "max_size")), "alpha")

    @abstractmethod
    def skip(self, k: int) -> "Measure":
        """θ^k: the measure of `bbs.skip(eta, k)` away from the origin, with q_{k+1}, q_{k+2}, ...

        Examples
        --------
        >>> bbs.SolitonGas([0.2, 0.1, 0.05]).skip(1)
        SolitonGas(q=[0.1, 0.05])
        """

    def cutoff(self, k: int) -> "SolitonGas":
        """C_k: the measure with the same q_1, ..., q_k and no larger soliton.

        Examples
        --------
        >>> bbs.SolitonGas([0.2, 0.1, 0.05]).cutoff(2)
        SolitonGas(q=[0.2, 0.1])
        """
        from bbsarray._measures.gas import SolitonGas  # A subclass, so it is imported late.

        return SolitonGas(self._q_values(size_count(k, "k", 0)))

    def expected(self, max_size: int) -> xr.Dataset:
        """The exact values of the variables of `bbs.statistics`.

        `velocity` is NaN for the sizes that never occur.

        Examples
        --------
        >>> bbs.Markov(0.25, 0.5).expected(3).velocity.values.round(5)
        array([0.5    , 1.45455, 2.87097])
        """
        count = size_count(max_size, "max_size")
        values = theory.statistics(self._ladder(count)) | {"q": self._q_values(count)}
        values["velocity"][~self._occurs(count)] = np.nan
        variables: dict[str, Any] = {
            name: ((), values[name], described(name)) for name in ROW_STATISTICS
        }
        variables |= {name: ("k", values[name], described(name)) for name in SIZE_STATISTICS}
        return xr.Dataset(variables, _labels(count, "k"))

    def seat_correlation(self, max_seat: int) -> xr.DataArray:
        """E[𝒲_k 𝒲_l] over `seat` and `other_seat`: the chance that both seats are occupied.

        Examples
        --------
        >>> both = bbs.Markov(0.25, 0.5).seat_correlation(5)
        >>> round(float(both.sel(seat=2, other_seat=5)), 5)
        0.08042
        """
        count = size_count(max_seat, "max_seat")
        require_memory(8 * count**2, f"max_seat={count}", "ask for fewer seats")
        values = theory.seat_correlation(self._ladder(count - 1))
        dims, name = ("seat", "other_seat"), "seat_correlation"
        return xr.DataArray(values, _labels(count, *dims), dims, name, described(name))

    def mean_offset(self, max_size: int) -> xr.DataArray:
        """E[o_k] = −2 E[W_k] over `k`: the mean of `bbs.offset` on the whole line.

        Examples
        --------
        >>> bbs.Bernoulli(0.25).mean_offset(1).values
        array([-0.5])
        """
        return _over_sizes(-2 * self.expected(max_size).carrier_load.values, "offset")

    def skip_weights(self, k: int) -> xr.DataArray:
        """The law of ψ = `bbs.skip(eta, k)` around the origin, as weights on `self.skip(k)`.

        The mean of f(ψ) on the event η(0) = `original` is the mean of
        f(ψ) × weights[`original`, ψ(0), ψ(1)] under `self.skip(k)`. The dimensions are `original`,
        `at_0` and `at_1`, each labelled 0 and 1. Sum over `original` for the law of ψ alone.

        Examples
        --------
        >>> bbs.Bernoulli(0.25).skip_weights(1).sum("original").values.round(4)
        array([[0.9135, 1.5385],
               [1.5385, 0.9135]])
        """
        values = theory.skip_weights(self._ladder(size_count(k, "k", 0)))
        coords = [(dim, [0, 1]) for dim in ("original", "at_0", "at_1")]
        attrs = {"long_name": "weight on the skipped measure"}
        return xr.DataArray(values, coords, name="skip_weights", attrs=attrs)

    def continued_fraction(self, max_size: int) -> xr.DataArray:
        """F_k = 2 / (1 − q_k) − 1 / F_{k+1} over `k`. The product of all is the mean excursion.

        F_k is the factor by which the mean excursion shrinks from a (k − 1)-skip to a k-skip.

        Examples
        --------
        >>> round(float(bbs.Bernoulli(0.25).continued_fraction(40).prod()), 12)
        2.0
        """
        count = size_count(max_size, "max_size")
        lengths = self._ladder(count).skipped
        attrs = {"long_name": "continued fraction F"}
        values = lengths[:-1] / lengths[1:]
        return xr.DataArray(values, _labels(count, "k"), "k", "continued_fraction", attrs)

    @abstractmethod
    def partition_function(self) -> float:
        """Z = Π 1 / (1 − q_k): the sum over all excursions of their products of α_k.

        Examples
        --------
        >>> bbs.SolitonGas([0.5, 0.2]).partition_function()
        2.5
        """

    def excursion_probability(self, excursion: str | Iterable[int]) -> float:
        """The chance that `excursion` runs from a given record to just before the next one.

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
    def _q_values(self, count: int) -> np.ndarray: ...

    @abstractmethod
    def _alpha_values(self, count: int) -> np.ndarray: ...

    @abstractmethod
    def _ladder(self, count: int) -> theory.Ladder: ...

    def _occurs(self, count: int) -> np.ndarray:
        """Where q_k > 0, even if it is too small for a float."""
        return self._q_values(count) > 0


def _labels(count: int, *dims: str) -> dict[str, Any]:
    return {dim: (dim, np.arange(1, count + 1), described(dim)) for dim in dims}


def _over_sizes(values: np.ndarray, name: str) -> xr.DataArray:
    return xr.DataArray(values, _labels(len(values), "k"), "k", name, described(name))
