"""The Takahashi–Satsuma decomposition, as a table and site by site."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bbsarray._checks import INT32_MAX
from bbsarray._chunked import tasks
from bbsarray._kernels.packed.runs import bounds_of
from bbsarray._kernels.solitons import decomposition as kernels
from bbsarray._model.rows import Rows
from bbsarray._operators.measurement.counts import is_large_share, warn_of_cut_solitons
from bbsarray._operators.solitons.tables import BlockTable, Column, by_block, table
from bbsarray._operators.solitons.whole_rows import RowsWithLeads, with_leads
from bbsarray.errors import InputOverflowError

UNFINISHED = -1


def solitons(eta: xr.DataArray, *, members: bool = False) -> pd.DataFrame:
    """The solitons that the Takahashi–Satsuma algorithm finds, one a line. Eager.

    These are the solitons that `soliton_counts` counts. On a finite row the last sites may lie
    past the right edge. On a half-line they end at the last record, and on a whole-line window
    they also start at the first. On a ring they go once round from the last record, and one that
    crosses the seam has its ``last_site`` below its ``first_site``.

    Parameters
    ----------
    eta : DataArray
        A configuration or a trajectory.
    members : bool
        Add the columns ``heads`` and ``tails``: the sites of the soliton's k balls and of its k
        empty boxes, as tuples.

    Returns
    -------
    DataFrame
        The labels of the row, ``k``, ``slot``, ``first_site`` and ``last_site``, by row and first
        site. A ring that is exactly half full has no slots, so on rings ``slot`` may be NA.

        Its ``attrs`` say what is left out. Of the ``site_count`` sites of all rows,
        ``ignored_sites`` lie in an excursion that an end of the array cuts, and
        ``missing_samples`` samples have such sites and no line.

    Warns
    -----
    bbsarray.errors.IgnoredSitesWarning
        If a sample is missing, or a large share of the sites is left out, as at density 1/2. To
        list everything, declare the rows with ``configuration(eta, boundary="finite")``.

    See Also
    --------
    soliton_counts : Only the number of each size, much faster, and the ignored sites of each row.
    soliton_sizes : The size at each site.
    track : The same solitons, followed through time.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Appendix A.

    Examples
    --------
    >>> bbs.solitons(bbs.configuration("1110100"), members=True)
       sample  k  slot  first_site  last_site      heads      tails
    0       0  3     0           1          8  (1, 2, 3)  (6, 7, 8)
    1       0  1     2           4          5       (5,)       (4,)
    >>> bbs.solitons(bbs.configuration("1100011", boundary="half-line")).attrs
    {'site_count': 7, 'ignored_sites': 2, 'missing_samples': 0}
    """
    rows = Rows.of(eta, "solitons")
    lines = tasks.apply(_block_table, with_leads(rows), rows.anchor, bool(members))
    return table(rows, by_block(rows, lines))


def soliton_sizes(eta: xr.DataArray) -> xr.DataArray:
    """The size of the soliton that each site belongs to, and 0 at a record.

    Parameters
    ----------
    eta : DataArray
        A configuration or a trajectory. If it is lazy, a task holds the solitons of whole rows.

    Returns
    -------
    DataArray
        int32, with the dimensions of `eta`. Near the right edge of a half-line or whole-line
        array, a site whose soliton depends on what comes after the array has −1.

    Warns
    -----
    bbsarray.errors.IgnoredSitesWarning
        If a large share of the sites lies past the last record, as at density 1/2. The largest
        solitons are then likely among those with −1. To give every site a size, declare the rows
        with ``configuration(eta, boundary="finite")``.

    See Also
    --------
    solitons : The solitons as a table. It leaves out all of an excursion that an end of the array
        cuts, also the solitons in it that have a size here.

    Examples
    --------
    >>> bbs.soliton_sizes(bbs.configuration("011101000")).values
    array([[0, 3, 3, 3, 1, 1, 3, 3, 3]], dtype=int32)
    >>> bbs.soliton_sizes(bbs.configuration("100001101", boundary="half-line")).values
    array([[ 1,  1,  0,  0,  0, -1, -1,  1,  1]], dtype=int32)
    """
    return sizes_at_sites(eta, warns=True)


def sizes_at_sites(eta: xr.DataArray, *, warns: bool) -> xr.DataArray:
    """The size of each site's soliton: 0 at records, −1 if unfinished. Warn only if `warns`."""
    rows = Rows.of(eta, "soliton_sizes")
    whole = with_leads(rows)
    if warns:
        whole = tasks.apply(_warn_of_unfinished, whole, math.prod(rows.shape))
    sized = tasks.apply(_sized_segments, whole)
    return rows.per_site("soliton_size", np.int32, _soliton_sizes, sized, rows.spans)


