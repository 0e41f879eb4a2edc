"""The hydrodynamic equation solved without time steps, with its means over bins and its fronts.

docs/formulas.md derives it, under "Hydrodynamics of a profile". Up to a place on the line there are
ψ_k solitons of size k and φ_k slots for them. φ_0 is the site, and above the largest size φ is the
number of records. As a function of φ_k, ψ_k only shifts: by min(k, ℓ) in each step.

A *point* is a place at a time. Arrays over sizes have size k at index k − 1.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bbsarray._checks import require_memory
from bbsarray._measures.theory import hydrodynamics
from bbsarray._measures.theory.lengths import MeanLengths, mean_lengths, statistics
from bbsarray._variables import STATISTICS

# Sizes are left out once they hold fewer balls a site than this.
_NEGLIGIBLE = 1e-12
# The table of a profile has a node wherever log(1 − 2 density) has changed by this much.
_NODE_SPACING = 0.02
# Points are taken in batches of this many, which stay in the processor's cache.
_BATCH = 2**14

# A bin is `on_front` within this many standard deviations, plus this many typical excursions.
DEVIATIONS, EXCURSIONS = 4, 2
# A front that changes the density by less than this is left out of a prediction.
SMALLEST_STEP = 1e-12
# The front of a size that was not measured sets `on_front` only if its step exceeds this.
_SMALLEST_UNMEASURED_STEP = 1e-6
# The statistics that are means over sites. The others are ratios of these.
MEANS = [name for name, statistic in STATISTICS.items() if statistic.summed]

# A batch of local states has about this many values in each of its arrays.
_BATCH_VALUES = 2**20
# The Gauss points of a part of a bin, and the error in the bin's densities that a part may cause.
_GAUSS_POINTS, _TOLERANCE = 4, 2e-8


class InitialState(NamedTuple):
    """The line at time 0, as a table over *nodes* and the intervals between them.

    On an interval the odds dψ_k / dφ_k are a quadratic in φ_k, with the given first, mean and last
    value. They are constant on the two outer intervals, which stand for the rest of the line.
    """

    sites: np.ndarray  # over nodes
    slots: np.ndarray  # φ_k, over (size, node)
    solitons: np.ndarray  # ψ_k, likewise
    first_odds: np.ndarray  # over (size, interval)
    mean_odds: np.ndarray
    last_odds: np.ndarray

    @classmethod
    def of_pieces(
        cls, pieces: Sequence[MeanLengths], edges: np.ndarray, min_sizes: int
    ) -> "InitialState":
        """Stationary `pieces` that meet at `edges`. Sizes up to `min_sizes` are always kept."""
        solitons = np.stack([hydrodynamics.soliton_densities(each) for each in pieces], axis=1)
        balls = np.arange(1, len(solitons) + 1) * solitons.max(axis=1)
        sizes = max(min_sizes, np.flatnonzero(balls > _NEGLIGIBLE).max(initial=0) + 1)
        odds = np.stack([each.odds[1 : sizes + 1] for each in pieces], axis=1)
        slots = [each.after_skip[1 : sizes + 1] / each.after_skip[0] for each in pieces]
        return cls._of_means(_padded(edges), np.stack(slots, axis=1), odds, odds, odds)

    @classmethod
    def of_profile(cls, knots: np.ndarray, densities: np.ndarray, min_sizes: int) -> "InitialState":
        """Independent sites whose density, below 1/2, is linear between the `knots`."""
        sites = _padded(_nodes(knots, densities))
        c = densities.max() / (1 - densities.max())
        sizes = max(min_sizes, math.ceil(math.log(_NEGLIGIBLE) / math.log(c)) if c else 1)
        what = f"the hydrodynamics of {sizes:,} soliton sizes at {len(sites):,} densities"
        require_memory(40 * sizes * len(sites), what, "use a lower or a smoother profile")

        at_nodes = np.interp(sites, knots, densities)
        places, weights = _gauss_rule(3)
        inside = at_nodes[:-1] + places[:, None] * np.diff(at_nodes)
        odds, slots, mean_odds = (np.empty((sizes, len(sites) - n)) for n in (0, 1, 1))
        for index in range(sizes):
            odds[index] = _bernoulli(index + 1, at_nodes)[0]
            odds_inside, slots_inside = _bernoulli(index + 1, inside)
            slots[index] = weights @ slots_inside
            mean_odds[index] = weights @ (odds_inside * slots_inside) / slots[index]
        return cls._of_means(sites, slots, odds[:, :-1], mean_odds, odds[:, 1:])

    @classmethod
    def _of_means(
        cls,
        sites: np.ndarray,
        slot_densities: np.ndarray,
        first: np.ndarray,
        mean: np.ndarray,
        last: np.ndarray,
    ) -> "InitialState":
        """The table on the nodes `sites`, from the slots per site and the odds on each interval.

        `slot_densities` and the `first`, `mean` and `last` odds all lie over (size, interval).
        """
        slots, solitons = np.zeros((2, len(mean), len(sites)))
        for index in range(len(mean)):
            added = slot_densities[index] * np.diff(sites)
            slots[index, 1:], solitons[index, 1:] = added.cumsum(), (added * mean[index]).cumsum()
        slots += sites[0]
        return cls(sites, slots, solitons, first, mean, last)

    def at(self, k: int, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The soliton count ψ_k and the odds dψ_k / dφ_k at time 0, at the k-slots `slots`."""
        nodes = self.slots[k - 1]
        interval = np.searchsorted(nodes[1:-1], slots, "right")
        start = nodes[interval]
        beyond = slots - start
        share = np.clip(beyond / np.maximum(nodes[interval + 1] - start, 1e-300), 0, 1)
        odds = self.first_odds, self.mean_odds, self.last_odds
        first, mean, last = (each[k - 1][interval] for each in odds)
        linear, square = share * (3 * mean - 2 * first - last), share**2 * (first + last - 2 * mean)
        solitons = self.solitons[k - 1][interval] + beyond * (first + linear + square)
        return solitons, np.maximum(first + 2 * linear + 3 * square, 0)


