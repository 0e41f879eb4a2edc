"""Rings with a fixed number of balls.

A ring is written site by site, from the first ball of a run at a random place. Each site depends on
those before it, so the loop that is vectorised is the one over the rows.

Of the *gaps* between the remaining sites of the current value, the *cuts* end a run. A ring's
`Counts` are its gaps and cuts, and then those of the other value, which wait for its next run.
"""

import numpy as np

from bbsarray._kernels.jit import Float1D, Word1D, Word2D, helper, kernel
from bbsarray._kernels.packed.bits import ONE, ZERO, append_bits, low_bits
from bbsarray._kernels.samplers.random import first_above, random_fraction, random_word

Counts = tuple[float, float, float, float]

_MOST_TOGETHER = 64
# Fewer rows than this are faster one at a time.
_FEWEST_TOGETHER = 8


@helper
def _counts_of(table: np.ndarray, row: int) -> Counts:
    """The gaps and cuts left in ring `row`, from a `table` that is flat over (count, row)."""
    part = _MOST_TOGETHER
    return table[row], table[part + row], table[2 * part + row], table[3 * part + row]


@helper
def _set_counts(table: np.ndarray, row: int, counts: Counts) -> None:
    """Write the gaps and cuts left in ring `row` to `table`, which is flat over (count, row)."""
    part = _MOST_TOGETHER
    table[row], table[part + row], table[2 * part + row], table[3 * part + row] = counts


@helper
def _next_site(value: np.uint64, counts: Counts, fraction: float) -> tuple[np.uint64, Counts]:
    """Draw the site after one of `value` with the uniform `fraction`. Also give the new counts."""
    gaps, cuts, other_gaps, other_cuts = counts
    if (gaps == 0) | (fraction * gaps < cuts):
        return value ^ ONE, (other_gaps, other_cuts, gaps - 1, cuts - 1)
    return value, (gaps - 1, cuts, other_gaps, other_cuts)


@helper
def _write_wrapping(word: np.uint64, count: int, site: int, sites: int, ring: np.ndarray) -> None:
    """Write the `count` sites in `word` from `site` on, going round the end of the ring."""
    fitting = min(count, sites - site)
    append_bits(ring, site, word & low_bits(fitting))
    if fitting < count:
        append_bits(ring, np.int64(0), word >> np.uint64(fitting))


@kernel
def draw_runs(
    keys: Word1D, sites: int, balls: int, fewest: int, weights: Float1D, words: Word2D
) -> None:
    """Write a ring for each key to `words`: draw its number of runs, then a uniform such ring.

    `weights` are the cumulative weights of `fewest`, `fewest + 1`, ... runs. There must be both
    a ball and an empty box, and `words` must hold zeros.
    """
    table, places = np.empty(4 * _MOST_TOGETHER), np.empty(_MOST_TOGETHER, np.int64)
    values, written = np.empty(_MOST_TOGETHER, np.uint64), np.empty(_MOST_TOGETHER, np.uint64)
    for first in range(0, len(keys), _MOST_TOGETHER):
        own_keys = keys[first : first + _MOST_TOGETHER]
        rows = min(len(own_keys), _MOST_TOGETHER)
        for row in range(rows):
            key = own_keys[row]
            runs = fewest + first_above(weights, random_fraction(key, sites) * weights[-1])
            _set_counts(table, row, (balls - 1.0, runs - 1.0, sites - balls - 1.0, runs - 1.0))
            places[row] = random_word(key, sites + 1) % np.uint64(sites)
            values[row], written[row] = ONE, ZERO
        for done in range(0, sites, 64):
            count = min(64, sites - done)
            if rows >= _FEWEST_TOGETHER:
                for bit in range(count):
                    for row in range(rows):
                        written[row] |= values[row] << np.uint64(bit)
                        fraction = random_fraction(own_keys[row], done + bit)
                        counts = _counts_of(table, row)
                        values[row], counts = _next_site(values[row], counts, fraction)
                        _set_counts(table, row, counts)
            else:
                for row in range(rows):
                    key, value, word = own_keys[row], values[row], ZERO
                    counts = _counts_of(table, row)
                    for bit in range(count):
                        word |= value << np.uint64(bit)
                        value, counts = _next_site(value, counts, random_fraction(key, done + bit))
                    values[row], written[row] = value, word
                    _set_counts(table, row, counts)
            for row in range(rows):
                _write_wrapping(written[row], count, places[row], sites, words[first + row])
                places[row], written[row] = (places[row] + count) % sites, ZERO