def _warn_of_unfinished(whole: RowsWithLeads, all_rows: int) -> RowsWithLeads:
    """Return `whole`, a chunk of `all_rows` rows. Warn if many sites lie past the last record."""
    cut, sites = whole.sites_past_last_record(), whole.site_counts
    if is_large_share(cut, sites, all_rows):
        worst = cut.argmax()
        problem = (
            f"{cut[worst]:,} of a row's {sites[worst]:,} sites lie past its last record, and the "
            f"solitons that are unfinished there have the size {UNFINISHED}"
        )
        warn_of_cut_solitons(problem, "finish")
    return whole


def _block_table(whole: RowsWithLeads, anchor: int, members: bool) -> BlockTable:
    """A table line for each soliton in whole excursions. `members` adds its heads and tails.

    Slot 0 is the last record left of the site `anchor`.
    """
    found = whole.solitons(anchor)
    found = found.take(whole.between_records(found))
    columns: dict[str, Column] = {
        "k": found.size,
        "slot": found.slot,
        "first_site": whole.labels(found.row, found.first),
        "last_site": whole.labels(found.row, found.last),
    }
    if whole.boundary.wraps:
        columns["slot"] = pd.arrays.IntegerArray(found.slot, ~whole.has_records()[found.row])
    if members:
        segments, bounds = kernels.segments(found, whole.block.rows), bounds_of(found.size)
        heads, tails = kernels.members(whole.block.words, segments, bounds)
        member_rows = np.repeat(found.row, found.size)
        columns["heads"] = _tuples(whole.labels(member_rows, heads), bounds)
        columns["tails"] = _tuples(whole.labels(member_rows, tails), bounds)
    return BlockTable(found.row, columns, whole.site_counts, whole.ignored_sites())


def _tuples(sites: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """A column of tuples, one for each slice of `sites` between consecutive `bounds`."""
    numbers = sites.tolist()
    tuples = (tuple(numbers[start:stop]) for start, stop in itertools.pairwise(bounds.tolist()))
    return np.fromiter(tuples, object, len(bounds) - 1)


class _SizedSegments(NamedTuple):
    """The segments of a block's solitons, and the size of each soliton.

    `record_labels` has the label of the record that starts each row's lead. Rings have two, one for
    each side of the seam. A row's valid sites have the labels from `starts` up to `stops`.
    """

    segments: kernels.Segments
    sizes: np.ndarray
    record_labels: list[np.ndarray]
    starts: np.ndarray
    stops: np.ndarray


def _sized_segments(whole: RowsWithLeads) -> _SizedSegments:
    """Decompose a chunk of rows. A soliton that the right end cuts gets the size `UNFINISHED`."""
    found = whole.solitons(anchor=0)
    sizes = found.size
    if not whole.boundary.empty_right:
        sizes = np.where(found.last < whole.block.lengths[found.row], sizes, UNFINISHED)
    if sizes.max(initial=0) > INT32_MAX:
        raise InputOverflowError(f"a soliton of size {sizes.max():,} is too large for int32")
    record_labels = [whole.starts - whole.lead_lengths]
    if whole.boundary.wraps:
        record_labels.append(record_labels[0] + whole.site_counts)
    segments, stops = kernels.segments(found, whole.block.rows), whole.starts + whole.site_counts
    return _SizedSegments(segments, sizes.astype(np.int32), record_labels, whole.starts, stops)


def _soliton_sizes(sized: _SizedSegments, span: range) -> np.ndarray:
    """The size of the soliton at each site of `span`, over (row, site), and 0 where none is."""
    out = np.zeros((len(sized.starts), len(span)), np.int32)
    begins = np.clip(sized.starts - span.start, 0, len(span))
    ends = np.clip(sized.stops - span.start, 0, len(span))
    for labels in sized.record_labels:
        kernels.paint(sized.segments, sized.sizes, labels - span.start, begins, ends, out)
    return out
