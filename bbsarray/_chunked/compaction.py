"""Outputs whose place depends on the data: collect small parts, then cut chunks from them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bbsarray._chunked.tasks import TaskGrid, apply, gathered


class Compacted(NamedTuple):
    """The parts of a row block. Part p covers `edges[p]` up to `edges[p + 1]` of the output."""

    parts: Sequence[Any]
    edges: np.ndarray

    def within(self, span: range) -> list[tuple[Any, np.ndarray]]:
        """The parts that reach into `span`, each with its place counted from the span's start."""
        reach = (self.edges[:-1] < span.stop) & (self.edges[1:] >= span.start)
        numbers = np.flatnonzero(reach.reshape(len(reach), -1).any(axis=1)).tolist()
        return [(self.parts[number], self.edges[number] - span.start) for number in numbers]


def part_edges(starts: np.ndarray, sizes: Sequence[np.ndarray]) -> np.ndarray:
    """The edges of consecutive parts of the given sizes, the first of which is at `starts`."""
    return np.cumsum([starts, *sizes], axis=0)


def compact(parts: TaskGrid, edges: TaskGrid) -> TaskGrid:
    """One `Compacted` a row block. Every output chunk reads it, so the graph stays linear."""
    return apply(_compacted, gathered(parts), edges)


def _compacted(parts: Sequence[Any], edges: np.ndarray) -> Compacted:
    return Compacted(parts, edges)
