"""A configuration as the operators see it: rows in packed blocks, and where those lie."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from bbsarray._checks import JOIN_ADVICE, require_chunks, require_memory, require_numeric
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import Chunks, default_chunks, limited, per_task, spans
from bbsarray._chunked.tasks import SITE_AXIS, Array, TaskGrid
from bbsarray._kernels.packed.block import PackedBlock, join
from bbsarray._model import boundary, coordinates
from bbsarray._model.boundary import Boundary
from bbsarray._model.coordinates import MISFIT_ADVICE, PAST, RAGGED, VALID, Coords
from bbsarray._model.layout import RowLayout, layout_of
from bbsarray._model.packed import PackedView, blocks_from_memory, recut
from bbsarray._model.rule import Block, Rule, rule_of
from bbsarray._model.seat_states import SeatStates
from bbsarray._model.window import Window, typical_margin
from bbsarray._past.recipe import Move
from bbsarray._past.replay import CHECKED_SITES
from bbsarray._warnings import warn
from bbsarray.errors import Advice, IgnoredSitesWarning, InputError, PythonAdvice

# A larger array in memory is cut into chunks, so that several threads can work on it.
_ONE_BLOCK_CELLS = 2**26


@dataclass(frozen=True, eq=False)
class Rows(RowLayout):
    """The rows of a configuration `eta` that fits its boundary. Make them with `of`."""

    eta: xr.DataArray
    rule: Rule
    boundary: Boundary
    sites: range
    ragged: bool
    # Blocks to use in place of those of `eta`, and the evolution that made them from it, if any.
    _own_blocks: TaskGrid[PackedBlock] | None = None
    _step: Move | None = None
    # The packed blocks from which a lazy `eta` was made, if they are known.
    _packed: PackedView | None = None

    @classmethod
    def of(cls, eta: xr.DataArray, function: str) -> "Rows":
        """The rows of `eta`. Refuse any rule but the basic one, naming the public `function`."""
        rule_of(eta).require_basic(function)
        return cls.of_any_rule(eta)

    @classmethod
    def of_any_rule(cls, eta: xr.DataArray) -> "Rows":
        """The rows of `eta` under whatever rule it has. Blocks are of that rule's `block_type`."""
        rule = rule_of(eta)
        if isinstance(eta.data, da.Array):  # `eta[...] = x` must not change later graphs.
            eta = eta.copy(deep=False, data=eta.data.copy())
        kind, sites = boundary.resolve(eta)
        require_numeric(eta.dtype)
        layout = layout_of(eta, ("site",), boundary.COORDINATES)
        ragged = coordinates.is_ragged(eta)
        rows = cls(**vars(layout), eta=eta, rule=rule, boundary=kind, sites=sites, ragged=ragged)
        data, chunks = rows._chunked_for_tasks()
        return replace(rows, data=data, all_chunks=chunks, _packed=PackedView.of(data, rule))

    def _chunked_for_tasks(self) -> tuple[Array, Chunks]:
        """The data and its chunks, with each ring in one chunk and a large array in several."""
        data, wraps = self.data, self.boundary.wraps
        asked = [*(None for _ in self.dims), -1 if wraps else None]
        if not isinstance(data, da.Array):
            is_large = data.size > _ONE_BLOCK_CELLS
            return data, default_chunks(data.shape, asked) if is_large else self.all_chunks
        require_chunks(data.npartitions)
        if wraps and len(self.widths) > 1:
            self._require_room_for_a_row("a ring, which each task holds whole,", 2)
            whole = default_chunks(data.shape, asked)
            sizes = [min(max(a), max(b)) for a, b in zip(self.chunks, whole, strict=False)]
            return (joined := data.rechunk((*sizes, -1))), joined.chunks
        return data, self.all_chunks

    @property
    def widths(self) -> tuple[int, ...]:
        """The chunk sizes along the sites."""
        return self.all_chunks[-1]

    @property
    def anchor(self) -> int:
        """The site from which slots are numbered: slot 0 starts at the last record left of it."""
        has_origin = self.sites.start <= 1 <= self.sites.stop
        return 1 if has_origin and not self.boundary.wraps else self.sites.start

    @property
    def centre(self) -> int:
        """The fixed point of a skip. Kept sites move towards its left edge from both sides."""
        if self.boundary.wraps:
            return self.sites.start
        return min(max(1, self.sites.start), self.sites.stop)

    @cached_property
    def follows_its_past(self) -> bool:
        """Whether the cells provably come from the recipe in their coordinates, unedited."""
        return bool(self._packed and self._packed.cells.follows_past(self._packed.view, self.eta))

    def split(self, *, rows: int | None = None, width: int | None = None) -> "Rows":
        """The same rows in blocks of at most `rows` rows and, but for a ring, `width` sites."""
        width = len(self.sites) if self.boundary.wraps or width is None else width
        return self.in_chunks(limited(self.all_chunks, rows or self.block_rows, width))

    def sized_for(self, cell_bytes: int) -> "Rows":
        """The same rows in blocks that are small enough for a result of `cell_bytes` a cell."""
        return self.split(rows=per_task(cell_bytes * max(self.widths)), width=per_task(cell_bytes))

    def coarsened(self) -> "Rows":
        """The same rows in the large blocks that they were made in. Use it for a small result."""
        return self.in_chunks(self._packed.largest_chunks) if self._packed else self

    def for_sums(self) -> "Rows":
        """The same rows in large blocks, for a result that does not depend on where sites lie.

        The blocks hold the valid sites of each row in order. `spans` and `widths` do not say
        where those are, nor how many blocks there are.
        """
        rows, blocks = self.coarsened(), None
        if self._packed:
            blocks = self._packed.cells.blocks_in_order(self._packed.view, self.eta)
        elif self.rule.cell_bits == 1 and not self.ragged and self._own_blocks is None:
            blocks = blocks_from_memory(self.data, self.all_chunks)
        return rows if blocks is None else rows.with_blocks(blocks)

    def with_blocks(self, blocks: TaskGrid[PackedBlock], step: Move | None = None) -> "Rows":
        """These rows with `blocks` as their cells. Pass the `step` that made them, if one did."""
        return replace(self, _own_blocks=blocks, _step=step)

    def mirrored(self) -> "Rows":
        """Finite rows or rings that move as these do with time run backwards."""
        blocks: TaskGrid = tasks.apply(self.rule.mirrored, self.blocks[::-1])
        chunks = (*self.chunks, self.widths[::-1])
        return replace(self.with_blocks(blocks), all_chunks=chunks, _packed=None)

    def in_chunks(self, chunks: Chunks) -> "Rows":
        """The same rows in other `chunks`. Each must lie within a block of `coarsened`."""
        if chunks == self.all_chunks:
            return self
        blocks = self._own_blocks
        if blocks is not None:
            blocks = recut(blocks, self.all_chunks, chunks)
        return replace(self, all_chunks=chunks, _own_blocks=blocks)

    def require(self, function: str, *kinds: Boundary, advice: str | Advice | None = None) -> None:
        """Refuse any boundary but `kinds`."""
        if self.boundary not in kinds:
            raise InputError(
                f"{function} has a meaning only for {' or '.join(map(str, kinds))} rows, "
                f"and these are {self.boundary}",
                *([advice] if advice else []),
            )

    def _require_room_for_a_row(self, what: str, bytes_per_site: float) -> None:
        """Refuse `what` if one row at this cost does not fit in memory."""
        require_memory(
            len(self.sites) * bytes_per_site,
            f"{what} of {len(self.sites):,} sites",
            "use shorter rows",
            PythonAdvice("take a part of each, as in `eta.isel(site=slice(n))`"),
        )

    @cached_property
    def spans(self) -> TaskGrid[range]:
        """The site labels of each block."""
        return self.constants(SITE_AXIS, spans(self.widths, self.sites.start))

    def blocks_left_of(self, site: int) -> int:
        """How many blocks of a row start left of `site`."""
        return sum(span.start < site for span in spans(self.widths, self.sites.start))

    @cached_property
    def valid(self) -> tuple[TaskGrid[np.ndarray] | int, TaskGrid[np.ndarray] | int]:
        """Where each row's valid sites start and stop, which may be outside the array."""
        if not self.ragged:
            return self.sites.start, self.sites.stop
        start, stop = (self.eta.coords.variables[name] for name in VALID)
        if "site" in (*start.dims, *stop.dims):
            raise InputError("the array joins ragged parts along 'site'", *MISFIT_ADVICE)
        return self.per_row(start), self.per_row(stop)

    @cached_property
    def blocks(self) -> TaskGrid[PackedBlock]:
        """The valid sites of each chunk, packed."""
        if self._own_blocks is not None:
            return self._own_blocks
        if self._packed:
            blocks: TaskGrid = self._packed.blocks(self.all_chunks)
        else:
            blocks = tasks.apply(_pack, tasks.chunks_of(self.data, self.all_chunks), self.rule)
            if isinstance(self.data, da.Array):
                blocks = recut(blocks, self.data.chunks, self.all_chunks)
        if self.ragged or (self._packed and self._packed.cells.ragged):
            return tasks.apply(valid_part, blocks, self.spans, *self.valid)
        return blocks

    @cached_property
    def whole_rows(self) -> TaskGrid[PackedBlock]:
        """Each chunk of rows as one block, if that fits in memory."""
        self._require_room_for_a_row("a row, which one task holds whole,", self.block_rows / 2)
        return tasks.apply(join, tasks.gathered(self.blocks))

    @property
    def starts(self) -> TaskGrid[np.ndarray]:
        """The label of each row's first valid site."""
        return tasks.apply(_first_valid, self.row_counts, self.sites, *self.valid)

    @cached_property
    def seats(self) -> SeatStates:
        """The occupied seats at the edges of the blocks."""
        find_leads = None if self.boundary.wraps else self._leads
        return SeatStates(self.blocks, find_leads)

    def _leads(self) -> TaskGrid[PackedBlock]:
        """For each row of a line, the sites from the last record before it up to its first site."""
        if self.boundary.has_past:
            return self.window.leads(self._step)
        return tasks.apply(_one_empty_box, self.blocks[0])

    @property
    def window(self) -> Window:
        """These rows, which must be whole-line ones, together with their past."""
        # The check reads the first valid sites, and a ragged row starts anywhere up to the centre.
        stop = (self.centre if self.ragged else self.sites.start) + CHECKED_SITES
        first_blocks = self.blocks[: self.blocks_left_of(stop)]
        return Window(self.eta, self, first_blocks, not self.follows_its_past)

    def margin_sites(self, steps: int, capacity: int | None) -> int:
        """About how many sites of its past each row needs for `steps` steps. 0 without a past."""
        later = (Move("evolve", capacity, steps),)
        return typical_margin(self.eta, later) if self.boundary.has_past else 0

    def site_coords(self, sites: range | None = None) -> Coords:
        """The site labels and the boundary, for a result over these sites or over `sites`."""
        sites = sites or self.sites
        kept = [*(PAST if self.boundary.has_past else ()), *(RAGGED if self.ragged else ())]
        return {
            "site": coordinates.axis("site", sites),
            **self.boundary.declare(sites),
            **self.rule.declare(sites),
            **{name: self.eta.coords.variables[name] for name in kept},
        }

    def like(self, name: str, data: Array, coords: Coords | None = None) -> xr.DataArray:
        """`data` over (..., site) as a DataArray, with the input's labels and dimension order."""
        result = self.labelled(name, data, ("site",), {**self.site_coords(), **(coords or {})})
        return result if result.dims == self.eta.dims else result.transpose(*self.eta.dims)

    def per_site(
        self, name: str, dtype: DTypeLike, function: Callable[..., np.ndarray], *args: object
    ) -> xr.DataArray:
        """A DataArray shaped like the input. `function(*args)` gives the values of each block."""
        return self.like(name, tasks.assemble(self.all_chunks, dtype, function, *args))


