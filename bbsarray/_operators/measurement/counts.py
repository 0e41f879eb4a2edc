"""The number of solitons of each size. Seat k is taken once by each soliton of size k or more.

Colours and larger boxes have no seats. There, E_k − E_{k−1} solitons have size k or more, where the
energy E_k comes from a carrier of capacity k. All those carriers pass along the sites together, as
loads over (row, carrier, colour). Carrier 0 is infinite, and carrier k has capacity k.
"""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from bbsarray import _interrupts
from bbsarray._checks import require_memory, whole_number
from bbsarray._chunked import tasks
from bbsarray._chunked.reduction import over_sites
from bbsarray._chunked.scans import wavefront
from bbsarray._chunked.sizes import per_task
from bbsarray._chunked.tasks import TaskGrid
from bbsarray._kernels.dynamics.sweep import UNLIMITED
from bbsarray._kernels.packed import walk
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.rules import exchange, numbered_seats
from bbsarray._kernels.rules.byte_block import ByteBlock
from bbsarray._kernels.rules.byte_evolution import evolve, ring_loads
from bbsarray._kernels.seats import seating, stack
from bbsarray._model.coordinates import Coords, axis
from bbsarray._model.rows import Rows
from bbsarray._model.rule import Rule
from bbsarray._operators.dynamics.carrier import largest_soliton
from bbsarray._operators.dynamics.passes import guessing_tail
from bbsarray._variables import described
from bbsarray._warnings import warn
from bbsarray.errors import Advice, IgnoredSitesWarning

# One row's left-out sites cause a warning if they exceed both this number and this share.
_LONG_SITES = 200
_LONG_SHARE = 0.05
# A chunk may leave out this many sites by chance, for each doubling of the number of chunks.
_CHANCE_SITES = 16

# Up to this many carriers are faster one by one, as vectors, than all at once as numbered seats.
_FEW_CARRIERS = 32


class _Counts(NamedTuple):
    """How often the seats are taken, over (row, seat), and the sites left out of that count."""

    taken: np.ndarray
    ignored_sites: np.ndarray


class _Segment(NamedTuple):
    """How often each seat is taken in a segment of each row, over (row, seat).

    The counts are split at its first and last record. Without a record, all of it is `before`, and
    all of its `sites` count both as `sites_before` and as `sites_after`.
    """

    before: np.ndarray
    between: np.ndarray
    after: np.ndarray
    has_record: np.ndarray
    sites: np.ndarray
    sites_before: np.ndarray
    sites_after: np.ndarray


class _Gains(NamedTuple):
    """A block's share of E_k − E_{k−1} over (row, k), before its last record and from there on."""

    before: np.ndarray
    after: np.ndarray
    # The column of each row's last record. With none it is -1, and everything counts as `before`.
    last_records: np.ndarray
    width: int


def soliton_counts(eta: xr.DataArray, max_size: int | None = None) -> xr.DataArray:
    """The number of k-solitons in each row.

    Finite rows and rings count all their solitons. A half-line counts those before its last
    record, and a whole-line window those between its first and last record.

    For colours and for larger boxes, E_k − E_{k−1} solitons have size k or more. The energy E_ℓ
    counts the boxes at which a carrier of capacity ℓ had a smaller letter, or the balls that it
    took. A record is then an empty box that an empty carrier meets.

    Parameters
    ----------
    eta : DataArray
        A configuration or a trajectory.
    max_size : int, optional
        The largest size k. Without it the call is eager, and `k` reaches the largest soliton.

    Returns
    -------
    DataArray
        int64 over (..., k). On half-lines and windows, the coordinate `ignored_sites` holds the
        number of sites that each row leaves out.

    Warns
    -----
    bbsarray.errors.IgnoredSitesWarning
        If the rows leave out most of their sites, or one of them a long part, as at density
        1/2. To count everything, declare the rows with ``configuration(eta, boundary="finite")``.

    See Also
    --------
    solitons : Each soliton with its sites.
    statistics : Solitons per site, among other means.

    Examples
    --------
    >>> bbs.soliton_counts(bbs.configuration("1100011101010000")).values
    array([[2, 1, 1]])
    >>> counts = bbs.soliton_counts(bbs.configuration("1100010001", boundary="half-line"))
    >>> counts.values, counts.ignored_sites.values
    (array([[1, 1]]), array([1]))
    """
    rows = Rows.of_any_rule(eta).for_sums()
    seats = None if max_size is None else whole_number(max_size, "max_size", 1) + 1
    rows = rows.split(rows=per_task(8 * (seats or 1) * rows.rule.colours))
    _require_room_for_counts(rows.block_rows, seats or 1)
    open_ended = rows.boundary.open_right
    parts = _per_block(rows, seats, open_ended)
    if open_ended:
        whole, all_rows = over_sites(_joined, parts), math.prod(rows.shape)
        counts = tasks.apply(_between_records, whole, rows.boundary.empty_left, all_rows)
    else:
        counts = tasks.apply(_nothing_ignored, over_sites(_added, parts))
    if seats is None:
        counts = tasks.computed(counts)
        size = max(1, *(int(each.taken.any(axis=0).sum()) for each in counts.flat))
    else:
        size = seats - 1
    data = tasks.assemble((*rows.chunks, (size,)), np.int64, _by_size, counts, size)
    coords: Coords = {"k": axis("k", range(1, size + 1))}
    if open_ended:
        ignored = tasks.assemble(rows.chunks, np.int64, getattr, counts, "ignored_sites")
        coords["ignored_sites"] = (rows.dims, ignored, described("ignored_sites"))
    return rows.labelled("soliton_count", data, ("k",), coords)


