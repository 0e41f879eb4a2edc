"""Rings with a fixed number of balls."""

import numpy as np

from bbsarray._kernels.jit import kernel
from bbsarray._kernels.samplers.random import first_above, random_fraction, random_word


@kernel
def draw_runs(
    keys: np.ndarray, sites: int, balls: int, fewest: int, weights: np.ndarray, words: np.ndarray
) -> None:
    """Draw a number of runs of balls, then one of the rings with so many runs, uniformly.

    `weights` are the cumulative weights of `fewest`, `fewest + 1`, ... runs. There must be both
    a ball and an empty box, and `words` must hold zeros.
    """
    for row in range(len(keys)):
        key, out = keys[row], words[row]
        runs = fewest + first_above(weights, random_fraction(key, sites) * weights[-1])
        site = np.int64(random_word(key, sites + 1) % np.uint64(sites))
        # Of the gaps between the remaining sites of one value, `cuts` end a run.
        value, gaps, cuts = 1, balls - 1, runs - 1
        other_gaps, other_cuts = sites - balls - 1, runs - 1
        for step in range(sites):
            out[site >> 6] |= np.uint64(value) << np.uint64(site & 63)
            site = site + 1 if site + 1 < sites else np.int64(0)
            if gaps == 0 or random_fraction(key, step) * gaps < cuts:
                value = 1 - value
                gaps, cuts, other_gaps, other_cuts = other_gaps, other_cuts, gaps - 1, cuts - 1
            else:
                gaps -= 1
