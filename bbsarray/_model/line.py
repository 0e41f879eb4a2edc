"""A configuration as the operators see it: packed pieces, and what enters each of them."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from bbsarray._checks import require_memory, require_tasks
from bbsarray._chunked import grid
from bbsarray._chunked.grid import PIECES, ROWS, Array, Grid
from bbsarray._chunked.sizes import default_chunks, spans, split
from bbsarray._chunked.summaries import chain
from bbsarray._kernels.packed import walk
from bbsarray._kernels.packed.block import Piece, join, pack
from bbsarray._kernels.seats import seating, stack
from bbsarray._model import boundary, past, recipe
from bbsarray._model.boundary import FINITE, PERIODIC, WHOLE_LINE
from bbsarray._model.cells import checked_cells, require_numeric
from bbsarray._model.rows import Rows


class Line(Rows):
    """The rows of a configuration that fits its boundary."""

    def __init__(self, eta: xr.DataArray) -> None:
        if not isinstance(eta, xr.DataArray):
            hint = "pick a variable" if isinstance(eta, xr.Dataset) else "use `configuration`"
            raise TypeError(f"expected a DataArray, not a {type(eta).__name__}: {hint}")
        self.eta = eta
        self.boundary, self.sites = boundary.resolve(eta)
        require_numeric(eta.dtype)
        super().__init__(eta, ("site",), boundary.COORDINATES)
        self.ragged = boundary.is_ragged(eta)
        self.ring = self.boundary == PERIODIC
        if self.lazy:  # The least that an operator takes, before any of it is built.
            require_tasks(5 * self.data.npartitions, f"work on {self.data.npartitions:,} chunks")
        if self.ring and len(self.widths) > 1:
            self.require_whole_rows("a ring, which each task holds whole,", 2)
            whole = default_chunks(self.data.shape, [*(None for _ in self.dims), -1])
            sizes = [min(max(a), max(b)) for a, b in zip(self.chunks, whole, strict=False)]
            self.data = self.data.rechunk((*sizes, -1))

    @property
    def widths(self) -> tuple[int, ...]:
        return self.all_chunks[-1]

    @property
    def anchor(self) -> int:
        """Slot 0 starts at the last record left of this site."""
        return 1 if not self.ring and self.sites.start <= 1 <= self.sites.stop else self.sites.start

    @property
    def centre(self) -> int:
        """Kept sites close up from both sides towards the left edge of this site."""
        return self.sites.start if self.ring else min(max(1, self.sites.start), self.sites.stop)

    def narrowed(self, width: int) -> "Line":
        """The same rows, with the lazy pieces of a line split to at most `width` sites."""
        if not self.lazy or self.ring or max(self.widths) <= width:
            return self
        require_tasks(len(self.sites) / width, f"a line in pieces of {width:,} sites")
        parts = [split(size, width) for size in self.widths]
        narrow = Line(self.eta)
        narrow.data = grid.subdivided(self.data, parts)
        return narrow

    def require(self, function: str, *kinds: str, advice: str = "") -> None:
        if self.boundary not in kinds:
            raise ValueError(
                f"{function} has a meaning only for {' or '.join(kinds)} rows, "
                f"and these are {self.boundary}{advice and ': ' + advice}"
            )

    def require_whole_rows(self, what: str, bytes_per_site: float) -> None:
        advice = "use shorter rows, or a part of each such as `eta.isel(site=slice(n))`"
        require_memory(
            len(self.sites) * bytes_per_site, f"{what} of {len(self.sites):,} sites", advice
        )

    @cached_property
    def spans(self) -> Grid:
        """The site labels of each piece."""
        ranges = spans(self.widths, self.sites.start)
        return self.constants(PIECES, ranges, (self.sites.start, repr(self.widths)))

    @cached_property
    def counts(self) -> Grid:
        """The number of rows in each row block."""
        counts = np.ones((), np.int64)
        for sizes in self.chunks:
            counts = np.multiply.outer(counts, sizes)
        return self.constants(ROWS, counts.ravel().tolist())

    @cached_property
    def valid(self) -> tuple[Any, Any]:
        """Where each row's valid sites start and stop, which may be outside the array."""
        if not self.ragged:
            return self.sites.start, self.sites.stop
        start, stop = (self.eta.coords.variables[name] for name in boundary.VALID)
        if "site" in (*start.dims, *stop.dims):
            raise ValueError(f"the array joins ragged parts along 'site'. {boundary.ADVICE}")
        return self.per_row(start), self.per_row(stop)

    @cached_property
    def pieces(self) -> Grid:
        return grid.apply(_pack, grid.blocks(self.data), self.spans, *self.valid)

    @cached_property
    def whole_rows(self) -> Grid:
        """Each row block as one piece, at one bit a site."""
        return grid.apply(join, grid.gathered(self.pieces))

    def past(self, more_steps: int = 0) -> Grid:
        """The `Past` of each row block, which must not explode within `more_steps` steps."""
        recipes, which = recipe.read(self.eta)
        streams, steps = (boundary.detail(self.eta, n) for n in ("past_stream", "past_steps"))
        for each in recipes:
            past.margin_sites(each, int(steps.values.max(initial=0)) + more_steps)
        columns = [self.per_row(variable) for variable in (which, streams, steps)]
        pasts = [
            past.Past(recipes, *map(past.RowValues.of, block))
            for block in zip(*(column.flat for column in columns), strict=True)
        ]
        identity = ([each.text() for each in recipes], [column.token for column in columns])
        return self.constants(ROWS, pasts, identity)

    @cached_property
    def leads(self) -> Grid:
        """For each row, the sites from the last record before the array up to its first site."""
        if self.ring:
            return grid.apply(ring_lead, self.pieces)
        # Dask puts off a task without inputs, and then holds every piece that waits for it.
        return grid.apply(
            _lead, self.pieces[0], self.past() if self.boundary == WHOLE_LINE else None
        )

    @cached_property
    def states(self) -> Grid:
        """The seats as the carrier enters each piece, and as it leaves the last."""
        return self.states_at(None)

    def states_at(self, capacity: int | None) -> Grid:
        """`states`, of which only the first `capacity` seats need to exist."""
        residues = grid.apply(stack.residue, self.pieces)
        if self.ring:
            first = grid.apply(_ring_state, residues, capacity)
        else:
            first = grid.apply(_state_after, self.leads)
        return chain(stack.advance, first, residues)

    def slot_masks(self, k: int | None) -> Grid:
        """Which sites of each piece are k-slots. None gives the records."""
        return grid.apply(seating.slots, self.pieces, self.states[:-1], k)

    def site_coords(self, sites: range | None = None) -> dict[Any, Any]:
        """The site labels and the boundary, for a result over these sites or over `sites`."""
        sites = sites or self.sites
        kept = boundary.PAST * (self.boundary == WHOLE_LINE) + boundary.RAGGED * self.ragged
        return {
            "site": boundary.axis("site", sites),
            **boundary.declare(self.boundary, sites),
            **{name: self.eta.coords.variables[name] for name in kept},
        }

    def like(self, name: str, data: Array, **coords: Any) -> xr.DataArray:
        """A result with the dimensions of the input, in its order."""
        result = self.labelled(name, data, ("site",), {**self.site_coords(), **coords})
        return result if result.dims == self.eta.dims else result.transpose(*self.eta.dims)

    def per_site(self, name: str, dtype: Any, function: Any, *args: Any) -> xr.DataArray:
        """The result of `function(*args)`, which gives one value a site of each piece."""
        return self.like(name, grid.assemble(self.all_chunks, dtype, function, *args))

    @property
    def unloads(self) -> bool:
        """Whether sums include the carrier's unloading past the right edge."""
        return self.boundary == FINITE


