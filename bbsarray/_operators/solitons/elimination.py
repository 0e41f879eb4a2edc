"""The 10-elimination Φ_k of finite configurations, and its riggings."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from bbsarray._checks import require_memory, whole_number, whole_or_infinite
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import spans
from bbsarray._chunked.tasks import EXTRA_AXIS
from bbsarray._kernels.packed import bits, runs, walk
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.solitons import elimination
from bbsarray._model.boundary import FINITE
from bbsarray._model.rows import Rows
from bbsarray._operators.solitons.numbering import slot_chunks, slot_spans, zeta_coords
from bbsarray._operators.solitons.stretch import require_runs, whole_rows


def eliminate(eta: xr.DataArray, k: float = 1) -> xr.DataArray:
    """Φ_k: remove every neighbouring pair ``10`` at once, `k` times over, from finite rows.

    The result keeps the input's sites and is laid out like that of `skip`, which it equals. A task
    holds the runs of whole rows.

    Examples
    --------
    >>> bbs.to_strings(bbs.eliminate(bbs.configuration("110011101011000100")))
    ['101110000000000000']
    """
    line, rounds = _finite(eta, "eliminate", "`skip`"), _rounds(k)
    centre = line.centre - line.sites.start
    edges = tasks.apply(_edges_left, whole_rows(line), rounds, centre)
    return line.per_site("eta", np.uint8, _eliminate, edges, line.spans, line.sites.start)


def eliminated_sites(eta: xr.DataArray, k: float = 1) -> xr.DataArray:
    """Which sites `eliminate` removes. They are not those of `skipped_sites`.

    Examples
    --------
    >>> bbs.to_strings(bbs.eliminated_sites(bbs.configuration("11000")))
    ['01100']
    """
    line = _finite(eta, "eliminated_sites", "`skipped_sites`")
    masks = tasks.apply(_removed, whole_rows(line), _rounds(k))
    return line.per_site("removed", bool, _eliminated_sites, masks, line.spans, line.sites.start)


def riggings(eta: xr.DataArray, max_size: int) -> xr.DataArray:
    """J^10: how many k-solitons round k of the 10-elimination removes after each site it leaves.

    The result is over (..., k, slot), laid out like that of `slots`, which it equals. The rows
    must be finite. A task holds the runs of whole rows.

    Examples
    --------
    >>> bbs.riggings(bbs.configuration("110011101011000100"), 2).values[0, :, :9]
    array([[0, 0, 0, 0, 2, 0, 0, 1, 0],
           [1, 0, 0, 0, 0, 0, 0, 0, 0]])
    """
    line, count = _finite(eta, "riggings", "`slots`"), whole_number(max_size, "max_size", 1)
    require_memory(count * 1024, f"max_size={count}", "ask for fewer sizes")
    chunks = slot_chunks(line, count)
    rigged = tasks.apply(_rigged, whole_rows(line), count, line.sites.start, line.anchor)
    sizes, slots = line.constants(EXTRA_AXIS, spans(chunks[0], 1)), slot_spans(line, chunks[1])
    data = tasks.assemble((*line.chunks, *chunks), np.int64, _riggings, rigged, sizes, slots)
    coords = zeta_coords(line, count, line.one_each(rigged, 0), line.one_each(rigged, 1))
    return line.labelled("rigging", data, ("k", "slot"), coords)


def _finite(eta: xr.DataArray, function: str, instead: str) -> Rows:
    line = Rows(eta)
    line.require(function, FINITE, advice=f"use {instead}, which takes every boundary")
    if line.ragged:
        raise ValueError(f"{function} takes no ragged rows: declare them with `configuration`")
    return line


def _rounds(k: float) -> int:
    rounds = whole_or_infinite(k, "k", 0)
    return elimination.ALL_ROUNDS if rounds is None else rounds


def _edges_left(rows: PackedBlock, rounds: int, centre: int) -> list[np.ndarray]:
    require_runs(rows, 24)
    results = (elimination.eliminate(words, rounds, centre) for words in rows.words)
    return [result.edges + (centre - result.kept) for result in results]


def _eliminate(rows: list[np.ndarray], span: range, start: int) -> np.ndarray:
    columns = range(span.start - start, span.stop - start)
    return runs.paint([runs.clipped(edges, columns) for edges in rows], len(span))


def _removed(rows: PackedBlock, rounds: int) -> PackedBlock:
    require_runs(rows.take(slice(1)), 40)
    return elimination.removed_sites(rows, rounds)


def _eliminated_sites(masks: PackedBlock, span: range, start: int) -> np.ndarray:
    cells = np.zeros((masks.rows, len(span)), np.uint8)
    bits.unpack(masks.words, masks.starts + (start - span.start), masks.lengths, cells)
    return cells.view(bool)


class _Rigged(NamedTuple):
    """For each row: the site of slot 0, its largest soliton, and the slots of each size."""

    origins: np.ndarray
    largest: np.ndarray
    slots: list[dict[int, np.ndarray]]


def _rigged(rows: PackedBlock, max_size: int, start: int, anchor: int) -> _Rigged:
    require_runs(rows, 32)
    # Where no record is left of the anchor, -1 is the empty box before the row.
    records = walk.last_records(rows.words, rows.sites_before(anchor - start), 0)
    largest, slots = np.zeros(rows.rows, np.int64), []
    for row, record in enumerate(records.tolist()):
        result = elimination.eliminate(rows.words[row], mark=record + 1)
        largest[row] = max(result.sizes, default=0)
        levels = zip(result.sizes, result.riggings, result.kept_at, strict=True)
        slots.append({size: found - kept for size, found, kept in levels if size <= max_size})
    return _Rigged(records + start, largest, slots)


def _riggings(rigged: _Rigged, sizes: range, span: range) -> np.ndarray:
    counts = np.zeros((len(rigged.slots), len(sizes), len(span)), np.int64)
    for row, levels in zip(counts, rigged.slots, strict=True):
        for size, slots in levels.items():
            if size in sizes:
                begin, end = np.searchsorted(slots, [span.start, span.stop])
                np.add.at(row[size - sizes.start], slots[begin:end] - span.start, 1)
    return counts
