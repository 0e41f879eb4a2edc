"""Sampling Bernoulli and Markov measures."""

import bisect
import math

import numpy as np

from bbsarray._kernels.packed.bits import FULL, ZERO, empty_words
from bbsarray._kernels.samplers import chain_sampler, ring_sampler


def write(
    chances: tuple[float, float],
    keys: np.ndarray,
    start: int,
    stop: int,
    words: np.ndarray,
    column: int,
) -> None:
    """Write the sites from `start` to before `stop` into `words[:, column:]`, one row a key.

    Here and below, `chances` are p01 and p11.
    """
    p01, p11 = _thresholds(chances)
    if p01 == 0 or chances[0] == 1:
        _write_constant(words, column, stop - start, full=chances[0] == 1)
        return
    scratch, entries = chain_sampler.new_scratch(), np.empty_like(keys)
    if p01 != p11:
        chain_sampler.find_entries(keys, start >> 6, p01, p11, scratch, entries)
    chain_sampler.draw_chain(keys, entries, start, stop - start, p01, p11, scratch, words, column)


def palm_keys(chances: tuple[float, float], keys: np.ndarray, load_bound: int) -> np.ndarray:
    """For each of `keys`, a key derived from it whose row has a record at site 0.

    The chance of a load above `load_bound` must be negligible.
    """
    found, scratch = np.empty_like(keys), chain_sampler.new_scratch()
    chain_sampler.find_palm_keys(keys, *_thresholds(chances), load_bound, scratch, found)
    return found


def ring(chances: tuple[float, float], keys: np.ndarray, sites: int) -> np.ndarray:
    """Draw a ring for each key, over (key, word). Its weight is the product of its transitions."""
    words, scratch = empty_words(len(keys), sites), chain_sampler.new_scratch()
    chain_sampler.draw_cycle(keys, sites, *_thresholds(chances), scratch, words)
    return words


def ring_with_balls(a: float, b: float, keys: np.ndarray, sites: int, balls: int) -> np.ndarray:
    """Rings over (key, word) with `balls` balls, and the weight a / b for each run of balls."""
    words = empty_words(len(keys), sites)
    if balls in (0, sites):
        _write_constant(words, 0, sites, full=balls > 0)
    elif len(keys):
        fewest, weights = _run_weights(a, b, balls, sites - balls)
        ring_sampler.draw_runs(keys, sites, balls, fewest, weights.cumsum(), words)
    return words


def _run_weights(a: float, b: float, balls: int, boxes: int) -> tuple[int, np.ndarray]:
    """The least number m of runs of balls that is not negligible, and the weights of m, m + 1, ...

    m runs have the weight (a / b)^m C(balls − 1, m − 1) C(boxes − 1, m − 1) / m.
    """
    most = min(balls, boxes)
    # The likeliest number of runs is the first m after which the weights fall.
    mode = bisect.bisect_left(
        range(most), True, 1, key=lambda m: a * (balls - m) * (boxes - m) <= b * m * (m + 1)
    )
    # The weights fall faster than Poisson's, so they are below 2**-64 this far from the mode.
    width = 10 * math.isqrt(mode) + 50
    lower = np.arange(mode - 1, max(mode - width, 0), -1, dtype=float)
    upper = np.arange(mode, min(mode + width, most), dtype=float)
    falling = b * lower * (lower + 1) / (a * (balls - lower) * (boxes - lower))
    rising = a * (balls - upper) * (boxes - upper) / (b * upper * (upper + 1))
    return mode - len(lower), np.concatenate([falling.cumprod()[::-1], [1.0], rising.cumprod()])


def _thresholds(chances: tuple[float, float]) -> tuple[np.uint64, np.uint64]:
    """p01 and p11 in units of 2**-64."""
    p01, p11 = (np.uint64(min(int(p * 2**64), 2**64 - 1)) for p in chances)
    return p01, p11


def _write_constant(words: np.ndarray, column: int, sites: int, full: bool) -> None:
    """Write a ball on each of `sites` sites, or on none, from the word `column` on."""
    part = words[:, column : column + (sites + 63) // 64]
    part[:] = FULL if full else ZERO
    if full:
        part[:, -1] >>= np.uint64(-sites % 64)
