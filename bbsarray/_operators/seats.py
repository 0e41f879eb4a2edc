"""The seat number configuration."""

import math

import numpy as np
import xarray as xr

from bbsarray._checks import require_memory, whole_number
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import CHUNK_CELLS, spans, split
from bbsarray._chunked.tasks import EXTRA_AXIS
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.seats import latch, seating
from bbsarray._model.coordinates import axis
from bbsarray._model.rows import Rows
from bbsarray.errors import PythonAdvice

_KINDS = {"occupied": latch.OCCUPIED, "up": latch.UP, "down": latch.DOWN}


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
    """1 where `chosen` seats are occupied, taken or left, by `kind`, over (row × seat, site)."""
    return block.with_stacked(seating.seat_words(block, states, chosen, kind)).cells()


def state_before(row: xr.DataArray, site: int) -> np.ndarray:
    """The state of all seats, over (1, entry), as the carrier comes to `site` of a single row."""
    rows = Rows.of(row, "seats")
    spans = rows.spans.flat
    block = next(number for number, span in enumerate(spans) if site in span)
    return tasks.computed(rows.seats.before(block, site - spans[block].start)).flat[0]
