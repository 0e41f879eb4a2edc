"""Normal peaks and fronts, evaluated on whole-numbered sites."""

import math
from collections.abc import Iterator

import numpy as np

# Beyond this many standard deviations, a peak or a front has fallen below 10^-21 of its height.
_WIDEST = 10

_erfc = np.vectorize(math.erfc, otypes=[float])


def peaks(
    sites: np.ndarray, weights: np.ndarray, centres: np.ndarray, variances: np.ndarray
) -> np.ndarray:
    """A sum of normal peaks at `sites`. Over all whole numbers, each adds up to its weight."""
    # All sizes from the capacity on have the same centre and variance, so they are merged.
    differs = (np.diff(centres) != 0) | (np.diff(variances) != 0)
    firsts = np.flatnonzero(np.append(True, differs))
    weights = np.add.reduceat(weights, firsts)
    centres, variances = centres[firsts], variances[firsts]
    total, widths = np.zeros(len(sites)), _WIDEST * np.sqrt(variances) + 1
    for index, near in _visible(sites, weights, centres, widths):
        total[near] += weights[index] * _peak(sites[near], centres[index], variances[index])
    return total


def steps(
    sites: np.ndarray, levels: np.ndarray, centres: np.ndarray, variances: np.ndarray
) -> np.ndarray:
    """A smooth staircase at `sites`: normal CDFs at the rising `centres` join the `levels`."""
    # Sharp steps first, so that far from them each level is exact.
    total = levels[np.searchsorted(centres, sites, side="right")]
    jumps = np.diff(levels)
    for index, near in _visible(sites, jumps, centres, _WIDEST * np.sqrt(variances)):
        distances = sites[near] - centres[index]
        tails = _erfc(abs(distances) / math.sqrt(2 * variances[index])) / 2
        total[near] += jumps[index] * np.where(distances < 0, tails, -tails)
    return total


def _visible(
    sites: np.ndarray, heights: np.ndarray, centres: np.ndarray, widths: np.ndarray
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield the index of each peak or front that is near some `sites`, and those sites' indices.

    Near means closer to its centre than its width. Those of height 0 are left out.
    """
    order = np.argsort(sites)
    starts = np.searchsorted(sites[order], centres - widths, side="right")
    stops = np.searchsorted(sites[order], centres + widths, side="left")
    for index in np.flatnonzero((heights != 0) & (starts < stops)).tolist():
        yield index, order[starts[index] : stops[index]]


def mean_step(starts: np.ndarray, stops: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """The average from `starts` to `stops` of a normal CDF with mean 0 and these `deviations`."""
    lengths = np.maximum(stops - starts, 1)
    rounded = _smoothing_excess(stops, deviations) - _smoothing_excess(starts, deviations)
    return np.clip(stops / lengths, 0, 1) + rounded / lengths


def _smoothing_excess(places: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """The integral up to each of `places` of a normal CDF, less that of a sharp step at 0.

    The CDF has the mean 0 and the standard deviations `deviations`. The two arrays broadcast.
    """
    places, deviations = np.broadcast_arrays(abs(places), deviations)
    excess, near = np.zeros(places.shape), places < _WIDEST * deviations
    z = places[near] / deviations[near]
    height, tail = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi), _erfc(z / math.sqrt(2)) / 2
    excess[near] = deviations[near] * (height - z * tail)
    return excess


def _peak(sites: np.ndarray, centre: float, variance: float) -> np.ndarray:
    """A normal density at `sites`, scaled so that it adds up to 1 over all whole numbers."""
    if variance > 2:  # The sum is 1 to within rounding.
        return np.exp(-((sites - centre) ** 2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
    # Heights relative to the nearest site's do not all underflow, however narrow the peak is.
    nearest = round(centre)
    least, spread = (nearest - centre) ** 2, max(2 * variance, 1e-100)

    def heights(points: np.ndarray) -> np.ndarray:
        return np.exp((least - (points - centre) ** 2) / spread)

    support = nearest + np.arange(-2 * _WIDEST, 2 * _WIDEST + 1)
    return heights(sites) / heights(support).sum()
