"""Rows as sorted edges: the balls lie from edge 0 up to edge 1, from edge 2 up to edge 3, ..."""

from collections.abc import Sequence

import numpy as np

from bbsarray._kernels.jit import kernel
from bbsarray._kernels.packed.bits import ONE
from bbsarray._kernels.packed.intrinsics import popcount, trailing_zeros


@kernel
def edges_of(words: np.ndarray) -> np.ndarray:
    """The edges of one packed row."""
    changes, last, count = np.empty(len(words) + 1, np.uint64), np.uint64(0), 0
    for index in range(len(words) + 1):
        word = words[index] if index < len(words) else np.uint64(0)
        changes[index], last = word ^ (word << ONE | last), word >> np.uint64(63)
        count += popcount(changes[index])
    edges, count = np.empty(count, np.int64), 0
    for index in range(len(changes)):
        rest = changes[index]
        while rest:
            edges[count] = 64 * index + trailing_zeros(rest)
            rest, count = rest & (rest - ONE), count + 1
    return edges


def clipped(edges: np.ndarray, span: range) -> np.ndarray:
    """The edges of the balls within `span`, counted from its start."""
    begin, end = np.searchsorted(edges, [span.start, span.stop]).tolist()
    return np.clip(edges[begin - begin % 2 : end + end % 2] - span.start, 0, len(span))


def paint(rows: Sequence[np.ndarray], width: int) -> np.ndarray:
    """One byte a site, for rows whose edges lie from 0 to `width`."""
    cells = np.zeros((len(rows), width), np.uint8)
    for edges, row in zip(rows, cells, strict=True):
        _paint_row(np.array(edges, np.int64), row)
    return cells


@kernel
def _paint_row(edges: np.ndarray, cells: np.ndarray) -> None:
    for index in range(0, len(edges) - 1, 2):
        for site in range(edges[index], edges[index + 1]):
            cells[site] = 1
