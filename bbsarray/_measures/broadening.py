"""Normal peaks and fronts, evaluated on whole-numbered sites."""

import math

import numpy as np

# Beyond this many standard deviations, a peak or a front has fallen below 10^-21 of its height.
_WIDEST = 10

_erfc = np.vectorize(math.erfc, otypes=[float])


def peaks(
    sites: np.ndarray, weights: np.ndarray, centres: np.ndarray, variances: np.ndarray
) -> np.ndarray:
    """The sum of normal densities, each of which adds up to its weight over all whole numbers."""
    total = np.zeros(len(sites))
    for weight, centre, variance in zip(weights, centres, variances, strict=True):
        near = abs(sites - centre) <= _WIDEST * math.sqrt(variance) + 1
        if weight and near.any():
            total[near] += weight * _peak(sites[near], centre, variance)
    return total


def steps(
    sites: np.ndarray, levels: np.ndarray, centres: np.ndarray, variances: np.ndarray
) -> np.ndarray:
    """A staircase with an error function from each level to the next, at rising `centres`."""
    # Sharp steps first, so that far from them each level is exact.
    total = levels[np.searchsorted(centres, sites, side="right")]
    for jump, centre, variance in zip(np.diff(levels), centres, variances, strict=True):
        near = abs(sites - centre) < _WIDEST * math.sqrt(variance)
        if jump and near.any():
            distances = sites[near] - centre
            tails = _erfc(abs(distances) / math.sqrt(2 * variance)) / 2
            total[near] += jump * np.where(distances < 0, tails, -tails)
    return total


def mean_step(starts: np.ndarray, stops: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """The mean of an error function that rises from 0 to 1 around 0, from `starts` to `stops`."""
    lengths = np.maximum(stops - starts, 1)
    rounded = _rounding(stops, deviations) - _rounding(starts, deviations)
    return np.clip(stops / lengths, 0, 1) + rounded / lengths


def _rounding(places: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """By how much the integral of an error function up to `places` exceeds that of a sharp step."""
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
