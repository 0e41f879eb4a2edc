"""Configurations from their slot decomposition."""

from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from bbsarray._checks import require_memory, site_range
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import default_chunks, spans
from bbsarray._chunked.tasks import SITE_AXIS
from bbsarray._kernels.packed import bits
from bbsarray._kernels.packed.block import PackedBlock, pack
from bbsarray._kernels.solitons import slotting
from bbsarray._model.boundary import FINITE, HALF_LINE, PERIODIC, named
from bbsarray._model.configuration import whole_counts
from bbsarray._model.coordinates import axis, consecutive, detail
from bbsarray._model.layout import RowLayout

_EXTENT = frozenset({"boundary", "site_start", "site_stop", "slot_count", "origin"})
_OWN = _EXTENT | {
    "max_size",
    "largest_soliton",
    "row_start",
    "row_stop",
    "valid_start",
    "valid_stop",
}


class _Word(NamedTuple):
    """One packed row, from the site `first` up to its last ball."""

    block: PackedBlock
    first: int

    @property
    def stop(self) -> int:
        return self.first + self.block.width


def from_slots(zeta: Any, *, sites: int | range | None = None) -> xr.DataArray:
    """The configuration whose slot decomposition is `zeta`: the inverse of `slots`.

    Finite and half-line rows come back whole. A whole-line window comes back as a ragged
    half-line, which is valid from its first record to its last. A task holds one byte for each
    site of a row.

    Parameters
    ----------
    zeta : DataArray or array
        A result of `slots`, perhaps edited, or any counts over (..., k, slot). Those give finite
        rows with slot 0 at site 0.
    sites : int or range, optional
        The sites of the result. By default those that `zeta` came from, and in memory as many
        more as the balls of finite rows need.

    Examples
    --------
    >>> bbs.to_strings(bbs.from_slots([[0, 1], [1, 0]]))
    ['1101']
    """
    zeta = _labelled(zeta)
    kind, extent = _extent(zeta)
    sizes, slots = consecutive(zeta, "k", 1), consecutive(zeta, "slot", 0)
    if sizes.start != 1:
        raise ValueError(f"ζ must hold every size from k = 1 on, but it starts at {sizes.start}")
    rows = RowLayout(zeta.chunk(k=-1) if zeta.chunks else zeta, ("k", "slot"), _OWN)
    origin, largest, kept = (
        rows.per_row(zeta[name].variable if name in zeta.coords else xr.Variable((), default))
        for name, default in (("origin", 0), ("largest_soliton", 0), ("max_size", len(sizes)))
    )
    starts = [span.start for span in spans(rows.all_chunks[-1], slots.start)]
    entries = tasks.apply(_entries, tasks.chunks_of(rows.data), rows.constants(SITE_AXIS, starts))
    words = tasks.apply(_words, tasks.gathered(entries), origin, largest, kept, len(sizes))

    if sites is not None and kind != FINITE:
        raise ValueError(f"sites= is for finite rows: those of a {kind} ζ are unknown elsewhere")
    if sites is None and kind == FINITE and not rows.lazy:
        sites = _covering(extent, words.flat[0])
    if sites is None and extent is None:
        raise ValueError("the length of a lazy result cannot depend on ζ: give sites=")
    view = site_range(extent if sites is None else sites)
    if kind == FINITE:
        words = tasks.apply(_require_within, words, view)

    chunks = default_chunks((*rows.shape, len(view)), [*rows.chunks, None if rows.lazy else -1])
    coords = {"site": axis("site", view), **(kind if kind == FINITE else HALF_LINE).declare(view)}
    valid: Any = (view.start, view.stop)
    if "row_start" in zeta.coords:
        start, stop = zeta["row_start"].variable, zeta["row_stop"].variable
        coords |= {"ragged": True, "valid_start": start, "valid_stop": stop}
        valid = (rows.per_row(start), rows.per_row(stop))
    parts = rows.constants(SITE_AXIS, spans(chunks[-1], view.start))
    data = tasks.assemble(chunks, np.uint8, _cells, words, parts, *valid)
    return rows.labelled("eta", data, ("site",), coords)


