"""The 10-elimination Φ_k of finite configurations, and its riggings."""

import numpy as np
import xarray as xr

from bbsarray._checks import size_count, whole_or_infinite
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import spans
from bbsarray._chunked.tasks import EXTRA_AXIS
from bbsarray._kernels.packed import walk
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.packed.runs import Runs
from bbsarray._kernels.solitons import elimination
from bbsarray._kernels.solitons.elimination import Riggings
from bbsarray._model import history
from bbsarray._model.boundary import FINITE
from bbsarray._model.rows import Rows
from bbsarray._operators.solitons.slot_positions import slot_chunks, slot_spans, zeta_coords
from bbsarray._operators.solitons.whole_rows import require_room_for_solitons
from bbsarray.errors import InputError, PythonAdvice


def eliminate(eta: xr.DataArray, k: float = 1) -> xr.DataArray:
    """Φ_k: remove every neighbouring pair ``10`` at once, `k` times over.

    Parameters
    ----------
    eta : DataArray
        Finite rows. If they are lazy, a task holds the runs of whole rows.
    k : int
        The number of rounds, which may be ``math.inf``.

    Returns
    -------
    DataArray
        A configuration on the sites of `eta`. What is left closes up towards site 0.

    See Also
    --------
    skip : The same result on finite rows by another map, for every boundary.
    eliminated_sites : The sites that are removed.
    riggings : Where whole solitons were removed.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Section 3.1 and Theorem
    3.2.

    Examples
    --------
    >>> bbs.to_strings(bbs.eliminate(bbs.configuration("110011101011000100")))
    ['101110000000000000']
    """
    rows, rounds = _finite_rows(eta, "eliminate", instead="skip"), _rounds(k)
    closed_up = tasks.apply(_closed_up, rows.whole_rows, rounds, rows.sites.start, rows.centre)
    runs, shifts = tasks.unzipped(closed_up)
    result = rows.per_site("eta", np.uint8, Runs.cells, runs, rows.spans, shifts)
    return history.after_skip(result, eta, whole_or_infinite(k, "k", 0))


def eliminated_sites(eta: xr.DataArray, k: float = 1) -> xr.DataArray:
    """Which sites `eliminate` removes.

    Parameters
    ----------
    eta : DataArray
        Finite rows. If they are lazy, a task holds whole rows.
    k : int
        The number of rounds, which may be ``math.inf``.

    Returns
    -------
    DataArray
        bool, with the dimensions of `eta`.

    See Also
    --------
    skipped_sites : The sites that `skip` removes. They are others, though the results are equal.

    Examples
    --------
    >>> bbs.to_strings(bbs.eliminated_sites(bbs.configuration("11000")))
    ['01100']
    """
    rows = _finite_rows(eta, "eliminated_sites", instead="skipped_sites")
    masks = tasks.apply(_removed, rows.whole_rows, _rounds(k))
    return rows.per_site("removed", bool, _eliminated_sites, masks, rows.spans, rows.sites.start)


def riggings(eta: xr.DataArray, max_size: int) -> xr.DataArray:
    """J^10: how many k-solitons round k of the 10-elimination removes after each site it leaves.

    Parameters
    ----------
    eta : DataArray
        Finite rows. If they are lazy, a task holds the runs of whole rows.
    max_size : int
        The largest size k.

    Returns
    -------
    DataArray
        int64 over (..., k, slot).

    See Also
    --------
    slots : The same result on finite rows, found from the seats, for every boundary.
    from_slots : The configuration back from its riggings.

    References
    ----------
    H. Suda, "Seat number configuration of the box-ball system, and its relation to the
    10-elimination and invariant measures", arXiv:2312.15358 (version 4), Section 3.1 and Theorem
    3.2.

    Examples
    --------
    >>> bbs.riggings(bbs.configuration("110011101011000100"), 2).values[0, :, :9]
    array([[0, 0, 0, 0, 2, 0, 0, 1, 0],
           [1, 0, 0, 0, 0, 0, 0, 0, 0]])
    """
    rows = _finite_rows(eta, "riggings", instead="slots")
    count = size_count(max_size, each=1024)
    chunks = slot_chunks(rows, count)
    eliminated = tasks.apply(_eliminate_fully, rows.whole_rows, rows.sites.start, rows.anchor)
    found, slot_zeros = tasks.unzipped(eliminated)
    sizes, slots = rows.constants(EXTRA_AXIS, spans(chunks.k, 1)), slot_spans(rows, chunks.slot)
    data = tasks.assemble((*rows.chunks, *chunks), np.int64, Riggings.counts, found, sizes, slots)
    slot_zero = rows.one_each(slot_zeros)
    largest = rows.one_each(tasks.apply(Riggings.largest_sizes, found))
    coords = zeta_coords(rows, count, slot_zero, largest)
    return rows.labelled("rigging", data, ("k", "slot"), coords)


def _finite_rows(eta: xr.DataArray, function: str, instead: str) -> Rows:
    """The rows of `eta` for `function`. Refuse ragged ones, and advise `instead` if not finite."""
    rows = Rows.of(eta, function)
    advice = PythonAdvice(f"use `{instead}`, which takes every boundary")
    rows.require(function, FINITE, advice=advice)
    if rows.ragged:
        advice = PythonAdvice("declare them anew with `configuration`")
        raise InputError(f"{function} takes no ragged rows", advice)
    return rows


def _rounds(k: float) -> int:
    """The argument `k` as a number of rounds."""
    rounds = whole_or_infinite(k, "k", 0)
    return elimination.ALL_ROUNDS if rounds is None else rounds


def _closed_up(block: PackedBlock, rounds: int, start: int, centre: int) -> tuple[Runs, np.ndarray]:
    """The runs that `rounds` rounds leave of rows whose first label is `start`.

    Also return the label that column 0 of each row gets, so that the site `centre` stays put.
    """
    require_room_for_solitons(block, 24)
    result = elimination.eliminate(block, rounds, marks=centre - start)
    # The flips are a view of a longer array, which the copy lets go.
    return result.left._replace(flips=result.left.flips.copy()), centre - result.marks


def _removed(block: PackedBlock, rounds: int) -> PackedBlock:
    """The mask of the sites that `rounds` rounds remove, if there is memory for finding it."""
    # The kernel holds the runs of one row at a time.
    require_room_for_solitons(block.take(slice(1)), 40)
    return elimination.removed_sites(block, rounds)


def _eliminated_sites(masks: PackedBlock, span: range, start: int) -> np.ndarray:
    """The bits of `masks` on the sites `span`, as bool. Their column 0 has the label `start`."""
    return masks.columns(span.start - start, span.stop - start).flags()


def _eliminate_fully(block: PackedBlock, start: int, anchor: int) -> tuple[Riggings, np.ndarray]:
    """The riggings of rows whose first label is `start`, and the label of each row's slot 0.

    That is the last record left of the site `anchor`, and the riggings number their slots from it.
    """
    require_room_for_solitons(block, 32)
    # Where no record is left of the anchor, -1 is the empty box before the row.
    records = walk.last_records(block.words, block.sites_before(anchor - start), 0)
    return elimination.eliminate(block, marks=records + 1).riggings, records + start
