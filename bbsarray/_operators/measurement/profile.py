"""The mean over the samples, site by site."""

from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from bbsarray._checks import whole_number
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import per_task
from bbsarray._chunked.tasks import SITE_AXIS, TaskGrid
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._model import history
from bbsarray._model.rows import Rows, valid_columns
from bbsarray._model.rule import Block
from bbsarray._operators.measurement import numbers, sample_sums
from bbsarray._operators.measurement.bins import Bins
from bbsarray._operators.measurement.capacities import with_ring_size, with_run_capacity
from bbsarray._operators.measurement.numbers import NumberBlock
from bbsarray._operators.measurement.statistics import ratio
from bbsarray._variables import described

# A block is cut along the sites down to this many bins, and then along its other dimensions.
_FEWEST_BINS = 64
_BYTES_A_BIN = 16


class _BinSums(NamedTuple):
    """Sums over samples, each over (group, bin) or a number that holds for all."""

    rows: np.ndarray | int
    balls: np.ndarray
    # The sum of the squared ball counts. None if every count is 0 or 1, so that it equals `balls`.
    squares: np.ndarray | None
    # What was subtracted from each bin first, so that large numbers keep their variance's digits.
    centre: np.ndarray | None = None

    def about(self, centre: np.ndarray) -> "_BinSums":
        """The same sums and squares, of the deviations from another `centre`."""
        shift = (0 if self.centre is None else self.centre) - centre
        squares = self.balls if self.squares is None else self.squares
        balls = self.balls + self.rows * shift
        return _BinSums(self.rows, balls, squares + shift * (self.balls + balls), centre)


def profile(eta: xr.DataArray, *, window: int = 1) -> xr.Dataset:
    """The mean over `sample` at each site: of a configuration, its density of balls.

    The memory does not grow with the number of samples, and integers never overflow. A ball of any
    colour counts as one, and in larger boxes the density can exceed 1.

    Parameters
    ----------
    eta : DataArray
        A configuration, a trajectory or any other real numbers over `site`, such as the loads from
        `carrier`. Any range of the sites will do. A row counts in the bins where it has no NaN,
        and a ragged row in those that are wholly valid.
    window : int
        Average over this many sites at a time. The last bin may be shorter.

    Returns
    -------
    Dataset
        `density` and its standard `error`, over the other dimensions and `site`, which labels the
        first site of each bin. The error comes from the spread between the samples, and is NaN
        with only one. The attributes `window` and `last_site` tell where each bin ends.

    See Also
    --------
    DomainWall.profile : The prediction for a melting wall.
    bbsarray.plot.domain_wall : Both in one picture.
    statistics : The solitons in each bin.

    Examples
    --------
    >>> bbs.profile(bbs.configuration(["1100", "1000"]), window=2).density.values
    array([0.75, 0.  ])
    >>> bbs.profile(bbs.carrier(bbs.configuration(["1100", "1000"]))).density.values
    array([1. , 1. , 0.5, 0. ])
    """
    result = sample_sums.streamed(partial(_profile, whole_number(window, "window", 1)), eta)
    if eta.name != "eta" or eta.dtype.kind == "f":
        result["density"].attrs = described("mean")
    if history.is_drawn_stationary(eta):  # Its density is the same at every capacity.
        return result
    result = with_ring_size(result, eta)
    return with_run_capacity(result, history.run_capacities(eta, ignore={"sample"}))


def _profile(bin_size: int, rows: Rows) -> xr.Dataset:
    """A Dataset of the mean `density` of lazy `rows` over `sample`, by bin, and its `error`."""
    bins = Bins(rows.sites, min(bin_size, len(rows.sites)))
    rows = _in_small_blocks(rows.coarsened(), bins)
    ending = bins.by_block(rows.widths)
    chosen = [number for number, starts in enumerate(ending) if starts]
    starts = rows.constants(SITE_AXIS, [ending[number] for number in chosen])

    blocks: TaskGrid = rows.blocks
    whole = None
    if rows.ragged:
        whole = tasks.apply(_whole_bins, rows.row_counts, bins, *rows.valid)
        blocks = tasks.apply(_only_between, blocks, rows.spans, whole)
    carried = _carried_balls(rows, blocks, bins, chosen)
    work = blocks[chosen], rows.spans[chosen], starts, carried, whole
    sums = tasks.inline(_block_sums, *work, sample_sums.sample_groups(rows))
    totals = sample_sums.over_samples(
        rows,
        _added,
        sums,
        group_bytes=_BYTES_A_BIN * len(bins.starts),
        row_bytes=numbers.bytes_a_row(rows),
    )
    estimates = tasks.apply(_estimates, totals, bins, starts)
    sizes = tuple(len(ending[number]) for number in chosen)
    result = sample_sums.with_errors(rows, "density", estimates, "site", bins.starts, sizes)
    return result.assign_attrs(window=bins.size, last_site=rows.sites[-1])


def _in_small_blocks(rows: Rows, bins: Bins) -> Rows:
    """`rows` in blocks whose sums over the samples fit in a task."""
    rows = sample_sums.with_few_rows(rows, rows.block_rows, per_task(_BYTES_A_BIN * _FEWEST_BINS))
    groups = rows.block_rows // max(rows.chunks[rows.dims.index("sample")])
    return rows.split(width=per_task(_BYTES_A_BIN * groups) * bins.size)


