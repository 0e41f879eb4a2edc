"""The two-point function in space and time."""

import math
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
import xarray as xr

from bbsarray._checks import require_tasks
from bbsarray._chunked import reduction, tasks
from bbsarray._chunked.sizes import per_task, power_of_two, spans
from bbsarray._chunked.sources import everything
from bbsarray._chunked.tasks import ROW_AXIS, SITE_AXIS, TaskGrid
from bbsarray._kernels.packed import pairs
from bbsarray._kernels.packed.block import PackedBlock, laid_out
from bbsarray._model import history
from bbsarray._model.coordinates import consecutive
from bbsarray._model.packed import regrouped
from bbsarray._model.rows import Rows
from bbsarray._model.rule import Block
from bbsarray._operators.measurement import numbers, sample_sums
from bbsarray._operators.measurement.capacities import with_run_capacity
from bbsarray._operators.measurement.numbers import NumberBlock
from bbsarray._operators.measurement.statistics import ratio
from bbsarray._variables import described
from bbsarray.errors import Advice, InputError, InputTypeError, PythonAdvice

# About how many pairs of sites a task compares, and the width below which no block is cut for that.
_BLOCK_COMPARISONS, _NARROWEST_BLOCK = 2**34, 2**16
# The offsets of one task differ by at most this.
_MOST_SPREAD = 2**20
_MOMENT_BYTES = 8 * pairs.MOMENTS
# Plain numbers go in batches of `_BATCH_VALUES`, and by FFT for more than `_FEW_OFFSETS` offsets.
_BATCH_VALUES, _FEW_OFFSETS = 2**16, 64


class _PairSums(NamedTuple):
    """The counts of `pairs.pair_counts` over (row, count, offset), or the same for their moments.

    For other numbers than 0 and 1, the counts are the sums of xy, x, y and 1 over the pairs (x, y).
    `centres`, over (x or y, row, 1), were subtracted first, so that large numbers keep the digits
    of their covariance.
    """

    terms: np.ndarray
    centres: np.ndarray | None = None

    def about(self, centres: np.ndarray) -> "_PairSums":
        """The same sums with other centres."""
        terms, shifts = self.terms.copy(), (0 if self.centres is None else self.centres) - centres
        _shift_counts(terms, *shifts)
        if terms.shape[1] == pairs.MOMENTS:
            # The shift is linear, so it acts on each factor of the products in turn.
            one, other = pairs.PRODUCTS.T
            products = np.empty((len(terms), 4, 4, terms.shape[2]))
            products[:, one, other] = products[:, other, one] = terms[:, pairs.FIRST_PRODUCT :]
            for factor in (products, products.swapaxes(1, 2)):
                _shift_counts(factor, *shifts[..., None])
            terms[:, pairs.FIRST_PRODUCT :] = products[:, one, other]
        return _PairSums(terms, centres)


def correlation(run: xr.DataArray, offsets: range) -> xr.Dataset:
    """The covariance of η_t(x + offset) with η(x) at the run's first time.

    The means are over all samples and all x where both sites exist. On a whole ring the offsets
    wrap round. The memory does not grow with the number of samples, and integers never overflow.

    Parameters
    ----------
    run : DataArray
        A trajectory or any other real numbers over `time` and `site`, such as its loads from
        `carrier`. Any range of the sites will do. Sites that hold NaN are left out, and so are
        those outside the valid range of a ragged row. A ball of any colour counts as one.
    offsets : range
        Each must be shorter than the rows.

    Returns
    -------
    Dataset
        `correlation` and its standard `error`, over (..., time, offset). The error comes from the
        spread between the samples, and is NaN with only one. The first time is in
        ``attrs["start_time"]``.

    See Also
    --------
    Measure.correlation : The prediction at late times.
    bbsarray.plot.correlation : Both in one picture.

    Examples
    --------
    >>> run = bbs.evolve(bbs.configuration("1000", boundary="periodic"), 1)
    >>> bbs.correlation(run, range(2)).correlation.values
    array([[ 0.1875, -0.0625],
           [-0.0625,  0.1875]])
    """
    sites = consecutive(run, "site", 1)
    if "time" not in run.dims:
        advice = PythonAdvice("pass the result of `evolve`, or select times with a list")
        raise InputError("a correlation needs a run with a dimension 'time'", advice)
    if not isinstance(offsets, range):
        raise InputTypeError(f"offsets must be a range, such as range(-10, 11), not {offsets!r}")
    if not offsets:
        raise InputError(f"offsets must not be empty, but {offsets!r} is")
    if (widest := max(abs(offsets[0]), abs(offsets[-1]))) >= len(sites):
        raise InputError(
            f"the offset {widest:,} is too wide for rows of {len(sites):,} sites",
            "use shorter offsets",
            Advice("use more {sites}", sites=...),
        )
    result = sample_sums.streamed(partial(_correlation, offsets), run)
    result = with_run_capacity(result, history.latest_capacities(run, ignore={"sample"}))
    start = run.get_index("time")[:1].tolist()[0]
    return result.transpose(..., "time", "offset").assign_attrs(start_time=start)


