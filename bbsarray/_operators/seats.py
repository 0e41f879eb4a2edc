"""The seat number configuration, and how often two seats are occupied together."""

import math

import numpy as np
import xarray as xr

from bbsarray._checks import require_memory, whole_number
from bbsarray._chunked import tasks
from bbsarray._chunked.reduction import over_sites
from bbsarray._chunked.sizes import CHUNK_CELLS, per_task, spans, split
from bbsarray._chunked.tasks import EXTRA_AXIS
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.seats import latch, seating, stack
from bbsarray._model.coordinates import Coords, axis
from bbsarray._model.rows import Rows
from bbsarray._operators.measurement.statistics import ratio
from bbsarray._variables import described
from bbsarray.errors import PythonAdvice

_KINDS = {"occupied": latch.OCCUPIED, "up": latch.UP, "down": latch.DOWN}

_NARROWEST_BLOCK = 2**16


def seat_labels(eta: xr.DataArray) -> xr.DataArray:
    """+k where a ball takes seat k, −k where one leaves it, and 0 at a record.

    The carrier has numbered seats. A ball takes the lowest free seat, and the ball in the lowest
    occupied seat leaves first.

    Parameters
    ----------
    eta : DataArray
        A configuration or a trajectory.

    Returns
    -------
    DataArray
        int32 over (..., site).

    See Also
    --------
    seats : The same seat by seat, with their occupancy.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Section 2.1.

    Examples
    --------
    >>> bbs.seat_labels(bbs.configuration("110110000")).values
    array([[ 1,  2, -1,  1,  3, -1, -2, -3,  0]], dtype=int32)
    """
    rows = Rows.of(eta, "seat_labels").sized_for(cell_bytes=4)
    return rows.per_site("seat_label", np.int32, seating.labels, rows.blocks, rows.seats.entering)


def records(eta: xr.DataArray) -> xr.DataArray:
    """r: whether the carrier of infinite capacity is empty before and after each site.

    Parameters
    ----------
    eta : DataArray
        A configuration or a trajectory.

    Returns
    -------
    DataArray
        bool over (..., site).

    See Also
    --------
    excursions : The sites from one record to the next.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Section 2.1.

    Examples
    --------
    >>> bbs.records(bbs.configuration("0100")).values
    array([[ True, False, False,  True]])
    """
    rows = Rows.of(eta, "records")
    return rows.per_site("record", bool, PackedBlock.flags, rows.seats.slot_masks(None))


def seats(eta: xr.DataArray, max_seat: int) -> xr.Dataset:
    """The seats 1 to `max_seat` of the carrier, at each site.

    Parameters
    ----------
    eta : DataArray
        A configuration or a trajectory.
    max_seat : int
        The last seat to give. Deeper seats exist all the same, and never disturb these.

    Returns
    -------
    Dataset
        0 and 1 over (..., seat, site). `occupied` is 𝒲_k after each site, and `up` and `down` mark
        where a ball takes or leaves the seat.

    See Also
    --------
    seat_labels : All seats, in one number a site.
    carrier : The number of occupied seats.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Section 2.1.

    Examples
    --------
    >>> bbs.seats(bbs.configuration("11011000"), 3).occupied.values[0]
    array([[1, 1, 0, 1, 1, 0, 0, 0],
           [0, 1, 1, 1, 1, 1, 0, 0],
           [0, 0, 0, 0, 1, 1, 1, 0]], dtype=uint8)
    """
    rows, count = Rows.of(eta, "seats"), whole_number(max_seat, "max_seat", 1)
    if not rows.lazy:
        require_memory(
            3 * count * math.prod(eta.shape),
            f"an array of {count:,} seats",
            "ask for fewer seats",
            PythonAdvice("`.chunk()` the input to get a lazy result"),
        )
    most_seats = 2 * CHUNK_CELLS // (rows.block_rows * max(rows.widths))
    sizes = split(count, most_seats if rows.lazy else count)
    chunks = (*rows.chunks, sizes, rows.widths)
    work = (rows.blocks, rows.seats.entering, rows.constants(EXTRA_AXIS, spans(sizes)))
    variables = {
        name: (("seat", "site"), tasks.assemble(chunks, np.uint8, _seat_cells, *work, kind))
        for name, kind in _KINDS.items()
    }
    coords = {"seat": axis("seat", range(1, count + 1)), **rows.site_coords()}
    return rows.dataset(variables, coords)


