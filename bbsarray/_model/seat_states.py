"""The seats as the carrier enters each block. Only the basic rule has them."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from bbsarray._chunked import tasks
from bbsarray._chunked.scans import light_scan
from bbsarray._chunked.tasks import TaskGrid
from bbsarray._kernels.packed import walk
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.seats import seating, stack
from bbsarray.errors import Advice, InputError


class SeatStates:
    """Which seats are occupied at the edges of `blocks`, as the run lengths of the module `stack`.

    `find_leads` gives the leads of lines. It is None for rings, whose lead is their own end.
    """

    def __init__(
        self, blocks: TaskGrid[PackedBlock], find_leads: Callable[[], TaskGrid[PackedBlock]] | None
    ) -> None:
        self._blocks, self._find_leads = blocks, find_leads

    @cached_property
    def leads(self) -> TaskGrid[PackedBlock]:
        """For each row, the sites from the last record before the array up to its first site."""
        return self._find_leads() if self._find_leads else tasks.apply(ring_lead, self._blocks)

    @cached_property
    def entering(self) -> TaskGrid[np.ndarray]:
        """The state as the carrier enters each block."""
        return self.entering_with(None)

    @cached_property
    def final(self) -> TaskGrid[np.ndarray]:
        """The state as the carrier leaves the last block."""
        return tasks.apply(_state_after, self._blocks[-1], self.entering[-1])

    def before(self, block: int, column: int) -> TaskGrid[np.ndarray]:
        """The state as the carrier comes to that `column` of the `block` with this number."""
        if column == 0:
            return self.entering[block]
        part = tasks.apply(PackedBlock.columns, self._blocks[block], 0, column)
        return tasks.apply(_state_after, part, self.entering[block])

    def entering_with(self, capacity: int | None) -> TaskGrid[np.ndarray]:
        """The state entering each block. Only rings over half full use `capacity`, and need it."""
        if self._find_leads is None:
            return tasks.apply(_ring_state, self._blocks, capacity)
        first = tasks.apply(stack.after_lead, self.leads)
        if self._blocks.site_chunks == 1:
            return first
        residues = tasks.apply(stack.residue, self._blocks[:-1])
        return light_scan(stack.advance, first, residues)

    def slot_masks(self, k: int | None) -> TaskGrid[PackedBlock]:
        """Which sites of each block are k-slots. None gives the records."""
        return tasks.apply(seating.slots, self._blocks, self.entering, k)


def require_carrier(rings: PackedBlock, capacity: int | None = None) -> None:
    """Refuse rings that no carrier of this `capacity` closes: those over half full under T∞."""
    if capacity is None and (2 * rings.ones() > rings.lengths).any():
        raise InputError(
            "a ring that is more than half full has no carrier of infinite capacity, and so no "
            "seats, solitons or T∞",
            Advice("evolve it with a finite {capacity}", capacity=...),
        )


def ring_lead(ring: PackedBlock) -> PackedBlock:
    """The sites from the last record of each ring on."""
    loads = stack.load(_ring_state(ring, None))
    records = walk.last_records(ring.words, ring.lengths, loads)
    if (records < 0).any():
        raise InputError("a ring that is exactly half full has no record, and so no slots")
    return ring.cut(records, ring.lengths)


def _state_after(block: PackedBlock, entering: np.ndarray) -> np.ndarray:
    """The carrier's state after `block`, for each row, if it comes in the state `entering`."""
    return stack.advance(entering, stack.residue(block))


def _ring_state(ring: PackedBlock, capacity: int | None) -> np.ndarray:
    """The state with which the carrier both enters and leaves each ring.

    One lap reaches it, from an empty carrier or, on a ring over half full, from a full one.
    """
    residue = stack.residue(ring)
    if (is_crowded := residue.sum(axis=1) > 0).any():
        require_carrier(ring, capacity)
    return stack.advance(np.where(is_crowded, capacity or 0, 0)[:, None], residue)
