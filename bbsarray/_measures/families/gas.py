"""The measures of Ferrari and Gabrielli with finitely many soliton sizes."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from bbsarray._checks import size_count, whole_number
from bbsarray._measures.families.base import Parser
from bbsarray._measures.families.stationary import Measure
from bbsarray._measures.parameters import by_size, fraction, require_every_size
from bbsarray._measures.samplers import gas as sampler
from bbsarray._measures.theory import lengths as theory
from bbsarray._variables import require_dataset
from bbsarray.errors import InputError


@dataclass(frozen=True, init=False, repr=False)
class SolitonGas(Measure):
    """The invariant measure φ_q, whose slots hold independent geometric numbers of solitons.

    Parameters
    ----------
    q : sequence of float
        q_1, q_2, ..., each in [0, 1). A k-slot holds n solitons with chance (1 − q_k) q_k^n.
        There are no solitons beyond the end of the list.

    See Also
    --------
    Measure : The methods of the exact theory.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Section 5.1.

    Examples
    --------
    >>> gas = bbs.SolitonGas([0.2, 0, 0.1])
    >>> gas.expected(3).soliton_density.values.round(4)
    array([0.1512, 0.    , 0.0465])
    """

    _q: tuple[float, ...]
    _syntax = "gas:Q1,Q2,..."

    def __init__(self, q: Iterable[float]) -> None:
        values = [fraction(value, f"q_{k}") for k, value in enumerate(by_size(q, "q"), 1)]
        while values and values[-1] == 0:
            values.pop()
        object.__setattr__(self, "_q", tuple(values))

    @property
    def density(self) -> float:
        """The chance of a ball.

        Examples
        --------
        >>> bbs.SolitonGas([0.5]).density
        0.333333333333333...
        """
        return float(theory.statistics(self._mean_lengths(0))["density"])

    @classmethod
    def from_alpha(cls, alpha: Iterable[float]) -> "SolitonGas":
        """The gas in which the chance of an excursion has a factor α_k for each k-soliton.

        Parameters
        ----------
        alpha : sequence of float
            α_1, α_2, ... The weights of all excursions must have a finite sum.

        Returns
        -------
        SolitonGas
            With no soliton beyond the end of `alpha`.

        See Also
        --------
        Measure.alpha : The weights of a measure.

        Examples
        --------
        >>> bbs.SolitonGas.from_alpha([0.5, 0.125])
        SolitonGas(q=[0.5, 0.5])
        """
        q: list[float] = []
        # The logarithms of Π (1 − q_m) and of α_k / q_k, over the sizes m < k.
        log_empty = log_limit = 0.0
        for k, value in enumerate(by_size(alpha, "alpha"), 1):
            weight, limit = fraction(value, f"alpha_{k}"), math.exp(log_limit)
            if weight and weight >= limit:
                raise InputError(
                    f"alpha has no finite partition function: after the smaller sizes, q_{k} < 1 "
                    f"needs alpha_{k} < {limit:.6g}, but it is {weight}"
                )
            q.append(weight / limit if weight else 0.0)
            log_empty += math.log1p(-q[-1])
            log_limit += 2 * log_empty
        return cls(q)

    @classmethod
    def fit(cls, stats: xr.Dataset) -> "SolitonGas":
        """The gas with the q of measured statistics. *Eager*.

        Solitons and slots are added up over all rows, times and bins before their ratio is
        taken. The gas has no soliton above the `max_size` of `stats`.

        Parameters
        ----------
        stats : xarray.Dataset
            A result of `bbs.statistics`.

        Returns
        -------
        SolitonGas
            With q_k = solitons / (solitons + slots) for each size.

        See Also
        --------
        compare : Test statistics against a given measure.

        Examples
        --------
        >>> eta = bbs.sample(bbs.SolitonGas([0.2, 0.1]), 10**6, seed=1)
        >>> bbs.SolitonGas.fit(bbs.statistics(eta, 2)).q(2).values.round(2)
        array([0.2, 0.1])
        """
        require_dataset(stats, ("soliton_density", "hole_density", "site_count", "k"), "statistics")
        require_every_size(stats, "stats")
        counts = stats[["soliton_density", "hole_density"]] * stats["site_count"]
        totals = counts.sum([dim for dim in counts.dims if dim != "k"], skipna=True).compute()
        # A soliton cut by the edge of a bin can leave a count of −1.
        solitons, holes = totals.soliton_density.values.clip(0), totals.hole_density.values
        if not holes.all():
            k = np.argmin(holes) + 1
            raise InputError(f"q_{k} cannot be fitted: the statistics hold no {k}-slot")
        return cls(solitons / (solitons + holes))

    def skip(self, k: int) -> "SolitonGas":
        return SolitonGas(self._q[whole_number(k, "k") :])

    def cutoff(self, k: int) -> "SolitonGas":
        return SolitonGas(self._q_values(size_count(k, "k", 0)))

    def partition_function(self) -> float:
        total = math.prod((1 / (1 - q) for q in self._q), start=1.0)
        if not math.isfinite(total):
            raise InputError("q is too large: the partition function of this gas overflows a float")
        return total

    def _q_values(self, count: int) -> np.ndarray:
        values = np.zeros(count)
        values[: len(self._q)] = self._q[:count]
        return values

    def _alpha_values(self, count: int) -> np.ndarray:
        q = self._q_values(count)
        q[1:] *= np.exp(2 * np.log1p(-q[:-1]).cumsum().cumsum())
        return q

    def _sizes_that_matter(self, count: int) -> int:
        return max(count, len(self._q))

    def _mean_lengths(self, count: int) -> theory.MeanLengths:
        return theory.of_gas(self._q, count)

    def _excursion_variance(self) -> float:
        return theory.excursion_variance(self._mean_lengths(len(self._q)))

    def _stationary_load_bound(self, chance: float) -> int:
        return sampler.largest_size(self._q)

    def _require_affordable(self, palm: bool) -> None:
        sampler.root_spacing(self._q)

    def _write(
        self, keys: np.ndarray, start: int, stop: int, palm: bool, words: np.ndarray, column: int
    ) -> None:
        sampler.write(self._q, keys, start, stop, palm, words, column)

    @classmethod
    def _from_text(cls, parameters: str, parse: Parser) -> "SolitonGas":
        return cls(map(float, parameters.split(",")))