def nearest_valid(
    edge: int, sites: range, start: np.ndarray | int, stop: np.ndarray | int
) -> np.ndarray:
    """For each row, the label `edge` clipped first to [`start`, `stop`] and then to `sites`."""
    nearest = np.clip(np.clip(edge, np.ravel(start), np.ravel(stop)), sites.start, sites.stop)
    return nearest.astype(np.int64)


def _one_empty_box(first: PackedBlock) -> PackedBlock:
    """One empty box for each row of `first`: the lead of rows with nothing on their left."""
    return PackedBlock.empty(first.rows, 1)


def _pack(chunk: np.ndarray, rule: Rule) -> Block:
    """The block of a chunk over (..., site), with its rows in C order."""
    return rule.block(chunk.reshape(math.prod(chunk.shape[:-1]), chunk.shape[-1]))


def valid_columns(
    rows: int, span: range, start: np.ndarray | int, stop: np.ndarray | int
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's valid sites, `start` up to `stop`, as start and stop columns within `span`."""
    labels = (np.broadcast_to(np.ravel(edge).astype(np.int64), rows) for edge in (start, stop))
    starts, stops = (np.clip(each - span.start, 0, len(span)) for each in labels)
    return starts, np.maximum(stops, starts)


def _first_valid(rows: int, sites: range, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """For each of so many `rows`, the first of its valid sites, clipped to `sites`."""
    return sites.start + valid_columns(rows, sites, start, stop)[0]


def valid_part(block: PackedBlock, span: range, start: np.ndarray, stop: np.ndarray) -> PackedBlock:
    """`block`, which lies on `span`, cut to each row's valid sites. Warn if that drops a ball."""
    starts, stops = valid_columns(block.rows, span, start, stop)
    if np.array_equal(starts, block.starts) and np.array_equal(stops - starts, block.lengths):
        return block
    part = block.between(starts, stops)
    if outside := int((block.ones() - part.ones()).sum()):
        warn(
            IgnoredSitesWarning(
                f"{outside:,} balls on the sites {span.start} to {span.stop - 1} lie outside the "
                "valid range of their ragged row, and are left out. Either the array was edited, "
                "or xarray gave the row the range of another",
                JOIN_ADVICE,
                Advice("take all sites as they are with {boundary}", boundary="finite"),
            )
        )
    return part
