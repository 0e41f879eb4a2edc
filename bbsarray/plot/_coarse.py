"""Ball densities over blocks of times and sites, one chunk at a time."""

import itertools
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np

from bbsarray._model.cells import checked_cells


def densities(cells: Any, starts: Any, stops: Any, block: tuple[int, int]) -> np.ndarray:
    """The mean of `cells` over blocks of this shape, and NaN where none is valid.

    Row t is valid from column `starts[t]` to before `stops[t]`.
    """
    # As inputs of the tasks below, they would make Dask hold every chunk while it waits for them.
    starts, stops = dask.compute(starts, stops)
    if not isinstance(cells, da.Array):
        sums = _block_sums(cells, starts, stops, (0, 0), block)
    else:
        # A block that lies in several chunks is summed in parts, which are added here.
        parts = [_parts(sizes, step) for sizes, step in zip(cells.chunks, block, strict=True)]
        sums = da.map_blocks(
            partial(_chunk_sums, starts, stops, block),
            cells,
            new_axis=0,
            chunks=((2,), *(tuple(map(len, each)) for each in parts)),
            meta=np.empty((0, 0, 0), np.int64),
        ).compute()
        for axis, each in enumerate(parts, 1):
            firsts = np.unique(np.concatenate(each), return_index=True)[1]
            sums = np.add.reduceat(sums, firsts, axis)
    return sums[0] / np.where(sums[1] > 0, sums[1], np.nan)


def _parts(chunks: tuple[int, ...], step: int) -> list[np.ndarray]:
    """The blocks that each chunk of an axis touches."""
    spans = itertools.pairwise(np.cumsum([0, *chunks]))
    return [(start + _edges(start, stop - start, step)[:-1]) // step for start, stop in spans]


def _edges(start: int, length: int, step: int) -> np.ndarray:
    """Where the blocks cut `length` cells that begin at `start`."""
    return np.unique([0, *range(-start % step, length, step), length])


def _chunk_sums(
    starts: np.ndarray, stops: np.ndarray, block: Any, cells: np.ndarray, block_info: Any = None
) -> np.ndarray:
    (top, bottom), (left, _) = block_info[0]["array-location"]
    starts, stops = starts[top:bottom] - left, stops[top:bottom] - left
    return _block_sums(cells, starts, stops, (top, left), block)


def _block_sums(
    cells: np.ndarray, starts: np.ndarray, stops: np.ndarray, corner: Any, block: Any
) -> np.ndarray:
    """The balls and the valid sites in each block's part of `cells`."""
    rows, columns = map(_edges, corner, cells.shape, block)
    sums = np.zeros((2, len(rows) - 1, len(columns) - 1), np.int64)
    cells = checked_cells(cells)
    # A loop, since `reduceat` would first widen every cell to 8 bytes.
    for index, (left, right) in enumerate(itertools.pairwise(columns)):
        begins, ends = np.clip(starts, left, right), np.clip(stops, left, right)
        strip = cells[:, left:right]
        if (ends - begins < right - left).any():
            places = np.arange(left, right)
            strip = strip & (begins[:, None] <= places) & (places < ends[:, None])
        by_row = [strip.sum(axis=1, dtype=np.int64), ends - begins]
        sums[:, :, index] = np.add.reduceat(by_row, rows[:-1], axis=1)
    return sums
