"""Sampling a soliton gas: the tables that its kernel reads."""

import math
from functools import lru_cache

import numpy as np

from bbsarray._kernels.packed.bits import empty_words
from bbsarray._kernels.samplers import gas_sampler
from bbsarray._kernels.samplers.gas_grammar import GUIDE_BITS, Grammar
from bbsarray._kernels.samplers.gas_writer import MASK_SIZES
from bbsarray._measures.gas import SolitonGas

_SHORTEST_SPAN = 2**12
_LONGEST_SPAN = 2**30
# Two copies get half a span to meet, which is at least 64 times what they typically need.
_SPAN_MARGIN = 128


def require_affordable(gas: SolitonGas) -> None:
    span(gas)


@lru_cache(maxsize=16)
def largest_size(gas: SolitonGas) -> int:
    """The largest size that is drawn. A random word has 64 bits, so a rarer one never is."""
    return max((k for k, q in enumerate(gas._q, 1) if q >= 2.0**-64), default=0)


def excursion_variance(gas: SolitonGas) -> float:
    ladder = gas._ladder(len(gas._q))
    terms = zip(ladder.odds.tolist(), ladder.skipped.tolist(), ladder.reach.tolist(), strict=True)
    return math.fsum(4 * odds * (1 + odds) * slots * reach * reach for odds, slots, reach in terms)


@lru_cache(maxsize=16)
def span(gas: SolitonGas) -> int:
    """The distance between the anchors of independent copies, a power of two."""
    ladder = gas._ladder(len(gas._q))
    mean = float(ladder.skipped[0])
    # Common records come about E[L²] apart, unless a rare large soliton is in the way.
    wait = mean * mean
    if wait < _LONGEST_SPAN:
        wait += excursion_variance(gas) + float(ladder.reach[largest_size(gas)])
    if _SPAN_MARGIN * wait > _LONGEST_SPAN:
        raise ValueError(
            f"this SolitonGas is too costly to sample: its excursions (of mean length {mean:.3g}) "
            f"need blocks of over {_SPAN_MARGIN * wait:.1e} sites, and the limit is "
            f"{_LONGEST_SPAN:.1e}; lower q or the largest size"
        )
    return max(_SHORTEST_SPAN, 1 << int(_SPAN_MARGIN * wait).bit_length())


@lru_cache(maxsize=16)
def _grammar(gas: SolitonGas) -> Grammar:
    # Sizes are tried from 1 upwards. `passed` is the chance to get this far, in units of 2**-128.
    passed, bounds, chances = 2**128, [], []
    count = largest_size(gas)
    for q in gas._q[:count]:
        numerator, denominator = q.as_integer_ratio()
        taken = passed * numerator // denominator
        passed -= taken
        bounds.append(min((2**128 - passed) >> 64, 2**64 - 1))
        chances.append(taken / 2**128)
    thresholds = np.array(bounds, np.uint64)

    width = np.uint64(2 ** (64 - GUIDE_BITS))
    starts = np.arange(2**GUIDE_BITS, dtype=np.uint64) * width
    first, last = (np.searchsorted(thresholds, u, "right") for u in (starts, starts + (width - 1)))
    guide = np.where(first == last, first + 1, 0).astype(np.int64)
    bits = [1 << k if k < MASK_SIZES else -1 for k in range(count)]
    size_bits = np.array([-1, *bits, 0], np.int64)[guide]

    ladder = gas._ladder(count)
    inner_sites = ladder.reach[1:] + ladder.reach[:-1]
    marks = np.concatenate([[1.0], np.array(chances) * inner_sites]).cumsum()
    return Grammar(thresholds, guide, size_bits, marks, ladder.reach)


def line(gas: SolitonGas, keys: np.ndarray, start: int, stop: int, palm: bool) -> np.ndarray:
    words = empty_words(len(keys), stop - start)
    if largest_size(gas) and not gas_sampler.draw_gas(
        keys, start, stop, palm, span(gas), _grammar(gas), words
    ):
        raise RuntimeError(
            f"sampling {gas!r} met a stretch without records that its blocks cannot hold, which "
            "should all but never happen: use another seed, and please report this one"
        )
    return words
