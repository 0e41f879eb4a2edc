"""Sampling a soliton gas with the parameters `q`: the tables that its kernel reads."""

from functools import lru_cache

import numpy as np

from bbsarray._kernels.samplers import gas_sampler
from bbsarray._kernels.samplers.gas_writer import GUIDE_BITS, MASK_SIZES, Grammar
from bbsarray._measures.samplers import guide_table
from bbsarray._measures.theory.lengths import excursion_variance, of_gas
from bbsarray.errors import LimitError, SamplerError

_SHORTEST_SPACING = 2**12
_LONGEST_SPACING = 2**30
# Two independent copies of the gas are spliced at a common record. They get half the spacing to
# find one, which is at least 64 times what they typically need.
_SAFETY_FACTOR = 128


@lru_cache(maxsize=16)
def largest_size(q: tuple[float, ...]) -> int:
    """The largest size that is drawn. A random word has 64 bits, so a rarer one never is."""
    return max((k for k, q_k in enumerate(q, 1) if q_k >= 2.0**-64), default=0)


@lru_cache(maxsize=16)
def root_spacing(q: tuple[float, ...]) -> int:
    """The sites between the roots of two independent copies of the gas: a power of two."""
    lengths = of_gas(q, len(q))
    mean = float(lengths.after_skip[0])
    # Common records come about E[L²] apart, unless a rare large soliton is in the way.
    wait = mean * mean
    if wait < _LONGEST_SPACING:
        wait += excursion_variance(lengths) + float(lengths.half_length[largest_size(q)])
    if _SAFETY_FACTOR * wait > _LONGEST_SPACING:
        raise LimitError(
            f"this SolitonGas is too costly to sample: its excursions (of mean length {mean:.3g}) "
            f"need segments of over {_SAFETY_FACTOR * wait:.1e} sites, and the limit is "
            f"{_LONGEST_SPACING:.1e}",
            "lower q or the largest size",
        )
    return max(_SHORTEST_SPACING, 1 << int(_SAFETY_FACTOR * wait).bit_length())


@lru_cache(maxsize=16)
def _grammar(q: tuple[float, ...]) -> Grammar:
    """The tables from which the kernel draws the sizes of solitons."""
    # Sizes are tried from 1 up. `passed` is the chance that none was taken, in units of 2**-128.
    passed, bounds, chances = 2**128, [], []
    count = largest_size(q)
    for q_k in q[:count]:
        numerator, denominator = q_k.as_integer_ratio()
        taken = passed * numerator // denominator
        passed -= taken
        bounds.append(min((2**128 - passed) >> 64, 2**64 - 1))
        chances.append(taken / 2**128)
    thresholds = np.array(bounds, np.uint64)

    guide = guide_table(thresholds, GUIDE_BITS, -1).astype(np.int64) + 1
    bits = [1 << k if k < MASK_SIZES else -1 for k in range(count)]
    size_bits = np.array([-1, *bits, 0], np.int64)[guide]

    lengths = of_gas(q, count)
    inner_sites = lengths.half_length[1:] + lengths.half_length[:-1]
    marks = np.concatenate([[1.0], np.array(chances) * inner_sites]).cumsum()
    return Grammar(thresholds, guide, size_bits, marks, lengths.half_length)


def write(
    q: tuple[float, ...],
    keys: np.ndarray,
    start: int,
    stop: int,
    palm: bool,
    words: np.ndarray,
    column: int,
) -> None:
    """Draw each key's sites `start:stop` into `words[:, column:]`. `palm` puts a record at 0."""
    words[:, column : column + (stop - start + 63) // 64] = 0
    if largest_size(q) == 0:
        return
    spacing, grammar = root_spacing(q), _grammar(q)
    space = gas_sampler.working_space(spacing, grammar)
    if not gas_sampler.draw_gas(keys, start, stop, palm, spacing, grammar, space, words, column):
        raise SamplerError(
            f"sampling the gas with q = {list(q)} met a stretch without records that is too long "
            "for the sampler, which should all but never happen",
            "use another seed, and please report this one",
        )