def _whole_bins(rows: int, bins: Bins, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """Each row's sites from `start` up to `stop`, narrowed to whole bins, over (edge, row)."""
    start, stop = valid_columns(rows, bins.sites, start, stop)
    end = len(bins.sites)
    start = np.minimum(start + -start % bins.size, end)
    stop = np.where(stop == end, end, stop - stop % bins.size)
    return bins.sites.start + np.stack([start, np.maximum(stop, start)])


def _only_between(block: PackedBlock | NumberBlock, span: range, edges: np.ndarray) -> object:
    """`block`, which lies on `span`, cut to the labels between each row's two `edges`."""
    return block.between(*valid_columns(block.rows, span, *edges))


def _carried_balls(
    rows: Rows, blocks: TaskGrid, bins: Bins, chosen: list[int]
) -> TaskGrid[np.ndarray] | int:
    """For each `chosen` block, the balls of its first bin that earlier blocks hold, by row."""
    if all(width % bins.size == 0 for width in rows.widths[:-1]):
        return 0
    # Start the scan from a constant. Dask would delay a first task, and hold all blocks meanwhile.
    none = rows.constants(SITE_AXIS, [0])
    open_ends = tasks.apply(_balls_of_open_bin, blocks, rows.spans, bins)
    return tasks.scan(np.add, none, open_ends, restarts=set(chosen))[chosen]


def _balls_of_open_bin(block: Block | NumberBlock, span: range, bins: Bins) -> np.ndarray:
    """For each row, the balls of `block` in the bin that goes on past the end of its `span`."""
    inside = min((span.stop - bins.sites.start) % bins.size, len(span))
    return block.balls_from(np.array([len(span) - inside]))[:, 0]


def _block_sums(
    block: Block | NumberBlock,
    span: range,
    starts: range,
    carried: np.ndarray | int,
    whole: np.ndarray | None,
    groups: np.ndarray,
) -> _BinSums:
    """The sums over the samples of `block`, in the bins with these `starts`, which end in it.

    `carried` has each row's balls of the first bin that lie in earlier blocks. Ragged rows count
    only between their edges `whole`. `groups` has the indices of the rows, over (group, sample).
    """
    carried = carried + np.zeros(block.rows, np.int64)
    if isinstance(block, NumberBlock) or carried.dtype.kind == "f":
        return _number_sums(NumberBlock.of(block), _edges(starts, span), carried, groups)
    if starts.step == 1:
        balls, squares = block.site_sums(groups)
    else:
        balls, squares = block.bin_sums(groups, _edges(starts, span), carried)
    rows = groups.shape[1] if whole is None else _rows_that_count(starts, whole, groups)
    return _BinSums(rows, balls, squares)


def _edges(starts: range, span: range) -> np.ndarray:
    """The columns at which the bins with these `starts` begin and end in a block on `span`."""
    columns = starts.start - span.start + starts.step * np.arange(len(starts) + 1)
    return np.clip(columns, 0, len(span))


def _number_sums(
    block: NumberBlock, edges: np.ndarray, carried: np.ndarray, groups: np.ndarray
) -> _BinSums:
    """Each group's sums about its mean, in the bins between `edges`. Bins with NaN are skipped."""
    values = block.floats(groups.ravel(), 0, edges[-1])
    if len(edges) <= edges[-1]:  # Some bin has several sites.
        values = np.add.reduceat(values, edges[:-1], axis=1)
    values[:, 0] += carried[groups.ravel()]
    values = values.reshape(*groups.shape, -1)
    missing = np.isnan(values)
    values[missing] = 0
    rows = groups.shape[1] - missing.sum(axis=1)
    centre = values.sum(axis=1) / np.maximum(rows, 1)
    values -= centre[:, None]
    values[missing] = 0
    return _BinSums(rows, values.sum(axis=1), np.einsum("gsb,gsb->gb", values, values), centre)


def _rows_that_count(starts: range, whole: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Over (group, bin), how many rows are valid on all of the bin that has each of `starts`.

    `whole` has where the rows' valid bins start and stop, and `groups[g]` the rows of group g.
    """
    # A difference array: each row adds 1 at its first whole bin, and takes it off after its last.
    changes = np.zeros((len(groups), len(starts) + 1))
    places = np.clip(-((starts.start - whole) // starts.step), 0, len(starts))
    for own, change in zip(places, (1, -1), strict=True):
        np.add.at(changes, (np.arange(len(groups))[:, None], own[groups]), change)
    return changes.cumsum(axis=1)[:, :-1]


def _added(left: _BinSums, right: _BinSums) -> _BinSums:
    """The sum of `left` and `right`, about the centre of `left`, or `right` if it has no row."""
    if left.centre is not None or right.centre is not None:
        centres = (0 if each.centre is None else each.centre for each in (left, right))
        centre = np.where(left.rows, *centres)
        left, right = left.about(centre), right.about(centre)
    squares = None if left.squares is None else left.squares + right.squares
    balls = np.add(left.balls, right.balls, dtype=float)
    return _BinSums(left.rows + right.rows, balls, squares, left.centre)


def _estimates(sums: _BinSums, bins: Bins, starts: range) -> tuple[np.ndarray, np.ndarray]:
    """The density and its error over (group, bin), in the bins with these first sites."""
    rows, balls, lengths = sums.rows, sums.balls.astype(float, copy=False), bins.lengths(starts)
    squares = balls if sums.squares is None else sums.squares
    spread = np.maximum(squares - ratio(balls**2, rows), 0)
    mean = ratio(balls, rows) + (0 if sums.centre is None else sums.centre)
    return mean / lengths, np.sqrt(ratio(spread, rows * (rows - 1.0))) / lengths
