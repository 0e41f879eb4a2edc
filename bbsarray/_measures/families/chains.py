"""Bernoulli and Markov measures, whose theory has closed forms."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bbsarray._checks import LARGEST_LABEL, carrier_capacity, size_count, whole_number
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._measures.families.base import Conditions
from bbsarray._measures.families.gas import SolitonGas
from bbsarray._measures.families.stationary import Measure
from bbsarray._measures.parameters import fraction, real_number
from bbsarray._measures.samplers import chain as sampler
from bbsarray._measures.theory import lengths as theory
from bbsarray._measures.theory.predictions import integrated_current_law
from bbsarray.errors import InputError, LimitError, PythonAdvice

# The most sites to draw before a row starts: for the chain to forget, and to confirm a record.
_LONGEST_MEMORY = 1e7
_LONGEST_PALM_SEARCH = 1e10
# The chance that a Palm sample mistakes a low point of an excursion for a record.
_PALM_CHANCE = 2.0**-64
# exp(2 x) does not overflow for x up to this.
_LARGEST_EXPONENT = 300


class Chain(Measure):
    """A stationary two-state Markov chain. Its theory is written in x_k = c^k d."""

    p01: float
    p11: float
    _has_rings = True

    @property
    def matrix(self) -> np.ndarray:
        """The transition matrix: p(i, j) is the chance of a j after an i.

        Examples
        --------
        >>> bbs.Markov(0.25, 0.5).matrix.tolist()
        [[0.75, 0.25], [0.5, 0.5]]
        """
        return np.array([[1 - self.p01, self.p01], [1 - self.p11, self.p11]])

    @property
    def a(self) -> float:
        """p(0,1) p(1,0), which is α_1.

        Examples
        --------
        >>> bbs.Markov(0.25, 0.5).a
        0.125
        """
        return self.p01 * (1 - self.p11)

    @property
    def b(self) -> float:
        """p(0,0) p(1,1), which is α_{k+1} / α_k.

        Examples
        --------
        >>> bbs.Markov(0.25, 0.5).b
        0.375
        """
        return (1 - self.p01) * self.p11

    @property
    def c(self) -> float:
        """p(1,1) / p(0,0), which a skip leaves as it is.

        Examples
        --------
        >>> bbs.Markov(0.2, 0.4).c
        0.5
        """
        self._require_records()
        return self.p11 / (1 - self.p01)

    @property
    def d(self) -> float:
        """p(0,1) / p(1,0), which a k-skip multiplies by c^k.

        Examples
        --------
        >>> bbs.Markov(0.25, 0.5).d
        0.5
        """
        self._require_records()
        return self.p01 / (1 - self.p11)

    def skip(self, k: int) -> "Markov":
        k = min(whole_number(k, "k"), LARGEST_LABEL)
        (x, _), (rest, following_rest) = self._powers(np.array([k, k + 1]))
        if k == 0:
            return Markov(self.p01, self.p11)
        return Markov(x * self._one_minus_c / following_rest, self.c * rest / following_rest)

    def cutoff(self, k: int) -> SolitonGas:
        return SolitonGas(self._q_values(size_count(k, "k", 0)))

    def partition_function(self) -> float:
        self._require_records()
        return 1 / (1 - self.p01)

    def _require_records(self) -> None:
        """Refuse a density of 1/2 or more, where the carrier never empties."""
        if self._dense_part():
            raise InputError(
                f"{self!r} has a density of 1/2 or more, so the whole line has no records, no "
                "solitons and no exact theory",
                "use a density below 1/2",
                PythonAdvice("measure the solitons of rows sampled with boundary='finite'"),
            )

    @property
    def _gap(self) -> float:
        """p(1,0) − p(0,1), rounded only once."""
        return math.fsum([1, -self.p01, -self.p11])

    @property
    def _one_minus_c(self) -> float:
        """1 − c, where c = p(1,1) / p(0,0), to full relative precision."""
        return self._gap / (1 - self.p01)

    @property
    def _decay_rate(self) -> float:
        """−log c, the rate at which the chances of large solitons and of large loads fall."""
        if self.c == 0 or self.d == 0:
            return math.inf
        return -math.log(self.c) if self.c < 0.5 else -math.log1p(-self._one_minus_c)

    def _powers(self, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """x_k = c^k d and 1 − x_k for each of `k`, both to full relative precision."""
        if self.c < 0.5:
            power = self.c**k
            rest = 1 - power
        else:
            exponent = k * math.log1p(-self._one_minus_c)
            power, rest = np.exp(exponent), -np.expm1(exponent)
        return self.d * power, self._gap / (1 - self.p11) + self.d * rest

    def _q_values(self, count: int) -> np.ndarray:
        x, rest = self._powers(np.arange(count + 1))
        return x[:-1] * (self._one_minus_c / rest[1:]) ** 2

    def _alpha_values(self, count: int) -> np.ndarray:
        self._require_records()
        return self.a * self.b ** np.arange(count)

    def _mean_lengths(self, count: int) -> theory.MeanLengths:
        x, rest = self._powers(np.arange(count + 2))
        odds = x[:-2] * (self._one_minus_c**2 / (rest[:-2] * rest[2:]))
        excess = 2 * x[count] / rest[count]
        drop = excess * self._one_minus_c / rest[count + 1]
        return theory.mean_lengths(odds.tolist(), excess, drop)

    def _sizes_that_matter(self, count: int) -> int:
        # The terms fall like k^4 c^k or faster, so after 64 e-foldings the rest is below 10^-20.
        return count + 2 + math.ceil(64 / self._decay_rate)

    def _occurs(self, count: int) -> np.ndarray:
        return (self.p01 > 0) & ((self.p11 > 0) | (np.arange(count) == 0))

    def _current_law(self, steps: int, capacity: int | None) -> xr.DataArray | None:
        return integrated_current_law(self.c, steps, capacity) if self.p01 == self.p11 else None

    def _excursion_variance(self) -> float:
        one_minus_d = self._gap / (1 - self.p11)
        return 4 * self.d * (1 + self.c) / (self._one_minus_c * one_minus_d**2)

    def _stationary_load_bound(self, chance: float) -> int:
        # P(W > n) <= c^n.
        return max(math.ceil(-math.log(chance) / self._decay_rate), 1) if self.d else 0

    def _dense_part(self) -> str | None:
        return repr(self) if self.p01 + self.p11 >= 1 else None

    def _require_affordable(self, palm: bool) -> None:
        forgetting = 1 - abs(self.p11 - self.p01)
        if self.p01 and forgetting * _LONGEST_MEMORY < 1:
            raise LimitError(
                f"{self!r} is too costly to sample: it remembers a site for about "
                f"{1 / forgetting:.1e} sites, and the limit is {_LONGEST_MEMORY:.0e}"
            )
        search = self._stationary_load_bound(_PALM_CHANCE) * self._mean_excursion() if palm else 0
        if search > _LONGEST_PALM_SEARCH:
            raise LimitError(
                f"{self!r} is too costly to sample with palm conditioning: confirming a record "
                f"takes about {search:.1e} sites, and the limit is {_LONGEST_PALM_SEARCH:.0e}",
                "lower the density",
            )

    @property
    def _ring_weights(self) -> tuple[float, float]:
        """a and b, where each run of balls weighs a / b on a ring. Both are 1 for Bernoulli."""
        return (1.0, 1.0) if self.p01 == self.p11 else (self.a, self.b)

    def _require_balls(self, balls: int, sites: int) -> None:
        if balls > sites:
            raise InputError(f"balls must be at most the ring's {sites} sites, not {balls}")
        a, b = self._ring_weights
        if (a == 0 and 0 < balls < sites) or (b == 0 and 2 * balls > sites):
            problem = f"{self!r} gives no weight to rings of {sites} sites with {balls} balls"
            raise InputError(problem)

    def _block(self, keys: np.ndarray, sites: range, conditions: Conditions) -> PackedBlock:
        if conditions.balls is not None:
            words = sampler.ring_with_balls(*self._ring_weights, keys, len(sites), conditions.balls)
        elif conditions.ring and self.p01 != self.p11:
            words = sampler.ring((self.p01, self.p11), keys, len(sites))
        else:
            return super()._block(keys, sites, conditions)
        return PackedBlock.of(words, len(sites))

    def _write(
        self, keys: np.ndarray, start: int, stop: int, palm: bool, words: np.ndarray, column: int
    ) -> None:
        chances = self.p01, self.p11
        if palm and self.p01:
            keys = sampler.palm_keys(chances, keys, self._stationary_load_bound(_PALM_CHANCE))
        sampler.write(chances, keys, start, stop, words, column)


@dataclass(frozen=True)
class Bernoulli(Chain):
    """Independent sites. It is the Markov chain with `p01 = p11 = density`.

    Parameters
    ----------
    density : float
        The chance of a ball, from 0 to 1. The whole line and the exact theory need less than 1/2.

    See Also
    --------
    Measure : The methods of the exact theory.
    Categorical : Independent cells with more than two values.

    Examples
    --------
    >>> float(bbs.Bernoulli(0.25).expected(1).mean_excursion)
    2.0
    """

    density: float
    _syntax = "bernoulli:DENSITY"

    def __post_init__(self) -> None:
        density = fraction(self.density, "density", allow_one=True)
        for name in ("density", "p01", "p11"):
            object.__setattr__(self, name, density)

    def current_law(self, steps: int, *, capacity: int | None = None) -> xr.DataArray:
        """The exact law of N_t, the number of balls that pass a site in t steps.

        Parameters
        ----------
        steps : int
            The number of steps t.
        capacity : int, optional
            The carrier's capacity ℓ. By default it is unlimited.

        Returns
        -------
        xarray.DataArray
            The chance of each number `n`. Those below 10^-30 of the largest are left out.

        See Also
        --------
        integrated_current : Measure N_t.
        Measure.transport : Its mean and variance, for any stationary measure.

        Examples
        --------
        >>> law = bbs.Bernoulli(0.25).current_law(2, capacity=1)
        >>> law.n.values, law.values
        (array([0, 1, 2]), array([0.5625, 0.375 , 0.0625]))
        """
        steps, capacity = whole_number(steps, "steps"), carrier_capacity(capacity)
        return integrated_current_law(self.c, steps, capacity)


@dataclass(frozen=True)
class Markov(Chain):
    """A stationary Markov chain along the sites.

    Parameters
    ----------
    p01, p11 : float
        The chances of a ball after an empty box and after a ball. Their sum must be below 1,
        which is p(0,1) < p(1,0), or a density below 1/2.

    See Also
    --------
    Measure : The methods of the exact theory.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Section 5.3.

    Examples
    --------
    >>> chain = bbs.Markov(0.25, 0.5)
    >>> chain.a, chain.b, chain.d
    (0.125, 0.375, 0.5)
    """

    p01: float
    p11: float
    _syntax = "markov:P01,P11"

    def __post_init__(self) -> None:
        for name in ("p01", "p11"):
            object.__setattr__(self, name, fraction(getattr(self, name), name, allow_one=True))
        if self.p01 + self.p11 >= 1:
            raise InputError(
                "a Markov measure needs p(0,1) < p(1,0), that is p01 + p11 < 1 or a density below "
                f"1/2, but p(0,1) = {self.p01:.15g} and p(1,0) = {1 - self.p11:.15g}",
                "lower p01 or p11",
                PythonAdvice("sample a Bernoulli measure of any density with boundary='finite'"),
            )

    @property
    def density(self) -> float:
        """The chance of a ball.

        Examples
        --------
        >>> bbs.Markov(0.2, 0.4).density
        0.25
        """
        return self.p01 / (self.p01 + (1 - self.p11))

    @classmethod
    def from_matrix(cls, matrix: ArrayLike) -> "Markov":
        """The chain with a 2 × 2 transition matrix, whose rows add up to 1.

        Parameters
        ----------
        matrix : array_like
            Row i holds the chances of a 0 and of a 1 after an i.

        Returns
        -------
        Markov
            With p01 and p11 from the second column.

        Examples
        --------
        >>> bbs.Markov.from_matrix([[0.75, 0.25], [0.5, 0.5]])
        Markov(p01=0.25, p11=0.5)
        """
        entries = np.asarray(matrix, dtype=object)
        if entries.shape != (2, 2):
            raise InputError(f"the transition matrix must be 2 × 2, not of shape {entries.shape}")
        rows = [
            [fraction(entries[i, j], f"p({i},{j})", allow_one=True) for j in (0, 1)] for i in (0, 1)
        ]
        for i, row in enumerate(rows):
            if abs(sum(row) - 1) > 1e-12:
                raise InputError(f"row {i} of the matrix must add up to 1, not {sum(row)}")
        return cls(rows[0][1], rows[1][1])

    @classmethod
    def from_ab(cls, a: float, b: float) -> "Markov":
        """The chain with α_k = a b^(k−1), where sqrt(a) + sqrt(b) < 1.

        Parameters
        ----------
        a, b : float
            p(0,1) p(1,0) and p(0,0) p(1,1).

        Returns
        -------
        Markov
            Its attributes `a` and `b` give the two back.

        References
        ----------
        H. Suda, "Seat number configuration of the box-ball system, and its relation to the
        10-elimination and invariant measures", arXiv:2312.15358 (version 4), Lemma 5.14.

        Examples
        --------
        >>> bbs.Markov.from_ab(0.125, 0.375)
        Markov(p01=0.25, p11=0.5)
        """
        a, b = fraction(a, "a"), fraction(b, "b")
        # Exact, since the terms cancel near density 1/2.
        square = (1 - Fraction(a) - Fraction(b)) ** 2 - 4 * Fraction(a) * Fraction(b)
        if math.sqrt(a) + math.sqrt(b) >= 1 or square <= 0:
            raise InputError(
                f"a finite mean excursion needs sqrt(a) + sqrt(b) < 1, but a = {a} and b = {b}"
            )
        gap = math.sqrt(square)
        return cls(2 * a / (1 - b + a + gap), 2 * b / (1 - a + b + gap))

    @classmethod
    def from_cd(cls, c: float, d: float) -> "Markov":
        """The chain with c = p(1,1) / p(0,0) and d = p(0,1) / p(1,0), both in [0, 1).

        Parameters
        ----------
        c, d : float
            A k-skip keeps c, and multiplies d by c^k.

        Returns
        -------
        Markov
            Its attributes `c` and `d` give the two back.

        References
        ----------
        H. Suda, "Seat number configuration of the box-ball system, and its relation to the
        10-elimination and invariant measures", arXiv:2312.15358 (version 4), Lemma 5.17 and Remark
        5.19.

        Examples
        --------
        >>> bbs.Markov.from_cd(0.5, 0.5).density
        0.333333333333333...
        """
        c, d = fraction(c, "c"), fraction(d, "d")
        rest = (1 - c) + c * (1 - d)
        return cls(d * (1 - c) / rest, c * (1 - d) / rest)

    @classmethod
    def from_temperatures(cls, beta_1: float, beta_inf: float) -> "Markov":
        """The chain in which a row has the weight exp(−β_1 × solitons − β_∞ × balls).

        This is the generalized Gibbs ensemble with two inverse temperatures. It has
        c = exp(−β_∞) and a / b = exp(−β_1).

        Parameters
        ----------
        beta_1 : float
            The cost of a soliton, of either sign. At 0 the sites are independent.
        beta_inf : float
            The cost of a ball. It must be positive, which keeps the density below 1/2.

        Returns
        -------
        Markov
            The infinite line's limit of those weights.

        Examples
        --------
        >>> bbs.Markov.from_temperatures(0.7, 0.6).matrix[:, 1].round(6)
        array([0.255459, 0.408613])
        """
        beta_1, beta_inf = real_number(beta_1, "beta_1"), real_number(beta_inf, "beta_inf")
        if beta_inf <= 0:
            raise InputError(f"a density below 1/2 needs beta_inf > 0, but it is {beta_inf}")
        # The transfer matrix is [[1, w], [w, c]], with w = exp(−(β_1 + β_∞) / 2). Its largest
        # eigenvalue is 1 + excess, and then p(0,0) = 1 / (1 + excess) and p(1,1) = c p(0,0).
        half_gap = -math.expm1(-beta_inf) / 2
        w = math.exp(min(-(beta_1 + beta_inf) / 2, _LARGEST_EXPONENT))
        excess = w * w / (half_gap + math.hypot(half_gap, w))
        return cls(excess / (1 + excess), math.exp(-beta_inf) / (1 + excess))
