"""The formulas of the paper's section 5, typed in as they stand and evaluated with mpmath."""

from functools import cache

import mpmath

# The formulas cancel, and must still leave 9 digits of 10^-300 after a division by as little.
mp = mpmath.mp.clone()
mp.dps = 650


class Formulas:
    """All that follows from `length(j, k)`: the mean excursion with the sizes j + 1, ..., k."""

    def t(self, j):
        return self.length(j, None)

    def drop(self, j):
        return self.t(j) - self.t(j + 1)

    def occupancy(self, k):
        """Proposition 5.21."""
        return (self.t(0) - self.length(0, k - 1)) / (2 * self.t(0))

    def soliton_density(self, k):
        """Remark 5.26."""
        return self.t(k) / self.t(0) * self.q(k) / (1 - self.q(k))

    def velocity(self, k):
        """Appendix B."""
        return sum(self.length(0, h) for h in range(k)) / self.t(k)

    def expected(self, count):
        sizes, mean = range(1, count + 1), self.t(0)
        occupancy = [self.occupancy(k) for k in range(1, count + 2)]
        return {
            "density": [(mean - 1) / (2 * mean)],
            "record_density": [1 / mean],
            "mean_excursion": [mean],
            "seat_occupancy": occupancy[:-1],
            "carrier_load": [mp.fsum(occupancy[:k]) for k in sizes],
            "soliton_density": [self.soliton_density(k) for k in sizes],
            "hole_density": [self.t(k) / mean for k in sizes],
            "current": [occupancy[k - 1] - occupancy[k] for k in sizes],
            "velocity": [self.velocity(k) for k in sizes],
            "q": [self.q(k) for k in sizes],
        }

    def alpha(self, count):
        """Equation (5.11)."""
        values, empty, factor = [], 1, 1
        for k in range(1, count + 1):
            values.append(self.q(k) * factor)
            empty *= 1 - self.q(k)
            factor *= empty**2
        return values

    def correlation(self, k, ell):
        """Proposition 5.22 with its correction."""
        t, j, m = self.t, k - 1, ell - k
        between, inner, cut = self.length(j, ell - 1), self.length(k, ell - 1), self.length(0, j)
        a = (t(j) + t(ell - 1) - between - 1 - m * self.drop(ell - 1)) / 4
        b = (self.drop(j) + self.drop(ell - 1) - between + inner) / 4
        return (cut * a + (t(0) - t(j) * cut) * b / self.drop(j)) / t(0)

    def printed_correlation(self, k, ell):
        t, j = self.t, k - 1
        between, inner, cut = self.length(j, ell - 1), self.length(k, ell - 1), self.length(0, j)
        first = cut * (t(j) - t(ell - 1) + between + ell - k + 1) / (4 * t(0))
        second = (t(0) - t(j) * cut) * (between - inner) / (2 * t(0) * self.drop(j))
        return mp.mpf(1) / 2 - first - second

    def skip_weight(self, k, at_0, at_1):
        """Theorem 5.10. Site 1 has the seat number 1 where it differs from site 0."""
        t, cut = self.t, self.length(0, k)
        return t(k) / t(0) * (cut + (at_0 != at_1) * (t(0) - t(k) * cut) / self.drop(k))

    def ball_weight(self, k, at_0, at_1, printed=False):
        """Proposition 5.12, the part of `skip_weight` with a ball at the origin."""
        t, cut = self.t, self.length(0, k)
        rest, signed = t(0) - t(k) * cut, k * (at_1 - at_0)
        turn = (rest + signed) / self.drop(k) if printed else rest / self.drop(k) + signed
        return t(k) / t(0) * ((cut - 1) / 2 + at_0 + (at_0 != at_1) * turn / 2)


class ChainFormulas(Formulas):
    """The closed forms for a Markov chain."""

    def __init__(self, chain):
        p01, p11 = mp.mpf(chain.p01), mp.mpf(chain.p11)
        self.c, self.d = p11 / (1 - p01), p01 / (1 - p11)
        self.x = cache(lambda k: self.c**k * self.d)
        self.length = cache(self._length)

    def q(self, k):
        """Lemma 5.17."""
        return self.x(k - 1) * (1 - self.c) ** 2 / (1 - self.x(k)) ** 2

    def _length(self, j, k):
        """Lemma 5.25."""
        c, x = self.c, self.x
        if k is None:
            return (1 + x(j)) / (1 - x(j))
        factor = 2 * x(k) * (1 - c) / ((1 - x(k)) * (1 - x(k + 1)))
        return self.t(k + 1) * self.t(j) - factor * ((k - j) * self.t(j) + (1 + c) / (1 - c))

    def velocity(self, k):
        """Proposition 5.24."""
        c, d = self.c, self.d
        return k * self.t(0) - 2 * d * (1 + c) * (1 - c**k) / ((1 - c) * (1 - d) * (1 + self.x(k)))


class GasFormulas(Formulas):
    """The recursion (5.33) for a finite list of q."""

    def __init__(self, q):
        self.values = [mp.mpf(float(value)) for value in q]
        self.lengths = cache(self._lengths)

    def q(self, k):
        return self.values[k - 1] if k <= len(self.values) else mp.mpf(0)

    def _lengths(self, k):
        lengths = [mp.mpf(1), mp.mpf(1)]
        for size in range(k, 0, -1):
            lengths.append(2 * lengths[-1] / (1 - self.q(size)) - lengths[-2])
        return lengths[:0:-1]

    def length(self, j, k):
        k = len(self.values) if k is None else k
        return self.lengths(k)[min(j, k)]