def is_large_share(left_out: np.ndarray, sites: np.ndarray, all_rows: int) -> bool:
    """Whether some rows leave out most of their sites, or one of them a long part.

    `left_out` and `sites` hold a number for each row of a chunk, or of the whole array, which has
    `all_rows` rows. Among many rows a few end in a long excursion by chance, so both bounds grow
    with the logarithm of that number.
    """
    if not left_out.any():
        return False
    by_chance = _CHANCE_SITES * math.log2(all_rows / len(left_out))
    long = left_out > np.maximum(_LONG_SITES * math.log2(2 * all_rows), _LONG_SHARE * sites)
    return bool(left_out.sum() > max(sites.sum() / 2, by_chance) or long.any())


def warn_of_left_out(left_out: np.ndarray, sites: np.ndarray, all_rows: int) -> None:
    """Warn if `left_out` of some rows' `sites` are more than chance explains among `all_rows`."""
    if is_large_share(left_out, sites, all_rows):
        worst = left_out.argmax()
        problem = (
            f"the solitons in {left_out[worst]:,} of a row's {sites[worst]:,} sites are left out, "
            "because an end of the array cuts their excursion"
        )
        warn_of_cut_solitons(problem, "count")


def warn_of_cut_solitons(problem: str, verb: str) -> None:
    """Warn of `problem`, with advice on how to `verb` the solitons that an end of a row cuts."""
    text = f"to {verb} them as if only empty boxes lay outside, declare the rows with {{boundary}}"
    warn(IgnoredSitesWarning(problem, Advice(text, boundary="finite")))


def _per_block(rows: Rows, seats: int | None, open_ended: bool) -> TaskGrid:
    """How often the first `seats` seats, or all, are taken in each block, over (row, seat).

    Rows that are `open_ended` get a `_Segment` instead, since their ends are left out.
    """
    if rows.rule.has_seats:
        count = _segment if open_ended else _taken
        return tasks.apply(count, rows.blocks, rows.seats.entering, seats)
    gains = _block_gains(rows, seats or largest_soliton(rows) + 1)
    return tasks.apply(_segment_of_gains if open_ended else _all_gains, gains)


def _all_gains(gains: _Gains) -> np.ndarray:
    """How many solitons of a whole block have size k or more, over (row, k)."""
    return gains.before + gains.after


def _segment_of_gains(gains: _Gains) -> _Segment:
    """The counts in `gains` as a `_Segment`, with nothing between the first and last record.

    Such rows have nothing on their left, so `before` counts in full, wherever the first record is.
    """
    has_record, sites = gains.last_records >= 0, np.full(len(gains.before), gains.width)
    between, sites_after = np.zeros_like(gains.before), sites - gains.last_records - 1
    sites_before = np.where(has_record, gains.last_records, sites)
    return _Segment(
        gains.before, between, gains.after, has_record, sites, sites_before, sites_after
    )


def _require_room_for_counts(rows: int, seats: int) -> None:
    advice = Advice("give a smaller {max_size}", max_size=...)
    require_memory(32 * rows * seats, f"counting {seats:,} sizes", advice)


def _seats_in_use(block: PackedBlock, states: np.ndarray, seats: int | None) -> int:
    """How many of the first `seats` seats, or of all, need counting in `block`."""
    if seats is not None and seats <= seating.FEW_SEATS:
        return seats
    highest = stack.highest_seat(block, states)
    seats = highest if seats is None else min(seats, highest)
    _require_room_for_counts(block.rows, seats)
    return seats


