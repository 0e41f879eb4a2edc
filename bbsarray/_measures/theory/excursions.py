"""The combinatorics of single excursions."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from bbsarray._checks import whole_number
from bbsarray._measures.parameters import by_size
from bbsarray.errors import InputError


def count_excursions(soliton_counts: Iterable[int]) -> int:
    """The number of excursions that hold the given solitons, by the fermionic formula.

    Parameters
    ----------
    soliton_counts : sequence of int
        The numbers of solitons of size 1, 2, 3, ...

    Returns
    -------
    int
        Exact, however large.

    See Also
    --------
    Measure.excursion_probability : The chance of each of them.

    Examples
    --------
    >>> bbs.count_excursions([1, 1])  # 0101100, 0110100 and 0110010
    3
    """
    counts = by_size(soliton_counts, "soliton_counts")
    total, slots, larger = 1, 1, 0
    for k in range(len(counts), 0, -1):
        count = whole_number(counts[k - 1], f"the number of {k}-solitons")
        slots += 2 * larger
        total *= math.comb(slots + count - 1, count)
        larger += count
    return total


def soliton_sizes(excursion: str | Iterable[int]) -> Counter[int]:
    """How many solitons of each size an excursion holds."""
    sizes: Counter[int] = Counter()
    run_lengths = [len(list(run)) for _, run in groupby(_checked_cells(excursion)[1:])]
    # The records on both sides act as endless runs of empty boxes.
    runs: list[float] = [math.inf]
    for length in [*run_lengths, math.inf]:
        # A run no longer than either neighbour is a soliton, and the neighbours then merge.
        while len(runs) > 1 and runs[-1] <= length:
            size = int(runs.pop())
            sizes[size] += 1
            length += runs.pop() - size
        runs.append(length)
    return sizes


def _checked_cells(excursion: str | Iterable[int]) -> list[int]:
    """The cells of `excursion` as a list. Raise an error if they do not form an excursion."""
    spelt_out = isinstance(excursion, str | Iterator)
    values = list(excursion) if spelt_out else np.asarray(excursion).tolist()
    if not isinstance(values, list) or any(value not in (0, 1, "0", "1") for value in values):
        raise InputError(f"an excursion must be one row of 0 and 1, not {excursion!r}")
    cells = [int(value) for value in values]
    if fault := excursion_fault(np.array(cells)):
        raise InputError(f"{excursion!r} is not an excursion, such as '0' or '0110100': {fault}")
    return cells


def excursion_fault(cells: np.ndarray) -> str | None:
    """Why `cells` are not one record and all the sites before the next, or None if they are."""
    if not len(cells) or cells[0]:
        return "it must start with its record, a 0"
    heights = (2 * cells.astype(np.int64) - 1).cumsum()
    if heights.min() < -1:
        return f"character {np.argmax(heights < -1) + 1} is a second record"
    if heights[-1] != -1:
        return f"it needs {heights[-1] + 1} more 0 to empty the carrier"
    return None