def nearest_valid(edge: int, sites: range, start: Any, stop: Any) -> np.ndarray:
    """For each row, `edge` or the end of its valid sites that is nearer to it."""
    nearest = np.clip(np.clip(edge, np.ravel(start), np.ravel(stop)), sites.start, sites.stop)
    return nearest.astype(np.int64)


def require_half_full(excess: np.ndarray) -> None:
    """Refuse rings whose balls exceed their empty boxes by `excess` > 0."""
    if (excess > 0).any():
        raise ValueError(
            "a ring that is more than half full has no carrier of infinite capacity, and so no "
            "seats, solitons or T∞: `evolve`, `carrier` and `jump` work with a finite `capacity`"
        )


def _pack(block: np.ndarray, span: range, start: Any, stop: Any) -> Piece:
    rows = math.prod(block.shape[:-1])
    # Bytes are checked as they are packed, which saves a pass.
    plain = type(block) is np.ndarray and block.dtype == np.uint8
    cells = (block if plain else checked_cells(block)).reshape(rows, len(span))
    starts, stops = (
        np.clip(np.ravel(label).astype(np.int64) - span.start, 0, len(span)) + np.zeros(rows, int)
        for label in (start, stop)
    )
    return pack(cells, starts, np.maximum(stops - starts, 0))


def _lead(first: Piece, pasts: past.Past | None) -> Piece:
    return Piece.empty(first.rows, 1) if pasts is None else past.leads(pasts)


def _state_after(lead: Piece) -> np.ndarray:
    return stack.advance(stack.no_seats(lead.rows), stack.residue(lead))


def _ring_state(residue: np.ndarray, capacity: int | None) -> np.ndarray:
    """One lap takes an empty carrier, or a full one on a crowded ring, to its fixed point."""
    excess = residue.sum(axis=1)
    if capacity is None:
        require_half_full(excess)
    return stack.advance(np.where(excess > 0, capacity or 0, 0)[:, None], residue)


def ring_lead(ring: Piece) -> Piece:
    """The sites from the last record of each ring on."""
    loads = stack.load(_ring_state(stack.residue(ring), None))
    records = walk.last_records(ring.words, ring.lengths, loads)
    if (records < 0).any():
        raise ValueError("a ring that is exactly half full has no record, and so no slots")
    return ring.cut(records, ring.lengths)