def _taken(block: PackedBlock, states: np.ndarray, seats: int | None) -> np.ndarray:
    """How often each seat is taken in `block`, over (row, seat), if `states` enter it."""
    return seating.taken(block, states, _seats_in_use(block, states, seats))


def _segment(block: PackedBlock, states: np.ndarray, seats: int | None) -> _Segment:
    """How often the first `seats` seats are taken before, between and after the outer records."""
    seats, lengths = _seats_in_use(block, states, seats), block.lengths
    first, last = walk.outer_records(block.words, lengths, stack.load(states))
    has_record, vacant = first >= 0, stack.no_seats(block.rows)
    first, last = (np.where(has_record, site, lengths) for site in (first, last))
    before = seating.taken(block.cut(0, first), states, seats)
    after = seating.taken(block.cut(last, lengths), vacant, seats)
    between = seating.taken(block, states, seats) - before - after
    sites_after = np.where(has_record, lengths - last - 1, lengths)
    return _Segment(before, between, after, has_record, lengths, first, sites_after)


def _joined(left: _Segment, right: _Segment) -> _Segment:
    """The seat counts of two neighbouring segments of rows as those of one."""
    opened, closed = left.has_record[:, None], right.has_record[:, None]
    # The sites from the last record on the left to the first on the right.
    seam = _added(left.after, right.before)
    return _Segment(
        before=_added(left.before, np.where(opened, 0, seam)),
        between=_added(left.between, np.where(opened & closed, seam, 0), right.between),
        after=_added(right.after, np.where(opened & ~closed, seam, 0)),
        has_record=left.has_record | right.has_record,
        sites=left.sites + right.sites,
        sites_before=left.sites_before + np.where(left.has_record, 0, right.sites_before),
        sites_after=right.sites_after + np.where(right.has_record, 0, left.sites_after),
    )


def _between_records(row: _Segment, empty_left: bool, all_rows: int) -> _Counts:
    """The seat counts in the whole excursions of some rows, and the sites that are left out.

    With an `empty_left`, a record precedes each row, so its first excursion is whole. Warn if much
    is left out for an array of `all_rows` rows.
    """
    if empty_left:
        taken = row.between + np.where(row.has_record[:, None], row.before, 0)
        ignored = row.sites_after
    else:
        taken, ignored = row.between, np.minimum(row.sites_before + row.sites_after, row.sites)
    warn_of_left_out(ignored, row.sites, all_rows)
    return _Counts(taken, ignored)


def _nothing_ignored(taken: np.ndarray) -> _Counts:
    return _Counts(taken, np.zeros(len(taken), np.int64))


def _added(*counts: np.ndarray) -> np.ndarray:
    """The sum of `counts` over (row, seat), where those with fewer seats are padded with zeros."""
    out = np.zeros((len(counts[0]), max(each.shape[1] for each in counts)), np.int64)
    for each in counts:
        out[:, : each.shape[1]] += each
    return out


def _by_size(counts: _Counts, size: int) -> np.ndarray:
    """The number of k-solitons over (row, k), for k from 1 to `size`."""
    taken = _added(np.zeros((len(counts.taken), size + 1), np.int64), counts.taken[:, : size + 1])
    return taken[:, :-1] - taken[:, 1:]


def _block_gains(rows: Rows, sizes: int) -> TaskGrid[_Gains]:
    """Each block's *gains*: how many solitons have size k or more, for k from 1 to `sizes`."""
    _require_room_for_counts(rows.block_rows * rows.rule.colours, sizes)
    if rows.boundary.wraps:
        return tasks.apply(_ring_gains, rows.blocks, sizes, rows.rule)
    first = tasks.apply(_empty_carriers, rows.row_counts, sizes, rows.rule)
    guess = _guess_loads if rows.blocks.lazy or rows.blocks.threaded else None
    return wavefront(_line_gains, rows.blocks, first, sizes, rows.rule, guess=guess)[0]


def _empty_carriers(rows: int, sizes: int, rule: Rule) -> np.ndarray:
    return np.zeros((rows, sizes + 1, rule.colours), np.int64)


def _guess_loads(block: ByteBlock, sizes: int, rule: Rule) -> np.ndarray:
    """The loads that leave `block` if all carriers enter its last sites empty."""
    tail = guessing_tail(block, 1)
    assert isinstance(tail, ByteBlock)
    return _line_gains(tail, _empty_carriers(block.rows, sizes, rule), sizes, rule)[1]


