"""Where one soliton or ball is at any time.

Solitons of one size keep their order, and so do balls. So each is known by its *rank*, the number
of its kind on its left, and its site follows from the moved riggings without a frame.
"""

from collections.abc import Sequence

import numpy as np

from bbsarray._kernels.jit import Int1D, Int2D, Int3D, helper, in_place_kernel
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.packed.runs import bounds_of, count_below
from bbsarray._kernels.solitons import rebuilding, scattering
from bbsarray._kernels.solitons.elimination import eliminate
from bbsarray._kernels.solitons.rebuilding import FAR, RECORDS_TO_SPARE, Groups, MovedRiggings

# The size that stands for a ball.
BALL = 0
# The site of a tag that a row does not have.
MISSING = 2 * FAR


def on_lines(
    block: PackedBlock,
    times: Sequence[int],
    capacity: int | None,
    sizes: np.ndarray,
    at: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The columns of tags over (row, time, tag), and of each finite row's last record (row, time).

    A tag is the first soliton of its entry of `sizes`, or the first `BALL`, that starts in or after
    its column `at` at time 0. `at` lies over (row, tag).
    """
    sites = np.empty((block.rows, len(times), len(sizes)), np.int64)
    records = np.empty(sites.shape[:2], np.int64)
    for rows, found in scattering.batched_riggings(block):
        starts = block.starts[rows]
        at_first = scattering.moved_lines(found, starts, [0], capacity, 0)
        ranks = _first_ranks(at_first, sizes, at[rows], block.width)[:, None]
        for some in scattering.batches(len(times), len(found.sizes)):
            moved = scattering.moved_lines(found, starts, times[some], capacity, 0)
            sites[rows, some] = _sites(moved, sizes, ranks)
            records[rows, some] = last_records(moved, starts + block.lengths[rows])[0]
    return sites, records


def solitons_on_rings(
    rings: PackedBlock,
    times: Sequence[int],
    capacity: int | None,
    sizes: np.ndarray,
    at: np.ndarray,
) -> np.ndarray:
    """The sites of tagged solitons on rings, over (row, time, tag), not reduced modulo the ring.

    A tag is the first soliton of its size that starts at or after `at[row, tag]` at time 0. If a
    ring has no such size, that tag is `MISSING`, and the other sites mean nothing.
    """
    sites = np.full((rings.rows, len(times), len(sizes)), MISSING)
    for rows in scattering.batches(rings.rows, rings.width):
        lengths = rings.lengths[rows]
        turned, cuts = scattering.from_lowest_point(rings.take(rows))
        found = eliminate(turned).riggings
        groups = found.groups(np.arange(len(cuts))[:, None], sizes)
        if (groups < 0).any():
            sites[rows] = np.where(groups < 0, MISSING, 0)[:, None]
            continue
        counts, period = np.diff(found.bounds)[groups], lengths[:, None]
        # At time 0 the ranks count from the cut.
        turns, in_lap = np.divmod(at[rows] - cuts[:, None], period)
        at_first = scattering.moved_lines(found, 0 * cuts, [0], capacity, 0)
        ranks = turns * counts + _first_ranks(at_first, sizes, in_lap, rings.width)
        for some in scattering.batches(len(times), len(cuts) * rings.width):
            laps = scattering.moved_rings(found, lengths, cuts, times[some], capacity)
            firsts = laps.first_solitons[:, groups].swapaxes(0, 1)
            turns, in_lap = np.divmod(ranks[:, None] - firsts, counts[:, None])
            starts = laps.starts(lengths)[..., None] + turns * period[:, None]
            sites[rows, some] = starts + _sites(laps.moved, sizes, in_lap)
    return sites


def balls_on_rings(
    rings: PackedBlock, times: Sequence[int], capacity: int | None, at: np.ndarray
) -> np.ndarray:
    """The sites of tagged balls on rings, over (row, time, tag), not reduced modulo the ring.

    A tag is the first ball at or after `at[row, tag]` at time 0. Every ring must have a ball.
    """
    sites = np.empty((rings.rows, len(times), at.shape[1]), np.int64)
    for rows in scattering.batches(rings.rows, rings.width):
        own = rings.take(rows)
        counts, lengths = own.ones()[:, None, None], own.lengths[:, None, None]
        starts = own.width * np.arange(own.rows)[:, None]
        balls = np.flatnonzero(own.flags())
        ranks = np.searchsorted(balls, starts + at[rows]) - np.searchsorted(balls, starts)
        for some in scattering.batches(len(times), own.rows * rings.width):
            words, crossed = scattering.rings_at(own, times[some], capacity)
            # Each ball that crosses the seam becomes the first, and raises the others' ranks.
            turns, in_frame = np.divmod(ranks[:, None] + crossed[..., None], counts)
            frames = own.with_stacked(words)
            firsts = bounds_of(frames.ones())[:-1].reshape(*crossed.shape, 1)
            in_lap = np.flatnonzero(frames.flags())[firsts + in_frame] % frames.width
            sites[rows, some] = turns * lengths + in_lap
    return sites


def last_records(moved: MovedRiggings, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The last record left of each row's site `stops`, and the solitons left of that record.

    The first is a site over (row, time), and the second a count over (time, group).
    """
    sites, solitons = np.empty((len(stops), len(moved.shifts)), np.int64), moved.shifts.copy()
    _find_last_records(moved, stops, sites, solitons)
    return sites, solitons


def _first_ranks(moved: MovedRiggings, sizes: np.ndarray, at: np.ndarray, most: int) -> np.ndarray:
    """The least rank whose site is `at` or more, over (row, tag), at the only time of `moved`.

    `sizes` has each tag's soliton size, or `BALL`. The binary search covers the ranks up to `most`.
    """
    ranks = np.zeros_like(at)
    for bit in reversed(range(most.bit_length())):
        last_skipped = ranks + (2**bit - 1)
        ranks += 2**bit * (_sites(moved, sizes, last_skipped[:, None])[:, 0] < at)
    return ranks


def _sites(moved: MovedRiggings, sizes: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Each tag's first site or `MISSING`, over (row, time, tag), to which `ranks` broadcasts."""
    shape = len(ranks), len(moved.shifts), len(sizes)
    sites = np.broadcast_to(ranks, shape).copy()
    _ranks_to_sites(moved, sizes, rebuilding.room_for_flips(moved), sites)
    return sites


@in_place_kernel
def _ranks_to_sites(moved: MovedRiggings, sizes: Int1D, flips: Int1D, tags: Int3D) -> None:
    """Replace each rank in `tags`, over (row, time, tag), by its site. `flips` is scratch space."""
    for row in range(tags.shape[0]):
        for time in range(tags.shape[1]):
            groups = rebuilding.groups_of(moved, row, time)
            for tag in range(len(sizes)):
                if sizes[tag] == BALL:
                    site = _ball_site(groups, tags[row, time, tag], flips)
                else:
                    site = _soliton_site(groups, sizes[tag], tags[row, time, tag], flips)
                tags[row, time, tag] = site


@helper
def _soliton_site(groups: Groups, size: int, rank: int, flips: np.ndarray) -> int:
    """The first site of the soliton with this `size` and `rank`, or `MISSING`.

    That is where the first flip of its pair ends up. Each round moves a flip by its `index` among
    all flips, and the pairs in a slot go left of any older flip there.
    """
    zero = np.int64(0)
    group = count_below(groups.sizes, zero, len(groups.sizes), size)
    if group == len(groups.sizes) or groups.sizes[group] != size:
        return MISSING
    if rank >= groups.bounds[group + 1] - groups.bounds[group]:
        return MISSING
    site = groups.values[groups.bounds[group] + rank] + groups.shifts[group]
    start, stop = rebuilding.records_around(groups, site, group + 1, np.int64(RECORDS_TO_SPARE))
    count = rebuilding.rebuild(groups, start, stop, group + 1, flips)
    _, flips_left = rebuilding.locate(groups, start, group + 1)
    index = flips_left + count_below(flips[1:], zero, count, site) + 2 * rank
    site += index * rebuilding.rounds_of(groups, group)
    for smaller in range(group - 1, -1, -1):
        index += 2 * rebuilding.solitons_before(groups, smaller, site + 1)
        site += index * rebuilding.rounds_of(groups, smaller)
    return site


@helper
def _ball_site(groups: Groups, rank: int, flips: np.ndarray) -> int:
    """The site of the ball with this `rank`, or `MISSING`."""
    if rank >= rebuilding.count_balls(groups):
        return MISSING
    zero, start, stop, balls = np.int64(0), np.int64(MISSING), np.int64(-MISSING), 0
    for group in range(len(groups.sizes)):
        start = min(start, groups.values[groups.bounds[group]] + groups.shifts[group])
        stop = max(stop, groups.values[groups.bounds[group + 1] - 1] + groups.shifts[group] + 1)
    # Search for the record before the ball's excursion.
    while stop - start > 1:
        middle = (start + stop) >> 1
        before = (rebuilding.locate(groups, middle, zero)[0] - middle) >> 1
        if before <= rank:
            start, balls = middle, before
        else:
            stop = middle
    rebuilding.rebuild(groups, start, stop, zero, flips)
    run = 1
    while balls + flips[run + 1] - flips[run] <= rank:
        balls, run = balls + flips[run + 1] - flips[run], run + 2
    return flips[run] + rank - balls


@in_place_kernel
def _find_last_records(moved: MovedRiggings, stops: Int1D, sites: Int2D, solitons: Int2D) -> None:
    """Set `sites` to the last record left of `stops`, and `solitons` to the counts left of it."""
    zero = np.int64(0)
    for row in range(sites.shape[0]):
        for time in range(sites.shape[1]):
            groups = rebuilding.groups_of(moved, row, time)
            site, flips = rebuilding.records_around(groups, stops[row], zero, np.int64(1))[0], 0
            # This is `locate`, which does not keep the counts.
            for group in range(len(groups.sizes) - 1, -1, -1):
                before = rebuilding.solitons_before(groups, group, site)
                solitons[time, moved.row_bounds[row] + group] = before
                flips += 2 * before
                site += flips * rebuilding.rounds_of(groups, group)
            sites[row, time] = site - 1
