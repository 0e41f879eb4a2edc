"""Rows that one task holds whole, behind their leads, and the memory for their solitons."""

from typing import NamedTuple

import numpy as np

from bbsarray._checks import require_memory
from bbsarray._chunked import tasks
from bbsarray._chunked.tasks import TaskGrid
from bbsarray._kernels.packed import walk
from bbsarray._kernels.packed.block import PackedBlock, join
from bbsarray._kernels.packed.runs import count_runs
from bbsarray._kernels.solitons import decomposition, scattering
from bbsarray._model.boundary import Boundary
from bbsarray._model.rows import Rows
from bbsarray._model.seat_states import require_carrier
from bbsarray.errors import PythonAdvice

SMALLER_INPUT_ADVICE = (
    "use fewer rows in a chunk",
    PythonAdvice("take a part of each row, as in `eta.isel(site=slice(n))`"),
)


def require_room_for_solitons(block: PackedBlock, bytes_each: int) -> None:
    """Refuse a block whose solitons, at `bytes_each` bytes each, do not fit in memory."""
    count = int(count_runs(block.words).sum())
    require_memory(count * bytes_each, f"holding {count:,} solitons", *SMALLER_INPUT_ADVICE)


class RowsWithLeads(NamedTuple):
    """A block of rows, each from the last record left of it, so that the carrier enters empty.

    A *place* is a site counted from that record. A row's own sites start at the place
    `lead_lengths` and the label `starts`. A ring goes once round, so it ends on that record again.
    A half-full ring has no record, and is cut where its carrier is empty.
    """

    block: PackedBlock
    lead_lengths: np.ndarray
    starts: np.ndarray
    boundary: Boundary

    @property
    def site_counts(self) -> np.ndarray:
        """The number of each row's own sites."""
        return self.block.lengths - (1 if self.boundary.wraps else self.lead_lengths)

    def labels(self, rows: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The site label of each of `places`, where `rows` says which row each lies in."""
        if not self.boundary.wraps:
            return places + (self.starts - self.lead_lengths)[rows]
        return self.starts[rows] + (places - self.lead_lengths[rows]) % self.site_counts[rows]

    def slot_zeros(self, anchor: int) -> np.ndarray:
        """The place of each row's slot 0, which is its last record left of the site `anchor`."""
        if self.boundary.wraps or (anchor <= self.starts).all():
            return np.zeros_like(self.starts)
        stops = self.lead_lengths + np.clip(anchor - self.starts, 0, self.site_counts)
        return walk.last_records(self.block.words, stops, 0)

    def has_records(self) -> np.ndarray:
        """False for the rings that are exactly half full."""
        if not self.boundary.wraps:
            return np.ones(self.block.rows, bool)
        return 2 * self.block.ones() < self.site_counts

    def whole_excursions(self) -> tuple[np.ndarray, np.ndarray]:
        """For each row, the start and stop of the places whose excursion no end cuts."""
        words, lengths, zeros = self.block.words, self.block.lengths, np.zeros_like(self.starts)
        if self.boundary.empty_right:
            # The carrier has unloaded within as many empty boxes as the row has sites.
            return zeros, 2 * lengths
        if self.boundary.wraps:
            return zeros, np.where(self.has_records(), lengths - 1, lengths)
        last = walk.last_records(words, lengths, 0)
        if self.boundary.empty_left:
            return zeros, last
        # A lead holds one record, so the second is the first of the row itself.
        first = walk.first_falls(words, lengths, zeros + 2)
        return np.where(first < 0, last, first), last

    def ignored_sites(self) -> np.ndarray:
        """How many sites of each row belong to an excursion that an end of the array cuts."""
        if not self.boundary.open_right:
            return np.zeros_like(self.starts)
        first, last = self.whole_excursions()
        known = np.maximum(last + 1 - np.maximum(first, self.lead_lengths), 0)
        return self.site_counts - known

    def sites_past_last_record(self) -> np.ndarray:
        """How many sites of each row belong to an excursion that the right end cuts."""
        if not self.boundary.open_right:
            return np.zeros_like(self.starts)
        last = walk.last_records(self.block.words, self.block.lengths, 0)
        return np.minimum(self.block.lengths - last - 1, self.site_counts)

    def solitons(self, anchor: int) -> decomposition.Solitons:
        """All solitons, as if empty boxes followed, with slot 0 left of the site `anchor`."""
        require_room_for_solitons(self.block, 160)
        return decomposition.decompose(self.block, self.slot_zeros(anchor))

    def between_records(self, found: decomposition.Solitons) -> np.ndarray:
        """A mask of the solitons that lie in `whole_excursions`."""
        starts, stops = self.whole_excursions()
        return (starts[found.row] < found.first) & (found.last < stops[found.row])


def with_leads(rows: Rows) -> TaskGrid[RowsWithLeads]:
    """Each chunk of rows as one block, extended leftwards to the last record before each row."""
    blocks, starts = rows.whole_rows, rows.starts
    if rows.boundary.wraps:
        return tasks.apply(_laps, blocks, starts, rows.boundary)
    return tasks.apply(_behind_leads, rows.seats.leads, blocks, starts, rows.boundary)


def _behind_leads(
    leads: PackedBlock, block: PackedBlock, starts: np.ndarray, boundary: Boundary
) -> RowsWithLeads:
    """The rows of `block`, whose first labels are `starts`, joined to their `leads`."""
    return RowsWithLeads(join([leads, block]), leads.lengths, starts, boundary)


def _laps(rings: PackedBlock, starts: np.ndarray, boundary: Boundary) -> RowsWithLeads:
    """Each ring from its last record once round, with that record at both ends."""
    require_carrier(rings)
    laps, cuts = scattering.from_lowest_point(rings)
    record = PackedBlock.empty(rings.rows, 1)
    return RowsWithLeads(join([record, laps]), rings.lengths - cuts + 1, starts, boundary)