@_interrupts.interruptible()
def _ring_gains(ring: ByteBlock, sizes: int, rule: Rule) -> _Gains:
    """How many solitons of each ring have size k or more, for k from 1 to `sizes`."""
    box = rule.box_capacity
    infinite = ring_loads(ring, None, rule.colours, box)
    # The infinite carrier's periodic load is also that of any with room for its largest load.
    entering = np.repeat(infinite[:, None], sizes + 1, axis=1)
    needed, _ = exchange.survey(ring.readonly(), infinite, UNLIMITED, box)
    # Many carriers find their periodic loads together, by going round until those repeat. That
    # converges for the capacities from `box` on, if the ring is at most half full.
    balls = ring.balls_from(np.zeros(1, np.int64))[:, 0]
    by_laps = (np.minimum(needed, sizes) > _FEW_CARRIERS) & (2 * balls <= box * ring.width)
    stops = np.where(by_laps, np.minimum(needed, box), needed)
    for capacity in range(1, min(sizes + 1, stops.max(initial=0))):
        _interrupts.check()
        own = stops > capacity
        entering[own, capacity] = ring_loads(ring.take(own), capacity, rule.colours, box)
    entering[by_laps, box:] = entering[by_laps, box - 1 : box] if box > 1 else 0
    while True:
        result, leaving = _line_gains(ring, entering, sizes, rule)
        if np.array_equal(entering, leaving):
            return result
        entering = leaving


@_interrupts.interruptible()
def _line_gains(
    block: ByteBlock, entering: np.ndarray, sizes: int, rule: Rule
) -> tuple[_Gains, np.ndarray]:
    """Count solitons of size ≥ k in `block` as loads are `entering`. Also give those leaving."""
    cells, box = block.readonly(), rule.box_capacity
    needed, records = exchange.survey(cells, entering[:, 0].copy(), UNLIMITED, box)
    cuts = np.where(records < 0, block.width, records)
    # A carrier that enters as the infinite one does, and never lacks room, stays the same as that.
    differs = (entering != entering[:, :1]).any(axis=(0, 2))
    differs[: max(needed.max(initial=0), 1)] = True
    if differs.sum() > _FEW_CARRIERS and _are_nested(entering[:, 1:]):
        parts, leaving = _by_seats(block, entering, box, cuts)
    else:
        parts, leaving = _by_carriers(block, entering, box, cuts, differs)
    return _Gains(parts[:, :, 0], parts[:, :, 1], records, block.width), leaving


def _are_nested(loads: np.ndarray) -> bool:
    """Whether each of `loads` over (row, capacity, colour) is the one before, or a ball more."""
    added = np.diff(loads, axis=1, prepend=0)
    return bool((added >= 0).all() and (added.sum(axis=2) <= 1).all())


def _by_carriers(
    block: ByteBlock, entering: np.ndarray, box: int, cuts: np.ndarray, differs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The gains over (row, k, side) and the leaving loads, by evolving `block` with each carrier.

    The two sides lie before and from each row's column in `cuts`. A carrier that is not marked in
    `differs` does the same as the infinite one.
    """
    energies, leaving = np.empty((*entering.shape[:2], 2), np.int64), np.empty_like(entering)
    for carrier in np.flatnonzero(differs).tolist():
        own = np.s_[:, carrier : carrier + 1]
        after, leaving[own] = evolve(block, entering[own], False, carrier or None, box, [1])
        rooms = (carrier or UNLIMITED) - entering[own].sum(axis=(1, 2))
        energies[:, carrier] = exchange.energies(block.readonly(), after.values, rooms, box, cuts)
    energies[:, ~differs], leaving[:, ~differs] = energies[:, :1], leaving[:, :1]
    return np.diff(energies[:, 1:], axis=1, prepend=0), leaving


def _by_seats(
    block: ByteBlock, entering: np.ndarray, box: int, cuts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The gains over (row, k, side of `cuts`) and the leaving loads, if `entering` is nested."""
    colours = np.arange(1, entering.shape[2] + 1)
    seats = (np.diff(entering[:, 1:], axis=1, prepend=0) @ colours).astype(np.uint8)
    parts = numbered_seats.seat_gains(block.readonly(), seats, len(colours) + 1, box, cuts)
    _, infinite = evolve(block, entering[:, :1], False, None, box, [1])
    return parts, np.hstack([infinite, np.cumsum(seats[:, :, None] == colours, axis=1)])
