"""The Takahashi–Satsuma decomposition, as a table and site by site."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bbsarray._checks import INT32_MAX
from bbsarray._chunked import tasks
from bbsarray._kernels.solitons import decomposition as kernels
from bbsarray._model.boundary import FINITE, PERIODIC
from bbsarray._model.rows import Rows
from bbsarray._operators.solitons.stretch import Columns, Stretch, by_block, stretches, table

UNFINISHED = -1


def solitons(eta: xr.DataArray, *, members: bool = False) -> pd.DataFrame:
    """The solitons that the Takahashi–Satsuma algorithm finds, one a line. Eager.

    These are the solitons that `soliton_counts` counts. On a finite row the last sites may lie
    past the right edge. On a half-line they end at the last record, and on a whole-line window
    they also start at the first. On a ring they go once round from the last record, and one that
    crosses the seam has its `last_site` below its `first_site`.

    Parameters
    ----------
    eta : DataArray
    members : bool
        Add the columns `heads` and `tails`: the sites of the soliton's k balls and of its k empty
        boxes, as tuples.

    Returns
    -------
    DataFrame
        The labels of the row, `k`, `slot`, `first_site` and `last_site`, by row and first site.
        A ring that is exactly half full has no slots, so on rings `slot` may be NA.

    Examples
    --------
    >>> bbs.solitons(bbs.configuration("1110100"), members=True)
       sample  k  slot  first_site  last_site      heads      tails
    0       0  3     0           1          8  (1, 2, 3)  (6, 7, 8)
    1       0  1     2           4          5       (5,)       (4,)
    """
    line = Rows(eta)
    return table(line, by_block(line, _columns, stretches(line), line.anchor, bool(members)))


def soliton_sizes(eta: xr.DataArray) -> xr.DataArray:
    """The size of the soliton that each site belongs to, and 0 at a record.

    Near the right edge of a half-line or whole-line array, a site whose soliton depends on what
    comes after the array has −1. A task holds the solitons of whole rows.

    Examples
    --------
    >>> bbs.soliton_sizes(bbs.configuration("011101000")).values
    array([[0, 3, 3, 3, 1, 1, 3, 3, 3]], dtype=int32)
    >>> bbs.soliton_sizes(bbs.configuration("0111010", boundary="half-line")).values
    array([[ 0, -1, -1, -1,  1,  1, -1]], dtype=int32)
    """
    line = Rows(eta)
    sized = tasks.apply(_sized_segments, stretches(line))
    return line.per_site("soliton_size", np.int32, _soliton_sizes, sized, line.spans)


def between_records(stretch: Stretch, found: kernels.Solitons) -> np.ndarray:
    """Which solitons lie in whole excursions."""
    starts, stops = stretch.complete()
    return (starts[found.row] < found.first) & (found.last < stops[found.row])


def _columns(stretch: Stretch, anchor: int, members: bool) -> Columns:
    found = stretch.solitons(anchor)
    found = found.take(between_records(stretch, found))
    columns: Columns = {
        "row": found.row,
        "k": found.size,
        "slot": found.slot,
        "first_site": stretch.labels(found.row, found.first),
        "last_site": stretch.labels(found.row, found.last),
    }
    if stretch.boundary == PERIODIC:
        columns["slot"] = pd.arrays.IntegerArray(found.slot, ~stretch.has_records()[found.row])
    if members:
        segments = kernels.segments(found, stretch.block.rows)
        places = kernels.members(stretch.block.words, *segments, found.size)
        tails, heads = stretch.labels(np.repeat(found.row, found.size), places).tolist()
        columns |= {"heads": _tuples(heads, found.size), "tails": _tuples(tails, found.size)}
    return columns


def _tuples(sites: list[int], sizes: np.ndarray) -> np.ndarray:
    stops = np.cumsum(sizes).tolist()
    parts = (tuple(sites[start:stop]) for start, stop in zip([0, *stops], stops, strict=False))
    return np.fromiter(parts, object, len(sizes))


class _Sized(NamedTuple):
    """Segments with their sizes, the labels at which place 0 lies, and the rows' valid sites."""

    segments: tuple[np.ndarray, ...]
    placements: list[np.ndarray]
    starts: np.ndarray
    stops: np.ndarray


def _sized_segments(stretch: Stretch) -> _Sized:
    found, lengths = stretch.solitons(0), stretch.block.lengths
    sizes = found.size
    if stretch.boundary != FINITE:
        sizes = np.where(found.last < lengths[found.row], sizes, UNFINISHED)
    if sizes.max(initial=0) > INT32_MAX:
        raise OverflowError(f"a soliton of size {sizes.max():,} is too large for int32")
    bounds, start, stop, owner = kernels.segments(found, stretch.block.rows)
    segments = bounds, start, stop, sizes.astype(np.int32)[owner]
    zero = stretch.starts - stretch.leads
    if stretch.boundary == PERIODIC:
        return _Sized(
            segments, [zero, zero + lengths - 1], stretch.starts, stretch.starts + lengths - 1
        )
    return _Sized(segments, [zero], stretch.starts, zero + lengths)


def _soliton_sizes(sized: _Sized, span: range) -> np.ndarray:
    sizes = np.zeros((len(sized.starts), len(span)), np.int32)
    begins, ends = (
        np.clip(ends - span.start, 0, len(span)) for ends in (sized.starts, sized.stops)
    )
    for labels in sized.placements:
        kernels.paint(*sized.segments, labels - span.start, begins, ends, sizes)
    return sizes