class _Level(NamedTuple):
    """The slots and solitons of one size k, each over points."""

    k: int
    slots: np.ndarray  # φ_k
    slope: np.ndarray  # dφ_k / d(records), which is t_k of the local state
    solitons: np.ndarray  # ψ_k, and 0 for k = 0
    odds: np.ndarray  # likewise


class LocalStates(NamedTuple):
    """The counts up to some points, and the stationary state at each."""

    solitons: np.ndarray  # ψ_k, over (size, point)
    sites: np.ndarray  # φ_0, over points
    lengths: MeanLengths  # over (k, point)


class Solution(NamedTuple):
    """An initial state under T_`capacity`. Points are given by their record counts and times."""

    initial: InitialState
    capacity: int | None

    @property
    def sizes(self) -> int:
        return len(self.initial.slots)

    def speed(self, k: np.ndarray | int) -> np.ndarray:
        """The k-slots that a k-soliton passes in a step."""
        return np.minimum(k, self.capacity or self.sizes)

    def densities(self, sites: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The ball density at each of `sites` at its time."""
        records, slopes = self.records_at(sites, times), np.empty(len(sites))
        for part in _batches(len(sites), _BATCH):
            slopes[part] = self._slots(records[part], times[part], 0)[1]
        return (slopes - 1) / slopes / 2

    def states(self, records: np.ndarray, times: np.ndarray) -> LocalStates:
        """The solitons so far, the site and the stationary state, at `records` and `times`."""
        *levels, line = self._levels(records, times)
        solitons = np.array([level.solitons for level in reversed(levels)])
        odds = [level.odds for level in reversed(levels)]
        zero = np.zeros(len(records))
        return LocalStates(solitons, line.slots, mean_lengths(odds, zero, zero))

    def records_at(
        self, slots: np.ndarray, times: np.ndarray, k: np.ndarray | int = 0
    ) -> np.ndarray:
        """The record count where the k-slot count is `slots` at `times`. The 0-slots are sites."""
        sizes, found = np.broadcast_to(k, slots.shape), np.empty(len(slots))
        for part in _batches(len(slots), _BATCH):
            found[part] = self._solve(slots[part], times[part], sizes[part])
        return found

    def _levels(self, records: np.ndarray, times: np.ndarray) -> Iterator[_Level]:
        """Yield the slots, solitons and odds at `records` and `times`, from the top size to 0."""
        zero = np.zeros(len(records))
        slots, slope, larger, larger_slope = records, zero + 1, zero, zero
        for k in range(self.sizes, 0, -1):
            solitons, odds = self.initial.at(k, slots - self.speed(k) * times)
            yield _Level(k, slots, slope, solitons, odds)
            larger, larger_slope = larger + solitons, larger_slope + odds * slope
            slots, slope = slots + 2 * larger, slope + 2 * larger_slope
        yield _Level(0, slots, slope, zero, zero)

    def _slots(
        self, records: np.ndarray, times: np.ndarray, k: np.ndarray | int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The k-slot count φ_k and its derivative by `records`. Each point may have its own `k`."""
        slots, slope = np.empty((2, len(records)))
        for level in self._levels(records, times):
            if np.any(chosen := k == level.k):
                np.copyto(slots, level.slots, where=chosen)
                np.copyto(slope, level.slope, where=chosen)
        return slots, slope

    def _solve(self, targets: np.ndarray, times: np.ndarray, k: np.ndarray) -> np.ndarray:
        """The record counts at which φ_k equals `targets`, by Newton's method and bisection."""
        records = np.interp(targets, self.initial.sites, self.initial.slots[-1])
        low, high, last_step = np.full((3, len(targets)), [[-np.inf], [np.inf], [np.inf]])
        tolerance = 1e-8 + 1e-14 * (abs(targets) + times)
        todo = np.arange(len(targets))
        while len(todo):
            guess = records[todo]
            slots, slope = self._slots(guess, times[todo], k[todo])
            miss = targets[todo] - slots
            # The slope is at least 1, so the root lies between `guess` and `guess + miss`.
            low = np.maximum(low, guess + np.minimum(2 * miss, 0))
            high = np.minimum(high, guess + np.maximum(2 * miss, 0))
            step = miss / slope
            is_good = (low <= guess + step) & (guess + step <= high) & (abs(step) <= last_step / 2)
            step = np.where(is_good, step, (low + high) / 2 - guess)
            records[todo] = guess + step
            goes_on = abs(step) > tolerance[todo] + 1e-14 * abs(guess)
            todo, low, high, last_step = (each[goes_on] for each in (todo, low, high, abs(step)))
        return records


def _batches(count: int, size: int) -> Iterator[slice]:
    """Slices of at most `size` that cover `count` items."""
    return (slice(start, start + size) for start in range(0, count, size))


def _gauss_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    """The places and weights of Gauss–Legendre quadrature on the interval from 0 to 1."""
    places, weights = np.polynomial.legendre.leggauss(count)
    return (places + 1) / 2, weights / 2


def _padded(nodes: np.ndarray) -> np.ndarray:
    """`nodes` with one more a unit beyond each end, which bound the two outer intervals."""
    return np.concatenate([[nodes[0] - 1], nodes, [nodes[-1] + 1]])


def _nodes(knots: np.ndarray, densities: np.ndarray) -> np.ndarray:
    """The `knots`, and places between them at even steps of log(1 − 2 density), in rising order."""
    logs = np.log1p(-2 * densities)
    parts = np.maximum(np.ceil(abs(np.diff(logs)) / _NODE_SPACING), 1).astype(np.int64)
    ramp = np.repeat(np.arange(len(parts)), parts - 1)
    share = (np.arange(len(ramp)) - np.searchsorted(ramp, ramp) + 1) / parts[ramp]
    change = np.diff(logs)[ramp]
    between = knots[ramp] + np.diff(knots)[ramp] * (np.expm1(share * change) / np.expm1(change))
    return np.union1d(knots, between)


def _bernoulli(k: int, densities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The odds q_k / (1 − q_k) and the k-slots a site, of Bernoulli measures with `densities`."""
    c = densities / (1 - densities)
    power = c**k
    odds = power * (1 - c) ** 2 / ((1 - power) * (1 - power * c * c))
    return odds, (1 - 2 * densities) * (1 + power * c) / (1 - power * c)


class Steps(NamedTuple):
    """Sharp steps in the initial density: the node of each, and when its fronts are wanted."""

    times: np.ndarray
    nodes: np.ndarray
    half_widths: np.ndarray  # in sites


class Fronts(NamedTuple):
    """One front for each sharp step and soliton size: its time, and its site at that time."""

    times: np.ndarray
    sites: np.ndarray
    radii: np.ndarray  # how many sites away each front still has an effect


def fronts(solution: Solution, steps: Steps, max_size: int) -> Fronts:
    """The fronts that come from `steps`, for each size whose density changes at a step."""
    initial, sizes = solution.initial, np.arange(1, solution.sizes + 1)[:, None]
    places = initial.sites[steps.nodes]
    left = np.searchsorted(initial.sites[1:-1], places - steps.half_widths, "left")
    right = np.searchsorted(initial.sites[1:-1], places + steps.half_widths, "right")
    around = (
        initial.mean_odds[:, left],
        initial.first_odds[:, steps.nodes],
        initial.mean_odds[:, right],
    )
    index, step = np.nonzero(is_marked(sizes * np.ptp(around, axis=0), sizes, max_size))

    k, times, nodes = index + 1, steps.times[step], steps.nodes[step]
    records = solution.records_at(initial.slots[index, nodes] + solution.speed(k) * times, times, k)
    sites, variances = np.empty((2, len(k)))
    for part in _state_batches(solution, len(k)):
        states = solution.states(records[part], times[part])
        passed = abs(states.solitons - initial.solitons[:, nodes[part]])
        sites[part], variances[part] = states.sites, _variances(solution, states, passed, k[part])
    return Fronts(times, sites, DEVIATIONS * np.sqrt(variances) + steps.half_widths[step])


def is_marked(steps: np.ndarray, sizes: np.ndarray, max_size: int) -> np.ndarray:
    """Whether each front's step in density is large enough to flag nearby bins as `on_front`."""
    return steps > np.where(sizes <= max_size, SMALLEST_STEP, _SMALLEST_UNMEASURED_STEP)


def on_front(
    found: Fronts, times: np.ndarray, starts: np.ndarray, stops: np.ndarray, excursion: float
) -> np.ndarray:
    """Whether each bin, from `starts` to `stops` at `times`, is near one of the fronts `found`.

    `excursion` is the length of a typical excursion.
    """
    radii = found.radii + EXCURSIONS * excursion
    # NumPy sorts the complex numbers time + site × i by time first, so one search serves all times.
    begins, ends = (np.sort(found.times + 1j * (found.sites + each)) for each in (-radii, radii))
    return np.searchsorted(begins, times + 1j * stops) > np.searchsorted(ends, times + 1j * starts)


def means(
    solution: Solution,
    times: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    max_size: int,
    capacity: int | None,
) -> dict[str, np.ndarray]:
    """The mean of each of `MEANS` in each bin, or over (size, bin). Currents are T_`capacity`'s.

    This is adaptive quadrature over the record count. A part of a bin is cut in four until its
    Gauss rule gives the right number of solitons of each size, which is known from its two ends.
    """
    first, last = solution.records_at(starts, times), solution.records_at(stops, times)
    rounding = 1e-14 * (abs(first) + abs(starts) + times)
    last, tolerance = np.maximum(last, first + rounding), _TOLERANCE * (stops - starts) + rounding
    bins, lengths = np.arange(len(times)), last - first
    totals: dict[str, np.ndarray] = {}
    while len(bins):
        is_done = np.empty(len(bins), bool)
        for batch in _state_batches(solution, len(bins), _GAUSS_POINTS + 2):
            own = bins[batch]
            sums, miss = _gauss_sums(solution, times[own], first[batch], lengths[batch], capacity)
            done = is_done[batch] = miss <= tolerance[own]
            for name, values in sums.items():
                kept = values[:max_size] if values.ndim == 2 else values
                total = totals.setdefault(name, np.zeros(kept.shape[:-1] + times.shape))
                np.add.at(total.T, own[done], kept.T[done])
        bins, lengths = bins[~is_done].repeat(4), lengths[~is_done].repeat(4) / 4
        first = first[~is_done].repeat(4) + np.arange(len(bins)) % 4 * lengths
    return {name: totals[name] / totals["sites"] for name in MEANS}


def _gauss_sums(
    solution: Solution,
    times: np.ndarray,
    first: np.ndarray,
    lengths: np.ndarray,
    capacity: int | None,
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The sums of `MEANS` and of "sites" over parts that hold `lengths` records from `first` on.

    They lie over parts, or over (size, part). The second result is each part's quadrature error:
    the difference from its exact soliton counts, in balls.
    """
    shares, weights = _gauss_rule(_GAUSS_POINTS)
    # The two ends are evaluated along with the Gauss points, and have no weight.
    records = first[:, None] + np.outer(lengths, [0, *shares, 1])
    states = solution.states(records.ravel(), times.repeat(records.shape[1]))
    local = statistics(states.lengths)
    local["current"] = local["soliton_density"] * hydrodynamics.velocities(states.lengths, capacity)
    sites = np.outer(lengths, [0, *weights, 0]) * local["mean_excursion"].reshape(records.shape)
    sums = {"sites": sites.sum(axis=-1)}
    for name in MEANS:
        sums[name] = (local[name].reshape(local[name].shape[:-1] + sites.shape) * sites).sum(-1)
    counts = states.solitons.reshape(-1, *records.shape)
    miss = abs(counts[..., -1] - counts[..., 0] - sums["soliton_density"])
    return sums, np.arange(1, solution.sizes + 1) @ miss


def _variances(
    solution: Solution, states: LocalStates, passed: np.ndarray, k: np.ndarray
) -> np.ndarray:
    """The variance of the site of each front, whose size is `k` and whose state is in `states`.

    `passed` counts the solitons that it has overtaken or been overtaken by, over (size, front).
    Each of them shifts it, and their number fluctuates as in the densest part of the line.
    """
    t, u, each = states.lengths.after_skip, states.lengths.half_length, np.arange(len(k))
    sizes = np.arange(1, solution.sizes + 1)[:, None]
    shifts = 2 * u[np.minimum(sizes, k), each] * t[np.maximum(sizes, k), each] / t[k, each]
    dispersion = 1 + solution.initial.mean_odds.max(axis=1, keepdims=True)
    return (passed * dispersion * shifts**2).sum(axis=0)


def _state_batches(solution: Solution, count: int, points_each: int = 1) -> Iterator[slice]:
    """Slices that cut `count` items of `points_each` points into batches that fit in memory."""
    return _batches(count, max(_BATCH_VALUES // (solution.sizes * points_each), 1))