def _seat_cells(block: PackedBlock, states: np.ndarray, chosen: range, kind: int) -> np.ndarray:
    """Over (row × seat, site), 1 where the `chosen` seats are `kind`: occupied, taken or left."""
    return block.with_stacked(seating.seat_words(block, states, chosen, kind)).cells()


def state_before(row: xr.DataArray, site: int) -> np.ndarray:
    """The state of all seats, over (1, entry), as the carrier comes to `site` of a single row."""
    rows = Rows.of(row, "seats")
    spans = rows.spans.flat
    block = next(number for number, span in enumerate(spans) if site in span)
    return tasks.computed(rows.seats.before(block, site - spans[block].start)).flat[0]


def seat_correlation(eta: xr.DataArray, max_seat: int) -> xr.DataArray:
    """The mean of 𝒲_k 𝒲_l in each row: the share of sites after which both seats are occupied.

    Parameters
    ----------
    eta : DataArray
        A configuration or a trajectory.
    max_seat : int
        The largest seat number.

    Returns
    -------
    DataArray
        Over (..., seat, other_seat), with the number of sites in the coordinate `site_count`. On
        finite rows the sums include the carrier's unloading past the last site.

    See Also
    --------
    Measure.seat_correlation : The exact values.
    seats : The seats at each site.

    Examples
    --------
    >>> bbs.seat_correlation(bbs.configuration("1100"), 2).values
    array([[[0.5 , 0.25],
            [0.25, 0.5 ]]])
    """
    rows, count = Rows.of(eta, "seat_correlation"), whole_number(max_seat, "max_seat", 1)
    # A task makes a bit for each seat and site, and a count for each pair of seats.
    narrowest = max(rows.widths) if rows.boundary.wraps else min(max(rows.widths), _NARROWEST_BLOCK)
    rows = rows.split(rows=per_task(count * max(8 * count, narrowest / 8)))
    rows = rows.split(width=max(per_task(rows.block_rows * count / 8), narrowest))
    need = rows.block_rows * count * (24 * count + max(rows.widths) / 8)
    require_memory(need, f"the correlations of {count:,} seats", "use fewer", "use smaller chunks")
    both = over_sites(np.add, tasks.apply(_overlaps, rows.blocks, rows.seats.entering, count))
    if rows.boundary.empty_right:
        both = tasks.apply(_add_unloading, both, rows.seats.final)
    lengths = over_sites(np.add, tasks.apply(getattr, rows.blocks, "lengths"))
    data = tasks.assemble((*rows.chunks, (count,), (count,)), float, _per_site, both, lengths)
    known = xr.Variable(rows.dims, np.full(rows.shape, len(rows.sites)))
    site_count = rows.one_each(lengths) if rows.ragged else known
    site_count.attrs = described("site_count")
    dims = ("seat", "other_seat")
    coords: Coords = {dim: axis(dim, range(1, count + 1)) for dim in dims}
    return rows.labelled("seat_correlation", data, dims, {**coords, "site_count": site_count})


def _overlaps(block: PackedBlock, states: np.ndarray, seats: int) -> np.ndarray:
    """Count the sites of `block` after which two seats are occupied, over (row, seat, seat)."""
    return latch.seat_overlaps(seating.seat_words(block, states, range(seats), latch.OCCUPIED))


def _add_unloading(overlaps: np.ndarray, final: np.ndarray) -> np.ndarray:
    """Add to `overlaps` the empty boxes that take the carrier from its `final` state to empty.

    There, a ball keeps its seat for as many sites as there are balls below it.
    """
    occupied = stack.occupied(final, overlaps.shape[1])
    waits = np.where(occupied, occupied.cumsum(axis=1, dtype=np.int64) - 1, 0)
    return overlaps + np.minimum(waits[:, :, None], waits[:, None, :])


def _per_site(overlaps: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    return ratio(overlaps, lengths[:, None, None])
