"""The packed form in which the kernels see a block of rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bbsarray._kernels.jit import readonly
from bbsarray._kernels.packed import bits, counting
from bbsarray._kernels.packed.recycling import unset_words
from bbsarray.errors import InputError

_REVERSED_BYTES = np.packbits(np.unpackbits(np.arange(256, dtype=np.uint8)), bitorder="little")


class PackedBlock(NamedTuple):
    """The valid sites of a block of rows, one bit a site.

    Row r holds `lengths[r]` sites from bit 0 on. They came from the columns `starts[r]` onwards
    of a block with `width` columns, so no kernel needs to know of ragged rows.
    """

    words: np.ndarray
    lengths: np.ndarray
    starts: np.ndarray
    width: int

    @classmethod
    def of(cls, words: np.ndarray, lengths: np.ndarray | int) -> "PackedBlock":
        """A block of the packed `words`, whose rows have `lengths` sites from column 0 on."""
        starts, lengths = np.zeros(len(words), np.int64), _for_each_row(lengths, len(words))
        return cls(words, lengths, starts, int(lengths.max(initial=0)))

    @classmethod
    def empty(cls, rows: int, sites: int) -> "PackedBlock":
        """A block of `rows` × `sites` empty boxes."""
        return cls.of(bits.empty_words(rows, sites), sites)._replace(width=sites)

    @property
    def rows(self) -> int:
        return len(self.words)

    def sites_before(self, column: int) -> np.ndarray:
        """How many sites of each row lie left of `column`."""
        return np.clip(column - self.starts, 0, self.lengths)

    def ones(self, before: int | None = None) -> np.ndarray:
        """How many bits are set in each row, or only in its part left of the column `before`."""
        stops = self.lengths if before is None else self.sites_before(before)
        return bits.count_bits(self.words, stops)

    def all_valid(self, columns: np.ndarray) -> np.ndarray:
        """For each of `columns`, whether it is a valid site of every row."""
        stop = (self.starts + self.lengths).min(initial=self.width)
        return (self.starts.max(initial=0) <= columns) & (columns < stop)

    def balls_from(self, columns: np.ndarray) -> np.ndarray:
        """The balls of each row from each of the rising `columns` on, over (row, column)."""
        stops = np.clip(columns - self.starts[:, None], 0, self.lengths[:, None])
        return self.ones()[:, None] - counting.balls_before(self.words, stops)

    def site_sums(self, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """Each group's balls over (group, column), and None, since the squares are the same."""
        sums = np.zeros((len(groups), self.width), np.uint32)
        counting.column_sums(self.placed().words, groups, sums)
        return sums, None

    def bin_sums(
        self, groups: np.ndarray, edges: np.ndarray, carried: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The balls between consecutive `edges`, and their squares, each over (group, bin).

        Group g sums over the rows whose numbers are in `groups[g]`. The first bin of each row also
        has the balls that are `carried` in from the left.
        """
        sums, squares = np.zeros((2, len(groups), len(edges) - 1))
        counting.bin_sums(self.placed().words, groups, edges, carried, sums, squares)
        return sums, squares

    def take(self, rows: np.ndarray | slice) -> "PackedBlock":
        words, lengths, starts = (np.ascontiguousarray(part[rows]) for part in self[:3])
        return PackedBlock(words, lengths, starts, self.width)

    def cut(self, begins: np.ndarray | int, ends: np.ndarray) -> "PackedBlock":
        """The sites from `begins` up to `ends` of each row."""
        begins = _for_each_row(begins, self.rows)
        lengths = ends - begins
        out = PackedBlock.of(bits.empty_words(self.rows, int(lengths.max(initial=0))), lengths)
        bits.copy_bits(self.words, begins, lengths, out.words, out.starts)
        return out

    def between(self, starts: np.ndarray, stops: np.ndarray) -> "PackedBlock":
        """This block with only the columns from `starts` up to `stops` valid in each row."""
        return self.placed().cut(starts, stops)._replace(starts=starts, width=self.width)

    def under(self, mask: "PackedBlock") -> "PackedBlock":
        """A block of only the sites whose bit is set in `mask`, moved together to column 0."""
        lengths = mask.ones()
        words = bits.empty_words(self.rows, int(lengths.max(initial=0)))
        bits.compress(self.words, mask.words, words, np.empty(self.words.shape[1], np.uint64))
        return PackedBlock.of(words, lengths)

    def inverted(self) -> "PackedBlock":
        """This block with balls and empty boxes exchanged at its valid sites."""
        trimmed = self._replace(words=~self.words).cut(0, self.lengths)
        return self._replace(words=trimmed.words)

    def with_stacked(self, words: np.ndarray) -> "PackedBlock":
        """`words` over (row, frame, word) as a block, with a row's frames in consecutive rows."""
        rows, frames, count = words.shape
        flat = np.ascontiguousarray(words).reshape(rows * frames, count)
        return PackedBlock(
            flat, self.lengths.repeat(frames), self.starts.repeat(frames), self.width
        )

    def columns(self, start: int, stop: int) -> "PackedBlock":
        """The block of the columns from `start` up to `stop`."""
        if (start, stop) == (0, self.width):
            return self
        part = self.cut(self.sites_before(start), self.sites_before(stop))
        return part._replace(
            starts=np.clip(self.starts - start, 0, stop - start), width=stop - start
        )

    def tail(self, sites: int) -> "PackedBlock":
        """The last `sites` sites of each row."""
        return self.cut(np.maximum(self.lengths - sites, 0), self.lengths)

    def reversed(self) -> "PackedBlock":
        """The valid sites of each row from right to left, in the same columns."""
        octets = np.ascontiguousarray(self.words[:, ::-1]).byteswap().view(np.uint8)
        words = _REVERSED_BYTES[octets].view(np.uint64)
        ends = np.full(self.rows, 64 * words.shape[1])
        turned = self._replace(words=words).cut(ends - self.lengths, ends)
        return self._replace(words=turned.words)

    def extent(self) -> int:
        """The number of sites up to the last ball of any row."""
        words = np.trim_zeros(np.bitwise_or.reduce(self.words, axis=0), "b")
        return 64 * (len(words) - 1) + int(words[-1]).bit_length() if len(words) else 0

    def placed(self) -> "PackedBlock":
        """Rows of the full width, with empty boxes outside the valid sites."""
        if self.lengths.min(initial=self.width) == self.width:
            return self
        whole = PackedBlock.empty(self.rows, self.width)
        bits.copy_bits(self.words, whole.starts, self.lengths, whole.words, self.starts)
        return whole

    def cells(self) -> np.ndarray:
        """One byte a site over (row, column), with 0 outside the valid sites."""
        is_full = self.lengths.min(initial=self.width) == self.width
        cells = (np.empty if is_full else np.zeros)((self.rows, self.width), np.uint8)
        bits.unpack(self.words, self.starts, self.lengths, cells)
        return cells

    def flags(self) -> np.ndarray:
        return self.cells().view(bool)


def _for_each_row(values: np.ndarray | int, rows: int) -> np.ndarray:
    """`values`, one for all rows or one for each, as contiguous int64 over (row,)."""
    if isinstance(values, np.ndarray) and values.shape == (rows,):
        return np.require(values, np.int64, ("C_CONTIGUOUS", "WRITEABLE"))
    return np.full(rows, values, np.int64)


def pack(cells: np.ndarray) -> PackedBlock:
    """Pack rows of uint8, and refuse any value other than 0 and 1."""
    rows, sites = cells.shape
    block = PackedBlock.of(unset_words((rows, (sites + 63) // 64)), sites)._replace(width=sites)
    _pack_into(block.words, cells)
    return block


def pack_row(parts: Sequence[np.ndarray]) -> PackedBlock:
    """Pack consecutive uint8 `parts` into one row. All but the last must fill whole words."""
    sites, first = sum(part.size for part in parts), 0
    block = PackedBlock.of(unset_words((1, (sites + 63) // 64)), sites)
    for part in parts:
        stop = first + (part.size + 63) // 64
        _pack_into(block.words[:, first:stop], part.reshape(1, -1))
        first = stop
    return block


def _pack_into(words: np.ndarray, cells: np.ndarray) -> None:
    """Pack `cells` over (row, site) into `words`, and refuse any value other than 0 and 1."""
    if not bits.pack(readonly(cells), words):
        raise InputError(f"a configuration holds only 0 and 1, but this one holds {cells.max()}")


def join(blocks: Sequence[PackedBlock]) -> PackedBlock:
    """The valid sites of consecutive blocks, end to end."""
    lengths = np.sum([block.lengths for block in blocks], axis=0)
    whole = PackedBlock.of(bits.empty_words(blocks[0].rows, int(lengths.max(initial=0))), lengths)
    places = whole.starts
    for block in blocks:
        bits.copy_bits(block.words, whole.starts, block.lengths, whole.words, places)
        places = places + block.lengths
    return whole


def laid_out(
    parts: Sequence[PackedBlock], places: Sequence[np.ndarray], rows: int, width: int
) -> PackedBlock:
    """A block of `rows` × `width` zeros, with the `parts` pasted in.

    Row r of part p starts in the column `places[p][r]`. Sites outside the block are dropped.
    """
    block = PackedBlock.empty(rows, width)
    for part, place in zip(parts, places, strict=True):
        first, stop = (np.clip(edge - place, 0, part.lengths) for edge in (0, width))
        bits.copy_bits(part.words, first, stop - first, block.words, place + first)
    return block