def _labelled(zeta: Any) -> xr.DataArray:
    if isinstance(zeta, xr.DataArray):
        return zeta
    values = zeta if isinstance(zeta, da.Array) else np.asarray(zeta)
    if values.ndim not in (2, 3):
        raise ValueError(f"ζ lies over (k, slot) or (sample, k, slot), not {values.ndim} axes")
    values = values[None] if values.ndim == 2 else values
    samples = {"sample": axis("sample", range(len(values)))}
    return xr.DataArray(values, samples, ("sample", "k", "slot"))


def _extent(zeta: xr.DataArray) -> tuple[str, range | None]:
    """The boundary and the sites that `zeta` came from."""
    present = _OWN.intersection(zeta.coords)
    if not present:
        return FINITE, None
    advice = "Use `zeta.reset_coords(drop=True)` to take it as it is, with slot 0 at site 0"
    if lost := sorted({"slot", *_EXTENT}.difference(zeta.coords)):
        raise ValueError(f"this ζ has lost its coordinates {lost}. {advice}")
    names = ("boundary", "site_start", "site_stop", "slot_count")
    values = [np.unique(detail(zeta, name).values) for name in names]
    if any(len(value) != 1 for value in values):
        raise ValueError(f"this ζ joins rows of different boundaries or extents. {advice}")
    kind, start, stop, count = (value.item() for value in values)
    kind = named(kind)
    if kind == PERIODIC:
        raise ValueError("from_slots has no meaning for periodic rows: to move a ring, use `jump`")
    if zeta.sizes.get("slot", 0) < count:
        raise ValueError(f"this ζ is cut along 'slot': it had {count} slots. {advice}")
    return kind, range(start, stop)


def _entries(block: np.ndarray, first_slot: int) -> tuple[np.ndarray, ...]:
    """The row, size, slot and count of what is not zero."""
    counts = whole_counts(block, "the values of ζ").reshape(-1, *block.shape[-2:])
    row, level, slot = np.nonzero(counts)
    return row, level + 1, slot + first_slot, counts[row, level, slot]


def _words(
    entries: list[tuple[np.ndarray, ...]],
    origins: np.ndarray,
    largest: np.ndarray,
    kept: np.ndarray,
    sizes: int,
) -> list[_Word]:
    if (lost := largest > np.minimum(kept, sizes)).any():
        raise ValueError(
            f"this ζ is truncated: it lacks solitons of size {largest[lost].max()}. Call `slots` "
            'with a larger max_size, or leave them out with `zeta.drop_vars("largest_soliton")`'
        )
    row, size, slot, count = map(np.concatenate, zip(*entries, strict=True))
    reach = 4 * (size * count.astype(float)).sum() + 2 * float(abs(slot).max(initial=0))
    require_memory(reach, "the configuration of this ζ", "use fewer solitons")
    order = np.lexsort((slot, -size, row))
    ends = np.searchsorted(row[order], np.arange(origins.size + 1))
    words = []
    for origin, begin, end in zip(origins.ravel().tolist(), ends, ends[1:], strict=False):
        own = order[begin:end]
        cells, first = slotting.expand(size[own], slot[own], count[own])
        before = int(cells.argmax())
        balls = cells[before : len(cells) - int(cells[::-1].argmax())] if len(own) else cells[:0]
        block = pack(balls[None], np.zeros(1, np.int64), np.array([len(balls)]))
        words.append(_Word(block, origin + first + before))
    return words


def _covering(extent: range | None, words: list[_Word]) -> range:
    extent, filled = extent or range(1, 2), [word for word in words if word.block.width]
    start = min([extent.start, *(word.first for word in filled)])
    return range(start, max([extent.stop, *(word.stop for word in filled)]))


def _require_within(words: list[_Word], view: range) -> list[_Word]:
    if (needed := _covering(view, words)) != view:
        raise ValueError(f"some balls of this ζ lie outside {view}: give sites={needed} or more")
    return words


def _cells(words: list[_Word], span: range, start: Any, stop: Any) -> np.ndarray:
    cells = np.zeros((len(words), len(span)), np.uint8)
    starts, stops = (
        np.broadcast_to(np.clip(np.ravel(end) - span.start, 0, len(span)), len(words))
        for end in (start, stop)
    )
    for row, (block, first) in enumerate(words):
        bits.unpack(block.words, np.array([first - span.start]), block.lengths, cells[row, None])
        cells[row, : starts[row]] = cells[row, stops[row] :] = 0
    return cells
