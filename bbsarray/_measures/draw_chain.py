"""Sampling Bernoulli and Markov measures."""

import math

import numpy as np

from bbsarray._kernels.packed.bits import FULL, ZERO, empty_words
from bbsarray._kernels.samplers import chain_sampler, ring_sampler
from bbsarray._measures.chains import Chain
from bbsarray.errors import InputError, LimitError

# Limits on the sites that one row may have to look through before it starts.
_LONGEST_MEMORY = 1e7
_LONGEST_PALM_SEARCH = 1e10
_PALM_CHANCE = 2.0**-64


def require_affordable(chain: Chain, palm: bool) -> None:
    """Refuse a chain whose rows would look through too many sites before they start."""
    forgetting = 1 - abs(chain.p11 - chain.p01)
    if chain.p01 and forgetting * _LONGEST_MEMORY < 1:
        raise LimitError(
            f"{chain!r} is too costly to sample: it remembers a site for about "
            f"{1 / forgetting:.1e} sites, and the limit is {_LONGEST_MEMORY:.0e}"
        )
    if palm:
        search = load_bound(chain, _PALM_CHANCE) * chain._mean_lengths(0).after_skip[0]
        if search > _LONGEST_PALM_SEARCH:
            raise LimitError(
                f"{chain!r} is too costly to sample with palm conditioning: confirming a record "
                f"takes about {search:.1e} sites, and the limit is {_LONGEST_PALM_SEARCH:.0e}",
                "lower the density",
            )


def load_bound(chain: Chain, chance: float) -> int:
    """A load that is exceeded with at most this chance, from P(W > n) <= c^n."""
    if chain.d == 0:
        return 0
    return max(math.ceil(-math.log(chance) / chain._decay_rate), 1)


def excursion_variance(chain: Chain) -> float:
    """The variance of the length of an excursion."""
    one_minus_d = chain._gap / (1 - chain.p11)
    return 4 * chain.d * (1 + chain.c) / (chain._one_minus_c * one_minus_d**2)


def write(
    chain: Chain,
    keys: np.ndarray,
    start: int,
    stop: int,
    palm: bool,
    words: np.ndarray,
    column: int,
) -> None:
    """Write the sites from `start` to before `stop` to `words`, from the word `column` on."""
    p01, p11 = _thresholds(chain)
    if p01 == 0 or chain.p01 == 1:
        _write_constant(words, column, stop - start, full=chain.p01 == 1)
        return
    scratch = chain_sampler.new_scratch()
    if palm:
        found, bound = np.empty_like(keys), load_bound(chain, _PALM_CHANCE)
        chain_sampler.find_palm_keys(keys, p01, p11, bound, scratch, found)
        keys = found
    entries = np.empty_like(keys)
    if p01 != p11:
        chain_sampler.find_entries(keys, start >> 6, p01, p11, scratch, entries)
    chain_sampler.draw_chain(keys, entries, start, stop - start, p01, p11, scratch, words, column)


def ring(chain: Chain, keys: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Packed rings, with the chain's weights taken all the way round."""
    words = empty_words(len(keys), stop - start)
    if chain.p01 == chain.p11:
        write(chain, keys, start, stop, False, words, 0)
    else:
        scratch = chain_sampler.new_scratch()
        chain_sampler.draw_cycle(keys, stop - start, *_thresholds(chain), scratch, words)
    return words


def ring_with_balls(chain: Chain, keys: np.ndarray, sites: int, balls: int) -> np.ndarray:
    """The same, conditioned on the number of balls."""
    if balls > sites:
        raise InputError(f"balls must be at most the ring's {sites} sites, not {balls}")
    # Equal chances mean a uniform ring, whatever the density.
    a, b = (1.0, 1.0) if chain.p01 == chain.p11 else (chain.a, chain.b)
    if (a == 0 and 0 < balls < sites) or (b == 0 and 2 * balls > sites):
        raise InputError(f"{chain!r} gives no weight to rings of {sites} sites with {balls} balls")
    words = empty_words(len(keys), sites)
    if balls in (0, sites):
        _write_constant(words, 0, sites, full=balls > 0)
    elif len(keys):
        fewest, weights = _run_weights(a, b, balls, sites - balls)
        ring_sampler.draw_runs(keys, sites, balls, fewest, weights.cumsum(), words)
    return words


def _run_weights(a: float, b: float, balls: int, boxes: int) -> tuple[int, np.ndarray]:
    """The least number of runs that matters, and the weights of it and of those after it.

    m runs have the weight (a / b)^m C(balls − 1, m − 1) C(boxes − 1, m − 1) / m.
    """
    most = min(balls, boxes)
    # Bisect for the likeliest number of runs.
    mode, high = 1, most
    while mode < high:
        m = (mode + high) // 2
        if a * (balls - m) * (boxes - m) > b * m * (m + 1):
            mode = m + 1
        else:
            high = m
    # The weights fall faster than Poisson's, so they are below 2**-64 this far from the mode.
    width = 10 * math.isqrt(mode) + 50
    lower = np.arange(mode - 1, max(mode - width, 0), -1, dtype=float)
    upper = np.arange(mode, min(mode + width, most), dtype=float)
    falling = b * lower * (lower + 1) / (a * (balls - lower) * (boxes - lower))
    rising = a * (balls - upper) * (boxes - upper) / (b * upper * (upper + 1))
    return mode - len(lower), np.concatenate([falling.cumprod()[::-1], [1.0], rising.cumprod()])


def _thresholds(chain: Chain) -> tuple[np.uint64, np.uint64]:
    """p01 and p11 in units of 2**-64."""
    p01, p11 = (np.uint64(min(int(p * 2**64), 2**64 - 1)) for p in (chain.p01, chain.p11))
    return p01, p11


def _write_constant(words: np.ndarray, column: int, sites: int, full: bool) -> None:
    """Write a ball on each of `sites` sites, or on none, from the word `column` on."""
    part = words[:, column : column + (sites + 63) // 64]
    part[:] = FULL if full else ZERO
    if full:
        part[:, -1] >>= np.uint64(-sites % 64)
