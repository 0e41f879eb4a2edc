"""The form in which the kernels of colours and of larger boxes see a block of rows."""

from typing import NamedTuple

import numpy as np

from bbsarray._kernels.jit import Float2D, Int1D, Int2D, ReadonlyByte2D, helper, kernel, readonly


class ByteBlock(NamedTuple):
    """A block of rows at one byte a site. It has the methods of `PackedBlock` that graphs use.

    All its sites are valid, since only the basic rule has ragged rows.
    """

    values: np.ndarray
    # The most balls in a cell. With 1, a cell is a colour, and any colour counts as one ball.
    box: int = 1

    @classmethod
    def empty(cls, rows: int, sites: int) -> "ByteBlock":
        """A block of `rows` × `sites` empty boxes."""
        return cls(np.zeros((rows, sites), np.uint8))

    @property
    def rows(self) -> int:
        return len(self.values)

    @property
    def width(self) -> int:
        return self.values.shape[1]

    def take(self, rows: np.ndarray | slice) -> "ByteBlock":
        # A view would keep all the other rows in memory.
        return ByteBlock(self.values[rows].copy(), self.box)

    def columns(self, start: int, stop: int) -> "ByteBlock":
        """The block of the columns from `start` up to `stop`."""
        return ByteBlock(np.ascontiguousarray(self.values[:, start:stop]), self.box)

    def tail(self, sites: int) -> "ByteBlock":
        """The last `sites` sites of each row."""
        return self.columns(max(self.width - sites, 0), self.width)

    def reversed(self, colours: int = 1) -> "ByteBlock":
        """Each row from right to left. Several `colours` change their order too."""
        return ByteBlock(_mirrored(self.readonly(), colours), self.box)

    def extent(self) -> int:
        """The number of sites up to the last ball of any row."""
        occupied = self.values.max(axis=0, initial=0) > 0
        return self.width - int(occupied[::-1].argmax()) if occupied.any() else 0

    def all_valid(self, columns: np.ndarray) -> np.ndarray:
        return np.ones(len(columns), bool)

    def balls_from(self, columns: np.ndarray) -> np.ndarray:
        return _balls_from(self.readonly(), self.box, columns)

    def site_sums(self, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        return self.bin_sums(groups, np.arange(self.width + 1), np.zeros(self.rows, np.int64))

    def bin_sums(
        self, groups: np.ndarray, edges: np.ndarray, carried: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        sums, squares = np.zeros((2, len(groups), len(edges) - 1))
        _bin_sums(self.readonly(), self.box, groups, edges, carried, sums, squares)
        return sums, squares

    def cells(self) -> np.ndarray:
        """The cells over (row, column), as an array that the caller may keep and change."""
        return self.values.copy()

    def readonly(self) -> np.ndarray:
        return readonly(self.values)


@kernel
def _mirrored(cells: ReadonlyByte2D, colours: int) -> np.ndarray:
    """The rows from right to left, with the order of several `colours` reversed too."""
    out, last = np.empty(cells.shape, np.uint8), cells.shape[1] - 1
    for row in range(len(cells)):
        for site in range(cells.shape[1]):
            cell = cells[row, np.uint64(last - site)]
            out[row, site] = colours + 1 - cell if colours > 1 and cell > 0 else cell
    return out


@helper
def _count_between(cells: np.ndarray, start: int, stop: int, box: int) -> int:
    """The balls in `cells[start:stop]`, where a cell counts for at most `box`."""
    count = 0
    for site in range(np.uint64(start), np.uint64(stop)):
        count += min(cells[site], box)
    return count


@kernel
def _balls_from(cells: ReadonlyByte2D, box: int, starts: Int1D) -> np.ndarray:
    """The balls of each row from each of the rising `starts` on, over (row, start)."""
    counts = np.empty((len(cells), len(starts)), np.int64)
    for row in range(len(cells)):
        count, stop = 0, cells.shape[1]
        for number in range(len(starts) - 1, -1, -1):
            count += _count_between(cells[row], starts[number], stop, box)
            counts[row, number], stop = count, starts[number]
    return counts


@kernel
def _bin_sums(
    cells: ReadonlyByte2D,
    box: int,
    groups: Int2D,
    edges: Int1D,
    carried: Int1D,
    sums: Float2D,
    squares: Float2D,
) -> None:
    """Add the balls between consecutive `edges`, and their squares, over the rows in `groups[g]`.

    The first bin of each row also has the balls that are `carried` in from the left.
    """
    for group in range(len(groups)):
        for row in groups[group]:
            own, count = cells[row], carried[row]
            for place in range(len(edges) - 1):
                count += _count_between(own, edges[place], edges[place + 1], box)
                sums[group, place] += count
                squares[group, place] += float(count) ** 2
                count = 0
