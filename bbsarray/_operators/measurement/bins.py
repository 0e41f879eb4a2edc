"""Bins of sites, which may span several blocks, and the sums over them behind `statistics`."""

from typing import NamedTuple

import numpy as np

from bbsarray._chunked import tasks
from bbsarray._chunked.reduction import over_sites
from bbsarray._chunked.sizes import spans
from bbsarray._chunked.tasks import SITE_AXIS, TaskGrid
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.seats import seating, stack
from bbsarray._model.rows import Rows
from bbsarray._operators.dynamics.carrier import after_one_step
from bbsarray._variables import SiteSums


class Bins(NamedTuple):
    """The `sites` in groups of `size`. A bin belongs to the block in which it ends."""

    sites: range
    size: int

    @property
    def starts(self) -> range:
        """The first site of each bin."""
        return self.sites[:: self.size]

    def ending_in(self, span: range) -> range:
        """The first sites of the bins that end in `span`."""
        first, stop = ((site - self.sites.start) // self.size for site in (span.start, span.stop))
        return self.starts[first:] if self.sites[-1] in span else self.starts[first:stop]

    def by_block(self, widths: tuple[int, ...]) -> list[range]:
        """For each block of these `widths`, the first sites of the bins that end in it."""
        return list(map(self.ending_in, spans(widths, self.sites.start)))

    def lengths(self, starts: range) -> np.ndarray:
        """How many sites the bins with these first sites have."""
        remaining = self.sites.stop - starts.start - self.size * np.arange(len(starts))
        return np.minimum(remaining, self.size)

    def edges(self, block: PackedBlock, span: range) -> np.ndarray:
        """Where the bins cut `block`, over (row, edge), counted in each row's valid sites."""
        first = self.size - (span.start - self.sites.start) % self.size
        columns = np.concatenate([[0], np.arange(first, len(span), self.size), [len(span)]])
        return np.clip(columns - block.starts[:, None], 0, block.lengths[:, None])


def row_sums(rows: Rows, max_size: int, capacity: int | None) -> TaskGrid[SiteSums]:
    """For each chunk of rows, the sums over all its sites, as one bin."""
    after = None if capacity is None else after_one_step(rows, capacity)
    sums = over_sites(_added, _block_sums(rows, after, None, max_size, capacity))
    return _with_unloading(sums, rows, after, capacity)


def bin_sums(rows: Rows, bins: Bins, max_size: int, capacity: int | None) -> TaskGrid[SiteSums]:
    """For each block in which bins end, the sums over those bins."""
    after = None if capacity is None else after_one_step(rows, capacity)
    edges = tasks.apply(Bins.edges, bins, rows.blocks, rows.spans)
    parts = _block_sums(rows, after, edges, max_size, capacity)
    counts = list(map(len, bins.by_block(rows.widths)))
    ending, chosen = rows.constants(SITE_AXIS, counts), np.flatnonzero(counts).tolist()
    nothing = rows.constants(SITE_AXIS, [None])
    unfinished = tasks.scan(_open_bin, nothing, parts, ending, restarts=set(chosen))
    sums = tasks.apply(_closed_bins, unfinished[chosen], parts[chosen], ending[chosen])
    last = _with_unloading(sums[-1], rows, after, capacity)
    return tasks.concatenate([sums[:-1], last], SITE_AXIS)


def _block_sums(
    rows: Rows,
    after: Rows | None,
    edges: TaskGrid[np.ndarray] | None,
    max_size: int,
    capacity: int | None,
) -> TaskGrid[SiteSums]:
    """The sums over each block, or between its consecutive `edges`.

    `after` holds the rows one step of T_`capacity` later, and is None at infinite capacity.
    """
    now = (rows.blocks, rows.seats.entering)
    sums = tasks.apply(seating.sums, *now, max_size + 1, edges)
    if after is None:
        return sums
    later = (after.blocks, after.seats.entering)
    flux = tasks.apply(seating.flux_sums, *now, *later, capacity, max_size + 1, edges)
    return tasks.apply(_with_flux, sums, flux)


def _with_flux(sums: SiteSums, flux: np.ndarray) -> SiteSums:
    return sums._replace(flux=flux)


def _added(left: SiteSums, right: SiteSums) -> SiteSums:
    return SiteSums(*map(np.add, left, right))


def _open_bin(before: SiteSums | None, parts: SiteSums, ending: int) -> SiteSums | None:
    """The sums so far of the bin that is open at the right edge of a block, or None.

    `before` is the same for its left edge. `parts` has the block's share of each bin that it
    meets, and the first `ending` of those bins end in it.
    """
    if ending == parts.sites.shape[-1]:
        return None
    last = SiteSums(*(values[..., -1:].copy() for values in parts))
    return last if ending or before is None else _added(before, last)


def _closed_bins(before: SiteSums | None, parts: SiteSums, ending: int) -> SiteSums:
    """The first `ending` of a block's `parts`, with the open bin `before` added to the first."""
    if before is None:
        return SiteSums(*(values[..., :ending] for values in parts))
    sums = SiteSums(*(values[..., :ending].copy() for values in parts))
    for values, earlier in zip(sums, before, strict=True):
        values[..., :1] += earlier
    return sums


def _with_unloading(
    last: TaskGrid[SiteSums], rows: Rows, after: Rows | None, capacity: int | None
) -> TaskGrid[SiteSums]:
    """Add the carrier's unloading past the end of finite rows to the sums of their `last` block."""
    if not rows.boundary.empty_right:
        return last
    final_after = None if after is None else after.seats.final
    return tasks.apply(_add_unloading, last, rows.seats.final, final_after, capacity)


def _add_unloading(
    sums: SiteSums, final: np.ndarray, final_after: np.ndarray | None, capacity: int | None
) -> SiteSums:
    """Add to the last bin the empty boxes that take the carrier from its `final` state to empty.

    `final_after` is that state one step of T_`capacity` later, or None at infinite capacity.
    """
    seats = len(sums.load) - 1
    load = stack.loads_by_capacity(final, seats)
    flux = load if final_after is None else seating.flux(final, final_after, seats, capacity)
    # The load W_k and the flux J_k fall by one a site. Each ball above seat k then makes a k-slot.
    extra = {
        "load": load * (load - 1) // 2,
        "flux": flux * (flux - 1) // 2,
        "slots": stack.load(final) - load,
    }
    changed = {name: getattr(sums, name).copy() for name in extra}
    for name, values in changed.items():
        values[..., -1] += extra[name]
    return sums._replace(**changed)
