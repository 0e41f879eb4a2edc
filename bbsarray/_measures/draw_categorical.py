"""Sampling independent cells: the tables that the kernel reads."""

from fractions import Fraction
from functools import lru_cache
from itertools import accumulate

import numpy as np

from bbsarray._kernels.samplers import cell_sampler
from bbsarray._measures.categorical import Categorical


def cells(measure: Categorical, keys: np.ndarray, start: int, stop: int) -> np.ndarray:
    """The sites from `start` to before `stop` as uint8, one row a key."""
    out = np.empty((len(keys), max(stop - start, 0)), np.uint8)
    if out.size:
        cell_sampler.draw_cells(keys, start, *_tables(measure), out)
    return out


@lru_cache(maxsize=16)
def _tables(measure: Categorical) -> tuple[np.ndarray, np.ndarray]:
    """The `thresholds` and the `guide` of the kernel."""
    sums = list(accumulate(map(Fraction, measure.chances)))
    # Exact sums, so that a value of chance 0 is never drawn, not even the last one.
    bounds = [part * 2**64 // sums[-1] for part in sums if part < sums[-1]]
    thresholds = np.array(bounds, np.uint64)

    width = np.uint64(2 ** (64 - cell_sampler.GUIDE_BITS))
    starts = np.arange(2**cell_sampler.GUIDE_BITS, dtype=np.uint64) * width
    first, last = (np.searchsorted(thresholds, u, "right") for u in (starts, starts + (width - 1)))
    return thresholds, np.where(first == last, first, cell_sampler.UNDECIDED).astype(np.uint8)
