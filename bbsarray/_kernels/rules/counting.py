"""The counts of `packed.counting`, for cells of one byte. A cell holds at most `box` balls."""

import numpy as np

from bbsarray._kernels.jit import helper, kernel


@helper
def _count_between(cells: np.ndarray, start: int, stop: int, box: int) -> int:
    count = 0
    for site in range(np.uint64(start), np.uint64(stop)):
        count += min(cells[site], box)
    return count


@kernel
def balls_after(cells: np.ndarray, box: int, starts: np.ndarray) -> np.ndarray:
    """The balls of each row from each of the rising `starts` on, over (row, start)."""
    counts = np.empty((len(cells), len(starts)), np.int64)
    for row in range(len(cells)):
        count, stop = 0, cells.shape[1]
        for number in range(len(starts) - 1, -1, -1):
            count += _count_between(cells[row], starts[number], stop, box)
            counts[row, number], stop = count, starts[number]
    return counts


@kernel
def window_sums(
    cells: np.ndarray,
    box: int,
    groups: np.ndarray,
    edges: np.ndarray,
    carried: np.ndarray,
    sums: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Add the balls between consecutive `edges`, and their squares, over the rows in `groups[g]`.

    The first window of each row also has the balls that are `carried` in from the left.
    """
    for group in range(len(groups)):
        for row in groups[group]:
            own, count = cells[row], carried[row]
            for window in range(len(edges) - 1):
                count += _count_between(own, edges[window], edges[window + 1], box)
                sums[group, window] += count
                squares[group, window] += float(count) ** 2
                count = 0
