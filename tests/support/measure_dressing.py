"""Generalized hydrodynamics as it is defined: dense linear systems, solved with mpmath."""

import mpmath

mp = mpmath.mp.clone()
mp.dps = 40


def occupations(measure, count):
    """y_k = q_k / (1 − q_k) for k = 1, ..., count."""
    return [mp.mpf(q) / (1 - mp.mpf(q)) for q in measure.q(count).values.tolist()]


class Dressing:
    """The state with the occupations `y`, under any capacity. Lists are indexed by k − 1."""

    def __init__(self, y):
        self.y, self.sizes = y, range(1, len(y) + 1)
        shift = mp.matrix([[2 * min(k, j) for j in self.sizes] for k in self.sizes])
        self.inverse = (mp.eye(len(y)) + shift * mp.diag(y)) ** -1
        self.dressed_shift = self.inverse * shift
        self.holes = self.dress(lambda k: 1)
        self.solitons = [y * holes for y, holes in zip(y, self.holes, strict=True)]
        self.density = mp.fdot(self.sizes, self.solitons)
        terms = zip(y, self.solitons, self.dress(lambda k: k), strict=True)
        self.weight = [rho * (1 + y) * b**2 for y, rho, b in terms]

    def dress(self, function):
        return list(self.inverse * mp.matrix([function(k) for k in self.sizes]))

    def velocity(self, capacity):
        dressed = self.dress(lambda k: min(k, capacity or k))
        return [f / holes for f, holes in zip(dressed, self.holes, strict=True)]

    def diffusion(self, capacity):
        v, indices = self.velocity(capacity), range(len(self.y))
        return [
            mp.fsum(
                self.solitons[j]
                * (1 + self.y[j])
                * abs(v[k] - v[j])
                * (self.dressed_shift[k, j] / self.holes[k]) ** 2
                for j in indices
            )
            for k in indices
        ]

    def sums(self, capacity):
        v = self.velocity(capacity)
        balls = [k * rho for k, rho in zip(self.sizes, self.solitons, strict=True)]
        return {
            "ball_current": mp.fdot(balls, v),
            "susceptibility": mp.fsum(self.weight),
            "current_variance": mp.fdot(self.weight, v),
            "drude_weight": mp.fdot(self.weight, [each**2 for each in v]),
        }
