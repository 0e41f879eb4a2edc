"""The k-skip map, and the shift and crop that go with it."""

from typing import Any, TypeVar

import dask
import numpy as np
import xarray as xr

from bbsarray._checks import site_range, whole_number, whole_or_infinite
from bbsarray._chunked import tasks
from bbsarray._chunked.compaction import Compacted, compact, part_edges
from bbsarray._kernels.packed import bits
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._model import boundary, coordinates, recipe
from bbsarray._model.boundary import FINITE, WHOLE_LINE
from bbsarray._model.coordinates import VALID
from bbsarray._model.rows import Rows, nearest_valid

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


def skip(eta: xr.DataArray, k: float) -> xr.DataArray:
    """Ψ_k: remove the sites where a ball takes or leaves one of the first `k` seats.

    Solitons up to size `k` vanish, and the others shrink by `k`. The result keeps the input's
    sites: the kept ones close up towards site 0, and the rest is 0. Unless the rows are finite,
    the coordinates `valid_start` and `valid_stop` say where each row is, and every operator
    honours them.

    Examples
    --------
    >>> bbs.to_strings(bbs.skip(bbs.configuration("1100011101010000", boundary="half-line"), 1))
    ['10011000']
    """
    line, size = Rows(eta), whole_or_infinite(k, "k", 0)
    masks, centre = line.seats.slot_masks(size), line.centre
    counts = tasks.apply(_count_slots, masks, line.spans, centre)
    edges = tasks.apply(_closed_up, tasks.gathered(counts), centre, line.sites, *line.valid)
    kept = compact(tasks.apply(PackedBlock.under, line.blocks, masks), edges)
    data = tasks.assemble(line.all_chunks, np.uint8, _skip, kept, line.spans)

    coords: dict[Any, Any] = {}
    if line.boundary != FINITE:
        ends = (line.one_each(edges, end) for end in (0, -1))
        coords = {"ragged": True, **dict(zip(VALID, ends, strict=True))}
    if line.boundary == WHOLE_LINE:
        coords |= recipe.after_skip(eta, size)
    return line.like("eta", data, coords)


def skipped_sites(eta: xr.DataArray, k: float = 1) -> xr.DataArray:
    """Which sites `skip` removes.

    Examples
    --------
    >>> bbs.to_strings(bbs.skipped_sites(bbs.configuration("11000")))
    ['10100']
    """
    line = Rows(eta)
    masks = tasks.apply(PackedBlock.inverted, line.seats.slot_masks(whole_or_infinite(k, "k", 0)))
    return line.per_site("removed", bool, PackedBlock.flags, masks)


def trim(eta: Labelled) -> Labelled:
    """Crop a ragged result to the sites that are valid in every row. Eager.

    It is for looking and exporting. Where it cuts rows on the left, operators refuse the result.

    Examples
    --------
    >>> bbs.trim(bbs.skip(bbs.configuration("110000", boundary="half-line"), 1)).values
    array([[1, 0, 0, 0]], dtype=uint8)
    """
    sites = coordinates.consecutive(eta, "site", 1)
    if not coordinates.is_ragged(eta):
        return eta
    if "left_edge" in eta.coords and (coordinates.detail(eta, "left_edge") > sites.start).any():
        raise ValueError("this ragged array is padded on the left or relabelled")
    starts, stops = dask.compute(*(eta.coords[name].data for name in VALID))
    if not starts.size:
        raise ValueError("the array has no row, and so no valid site")
    start, stop = max(int(starts.max()), sites.start), min(int(stops.min()), sites.stop)
    changed = {"left_edge": np.int64(start)} if (starts == start).all() else {}
    if "ring_size" in eta.coords:
        if stops.min() != stops.max():
            raise ValueError(
                f"these rings have from {(stops - starts).min()} to {(stops - starts).max()} "
                "sites, and a cut ring is no ring: select one row, and then trim"
            )
        changed["ring_size"] = np.int64((stops - starts).max())
    if stop <= start:
        raise ValueError("no site is valid in every row: select fewer rows")
    cropped = eta.drop_vars(VALID).assign_coords(ragged=False)
    return cropped.isel(site=slice(start - sites.start, stop - sites.start)).assign_coords(changed)


def shift(eta: xr.DataArray, y: int) -> xr.DataArray:
    """τ_y: what was at site x + y is now at site x.

    Only the labels move, and the boundary with them, so no site is lost.

    Examples
    --------
    >>> bbs.shift(bbs.configuration("0110"), 2).site.values
    array([-1,  0,  1,  2])
    """
    line, y = Rows(eta), whole_number(y, "y", None)
    coords = line.site_coords(site_range(range(line.sites.start - y, line.sites.stop - y)))
    if line.ragged:
        coords |= {name: coords[name] - y for name in VALID}
    return eta.drop_vars(boundary.COORDINATES, errors="ignore").assign_coords(coords)


def _count_slots(mask: PackedBlock, span: range, site: int) -> np.ndarray:
    """The set bits of each row, over (all | those left of `site`, row)."""
    return np.stack([mask.ones(), mask.ones(site - span.start)])


def _closed_up(
    counts: list[np.ndarray], centre: int, sites: range, start: Any, stop: Any
) -> np.ndarray:
    sizes, left = np.stack(counts, axis=1)
    return part_edges(nearest_valid(centre, sites, start, stop) - left.sum(axis=0), sizes)


def _skip(kept: Compacted, span: range) -> np.ndarray:
    cells = np.zeros((kept.edges.shape[1], len(span)), np.uint8)
    for part, places in kept.within(span):
        bits.unpack(part.words, places, part.lengths, cells)
    return cells