def _correlation(offsets: range, rows: Rows) -> xr.Dataset:
    """A Dataset of the `correlation` of lazy `rows` at `offsets`, in batches, and its `error`."""
    size = min(per_task(_MOMENT_BYTES), max(_MOST_SPREAD // abs(offsets.step), 1))
    rows = _in_small_blocks(rows.coarsened(), offsets[:size])
    blocks = math.prod(map(len, rows.all_chunks))
    require_tasks(blocks * len(offsets) / size, f"a correlation at {len(offsets):,} offsets")
    batches = [offsets[first : first + size] for first in range(0, len(offsets), size)]
    moments = tasks.concatenate([_block_moments(rows, batch) for batch in batches], SITE_AXIS)
    # What waits for the sum over samples: the cells if a row is one block, and else its counts.
    row_bytes = numbers.bytes_a_row(rows) if len(rows.widths) == 1 else 32 * len(offsets)
    totals = sample_sums.over_samples(
        rows, _added, moments, group_bytes=_MOMENT_BYTES * len(offsets), row_bytes=row_bytes
    )
    estimates, sizes = tasks.apply(_estimates, totals), tuple(map(len, batches))
    result = sample_sums.with_errors(rows, "correlation", estimates, "offset", offsets, sizes)
    result["offset"].attrs = described("site_offset")
    return result


def _in_small_blocks(rows: Rows, offsets: range) -> Rows:
    """`rows` in blocks whose counts at `offsets` take moderate time and memory."""
    cells, spread = _BLOCK_COMPARISONS / len(offsets), abs(offsets[-1] - offsets[0])
    rows = rows.split(width=power_of_two(max(cells, 4 * spread, _NARROWEST_BLOCK)))
    most_rows = min(per_task(64 * len(offsets)), power_of_two(cells / max(rows.widths)))
    return sample_sums.with_few_rows(rows, most_rows, per_task(_MOMENT_BYTES * len(offsets)))


def _block_moments(rows: Rows, offsets: range) -> TaskGrid[_PairSums]:
    """For each chunk of rows, its pair counts at `offsets` and their products, summed by group."""
    shapes, time_axis = sample_sums.block_shapes(rows), rows.dims.index("time")
    labels = spans(rows.widths, rows.sites.start)
    near = _near_blocks(labels, offsets)
    near_starts = [[span.start for span in labels[group.start : group.stop]] for group in near]
    later = tasks.grouped(rows.blocks, near), rows.constants(SITE_AXIS, near_starts)
    work = _first_frames(rows, time_axis), rows.spans, *later, shapes, time_axis
    count = tasks.inline if len(labels) == 1 else tasks.apply
    counts = count(_pair_sums, *work, offsets, rows.boundary.wraps)
    counts = reduction.over_sites(_added, counts, fan_in=8)
    return tasks.inline(_moments, counts, sample_sums.sample_groups(rows))


def _near_blocks(labels: list[range], offsets: range) -> list[range]:
    """For each block, the blocks that hold a site at one of the offsets from one of its own."""
    starts, stops = np.array([(span.start, span.stop) for span in labels]).T
    low, high = sorted((offsets[0], offsets[-1]))
    firsts = np.searchsorted(stops, starts + low, "right")
    return list(map(range, firsts.tolist(), np.searchsorted(starts, stops + high).tolist()))


def _first_frames(rows: Rows, time_axis: int) -> TaskGrid[PackedBlock]:
    """For each block, its rows at the first time."""
    chunks, selection = list(rows.chunks), list(everything(rows.chunks))
    chunks[time_axis], selection[time_axis] = (1,), range(1)
    frames = regrouped(rows.blocks, rows.chunks, tuple(chunks), tuple(selection))
    return frames.take(_at_first_time(tuple(map(len, rows.chunks)), time_axis).tolist(), ROW_AXIS)


def _at_first_time(shape: tuple[int, ...], time_axis: int) -> np.ndarray:
    """Map the flat indices of `shape` to those of the same shape with a single time."""
    single = (*shape[:time_axis], 1, *shape[time_axis + 1 :])
    return np.broadcast_to(np.arange(math.prod(single)).reshape(single), shape).flatten()


def _pair_sums(
    first: Block | NumberBlock,
    span: range,
    later: list[Block | NumberBlock],
    later_starts: list[int],
    shape: tuple[int, ...],
    time_axis: int,
    offsets: range,
    wraps: bool,
) -> _PairSums:
    """The sums of each row over the pairs of sites (x, x + offset), for x in `span`.

    `first` has those sites at the first time. The `later` blocks begin at `later_starts`, and
    their rows have this `shape`.
    """
    starts = [start - span.start for start in later_starts]
    work = _at_first_time(shape, time_axis), offsets, wraps
    packed = [block for block in later if isinstance(block, PackedBlock)]
    if isinstance(first, PackedBlock) and len(packed) == len(later):
        return _PairSums(_packed_counts(first, packed, starts, *work))
    return _number_sums(NumberBlock.of(first), list(map(NumberBlock.of, later)), starts, *work)


def _packed_counts(
    first: PackedBlock,
    later: list[PackedBlock],
    starts: list[int],
    partners: np.ndarray,
    offsets: range,
    wraps: bool,
) -> np.ndarray:
    """The sums of xy, x, y and 1 over (row, count, offset), for x in `first` and y in `later`.

    The `later` blocks begin at columns `starts` of `first`. Row r pairs with its row `partners[r]`.
    """
    low, high = sorted((offsets[0], offsets[-1]))
    width = first.width + high - low
    if wraps:
        (ring,) = later
        shortest = int(ring.lengths.min(where=ring.lengths > 0, initial=first.width))
        laps = range((low - first.width) // shortest, (first.width + high) // shortest + 1)
        later, places = [ring] * len(laps), [ring.starts + lap * ring.lengths - low for lap in laps]
    else:
        places = [block.starts + start - low for block, start in zip(later, starts, strict=True)]
    moved = laid_out(later, places, len(partners), width + pairs.SPARE_SITES)
    moved_valid = np.tile([width, 0], (moved.rows, 1))
    for block, place in zip(later, places, strict=True):
        exists = block.lengths > 0
        np.minimum(moved_valid[:, 0], place, out=moved_valid[:, 0], where=exists)
        np.maximum(moved_valid[:, 1], place + block.lengths, out=moved_valid[:, 1], where=exists)
    first_valid = np.stack([first.starts, first.starts + first.lengths], axis=1)
    shifts = np.arange(offsets.start, offsets.stop, offsets.step) - low
    words = first.placed().words
    return pairs.pair_counts(words, first_valid, moved.words, moved_valid, partners, shifts)


def _number_sums(
    first: NumberBlock,
    later: list[NumberBlock],
    starts: list[int],
    partners: np.ndarray,
    offsets: range,
    wraps: bool,
) -> _PairSums:
    """The sums of xy, x, y and 1 for numbers x in `first` and y in `later`, `offsets` apart.

    The `later` blocks begin at columns `starts` of `first`. Row r pairs with its row `partners[r]`.
    The work goes in batches of rows and columns that fit the cache.
    """
    low, high = sorted((offsets[0], offsets[-1]))
    # A batch's columns and the spread of the offsets add up to a power of two, for a fast FFT.
    width = min(power_of_two(max(_BATCH_VALUES, 3 * (high - low))) - (high - low), first.width)
    shifts = np.arange(offsets.start, offsets.stop, offsets.step) - low

    def batch(rows: np.ndarray, column: int) -> _PairSums:
        start, stop = column + low, column + width + high
        moved = np.full((len(rows), stop - start), np.nan)
        for block, edge in zip(later, starts, strict=True):
            if wraps or (edge < stop and start < edge + block.width):
                np.fmax(moved, block.floats(rows, start - edge, stop - edge, wraps), out=moved)
        return _lagged_sums(first.floats(partners[rows], column, column + width), moved, shifts)

    count = -(-len(partners) // max(_BATCH_VALUES // (width + high - low), 1))
    sums = [
        reduce(_added, map(partial(batch, rows), range(0, first.width, width)))
        for rows in np.array_split(np.arange(len(partners)), count)
    ]
    terms, centres = zip(*sums, strict=True)
    return _PairSums(np.concatenate(terms), np.concatenate(centres, axis=1))


def _lagged_sums(first: np.ndarray, later: np.ndarray, shifts: np.ndarray) -> _PairSums:
    """The sums over the pairs (`first[row, x]`, `later[row, x + shift]`) that hold no NaN."""
    factors, centres = [], []
    for values in (first, later):
        exists = ~np.isnan(values)
        count = np.maximum(exists.sum(axis=1, keepdims=True), 1)
        centres.append(np.where(exists, values, 0).sum(axis=1, keepdims=True) / count)
        factors.append(np.stack([np.where(exists, values - centres[-1], 0), exists], axis=1))
    # The outer product of (x, 1) and (y, 1) gives the counts BOTH, FIRST, LATER and PAIRS.
    left, right, width = factors[0][:, :, None], factors[1][:, None], first.shape[1]
    if len(shifts) <= _FEW_OFFSETS:
        sums = np.stack([np.vecdot(left, right[..., at : at + width]) for at in shifts], axis=-1)
    else:
        size = power_of_two(2 * later.shape[1] - 1)
        spectrum = np.fft.rfft(left, size).conj() * np.fft.rfft(right, size)
        sums = np.fft.irfft(spectrum, size)[..., shifts]
    sums = sums.reshape(len(first), 4, len(shifts))
    sums[:, pairs.PAIRS] = sums[:, pairs.PAIRS].round()
    return _PairSums(np.where(sums[:, [pairs.PAIRS]] > 0, sums, 0), np.stack(centres))


def _shift_counts(counts: np.ndarray, first: np.ndarray, later: np.ndarray) -> None:
    """Change `counts` over (row, count, ...) as if `first` were added to x, and `later` to y."""
    counts[:, pairs.BOTH] += later * counts[:, pairs.FIRST]
    counts[:, pairs.FIRST] += first * counts[:, pairs.PAIRS]
    counts[:, pairs.LATER] += later * counts[:, pairs.PAIRS]
    counts[:, pairs.BOTH] += first * counts[:, pairs.LATER]


def _added(left: _PairSums, right: _PairSums) -> _PairSums:
    """The sum of `left` and `right`, about the centres of `left`, or `right` if it has no pair."""
    if left.centres is not None or right.centres is not None:
        own = (0 if each.centres is None else each.centres for each in (left, right))
        centres = np.where(left.terms[:, pairs.PAIRS].any(axis=1, keepdims=True), *own)
        left, right = left.about(centres), right.about(centres)
    return _PairSums(left.terms + right.terms, left.centres)


def _moments(counts: _PairSums, groups: np.ndarray) -> _PairSums:
    """Sum `counts` and their products over each of `groups`, about its fullest row's centres."""
    if counts.centres is None:
        return _PairSums(pairs.moments(counts.terms, groups))
    fullest = counts.terms[:, pairs.PAIRS].sum(axis=1)[groups].argmax(axis=1)
    centres = counts.centres[:, groups[np.arange(len(groups)), fullest]]
    of_rows = np.empty_like(counts.centres)
    of_rows[:, groups] = centres[:, :, None]
    return _PairSums(pairs.moments(counts.about(of_rows).terms, groups), centres)


def _estimates(totals: _PairSums) -> tuple[np.ndarray, np.ndarray]:
    """The covariance and its error over (group, offset), from the moments of all samples.

    The error is by the delta method: a sample moves the estimate by a weighted sum of its counts.
    """
    moments = totals.terms
    count, samples = moments[:, pairs.PAIRS], moments[:, pairs.SAMPLES]
    both, first, later = (
        ratio(moments[:, term], count) for term in (pairs.BOTH, pairs.FIRST, pairs.LATER)
    )
    weights = {
        pairs.BOTH: 1.0,
        pairs.FIRST: -later,
        pairs.LATER: -first,
        pairs.PAIRS: 2 * first * later - both,
    }
    variance = np.zeros_like(both)
    for term, (one, other) in enumerate(pairs.PRODUCTS.tolist(), pairs.FIRST_PRODUCT):
        times = 1 if one == other else 2
        variance += times * weights[one] * weights[other] * moments[:, term]
    variance = np.maximum(variance, 0) * ratio(samples, samples - 1)
    return both - first * later, ratio(np.sqrt(variance), count)
