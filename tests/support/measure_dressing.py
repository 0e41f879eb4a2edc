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
        self.shifts = (self.inverse * shift).tolist()
        self._dress_state()

    def _dress_state(self):
        y = self.y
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

    def dressed_shift(self, k):
        return self.shifts[k - 1]

    def diffusion(self, capacity, count=None):
        v, rows = self.velocity(capacity), map(self.dressed_shift, self.sizes[:count])
        return [
            mp.fsum(
                self.solitons[j] * (1 + y) * abs(v[k] - v[j]) * (row[j] / self.holes[k]) ** 2
                for j, y in enumerate(self.y)
            )
            for k, row in enumerate(rows)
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


class LongDressing(Dressing):
    """The same for thousands of sizes, from the second differences of the dressing equation."""

    def __init__(self, y):
        self.y, self.sizes = y, range(1, len(y) + 1)
        self._dress_state()

    def dress(self, function):
        bare = [mp.mpf(function(k)) for k in range(len(self.y) + 2)]

        def shoot(first):
            f = [bare[0], first]
            for k, y in enumerate(self.y, 1):
                f.append(2 * (1 + y) * f[k] - f[k - 1] + bare[k + 1] - 2 * bare[k] + bare[k - 1])
            # Past the largest size, the dressing adds only a constant.
            return f[1:-1], (f[-1] - f[-2]) - (bare[-1] - bare[-2])

        miss_at_0, miss_at_1 = shoot(0)[1], shoot(1)[1]
        return shoot(miss_at_0 / (miss_at_0 - miss_at_1))[0]

    def dressed_shift(self, k):
        """The dressed shift is symmetric, so its row k is its column k."""
        return self.dress(lambda j: 2 * min(k, j))
