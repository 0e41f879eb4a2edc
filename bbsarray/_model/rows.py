"""A configuration as the operators see it: rows in packed blocks, and where those lie."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from bbsarray._checks import require_memory, require_tasks
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import default_chunks, spans, split
from bbsarray._chunked.tasks import ROW_AXIS, SITE_AXIS, Array, TaskGrid
from bbsarray._kernels.packed.block import PackedBlock, join, pack
from bbsarray._model import boundary, coordinates, past, recipe
from bbsarray._model.boundary import Boundary
from bbsarray._model.cells import checked_cells, require_numeric
from bbsarray._model.coordinates import MISFIT_ADVICE, PAST, RAGGED, VALID, Coords
from bbsarray._model.layout import RowLayout
from bbsarray._model.seat_states import SeatStates
from bbsarray.errors import Advice, InputError, InputTypeError, PythonAdvice


class Rows(RowLayout):
    """The rows of a configuration that fits its boundary."""

    def __init__(self, eta: xr.DataArray) -> None:
        if not isinstance(eta, xr.DataArray):
            hint = "pick a variable" if isinstance(eta, xr.Dataset) else "use `configuration`"
            problem = f"expected a DataArray, not a {type(eta).__name__}"
            raise InputTypeError(problem, PythonAdvice(hint))
        self.eta = eta
        self.boundary, self.sites = boundary.resolve(eta)
        require_numeric(eta.dtype)
        super().__init__(eta, ("site",), boundary.COORDINATES)
        self.ragged = coordinates.is_ragged(eta)
        if self.lazy:  # The least that an operator takes, before any of it is built.
            require_tasks(5 * self.data.npartitions, f"work on {self.data.npartitions:,} chunks")
        if self.boundary.wraps and len(self.widths) > 1:
            self.require_whole_rows("a ring, which each task holds whole,", 2)
            whole = default_chunks(self.data.shape, [*(None for _ in self.dims), -1])
            sizes = [min(max(a), max(b)) for a, b in zip(self.chunks, whole, strict=False)]
            self.data = self.data.rechunk((*sizes, -1))
            self.all_chunks = self.data.chunks

    @property
    def widths(self) -> tuple[int, ...]:
        return self.all_chunks[-1]

    @property
    def anchor(self) -> int:
        """Slot 0 starts at the last record left of this site."""
        has_origin = self.sites.start <= 1 <= self.sites.stop
        return 1 if has_origin and not self.boundary.wraps else self.sites.start

    @property
    def centre(self) -> int:
        """Kept sites close up from both sides towards the left edge of this site."""
        if self.boundary.wraps:
            return self.sites.start
        return min(max(1, self.sites.start), self.sites.stop)

    def split(self, *, width: int) -> "Rows":
        """The same rows, with the lazy blocks of a line split to at most `width` sites."""
        if not self.lazy or self.boundary.wraps or max(self.widths) <= width:
            return self
        require_tasks(len(self.sites) / width, f"a line in chunks of {width:,} sites")
        widths = tuple(part for size in self.widths for part in split(size, width))
        narrow = Rows(self.eta)
        narrow.data = self.data.rechunk((*self.chunks, widths))
        narrow.all_chunks = narrow.data.chunks
        return narrow

    def coarsened(self) -> "Rows":
        """The same rows in the largest blocks at hand, for a result that is smaller than they."""
        return self

    def for_sums(self) -> "Rows":
        """`coarsened`, for a result that does not depend on where the sites lie.

        The blocks hold the valid sites of each row in order. `spans` and `widths` do not say
        where those are, nor how many blocks there are.
        """
        return self

    def require(self, function: str, *kinds: Boundary, advice: str | Advice | None = None) -> None:
        """Refuse any boundary but `kinds`."""
        if self.boundary not in kinds:
            raise InputError(
                f"{function} has a meaning only for {' or '.join(map(str, kinds))} rows, "
                f"and these are {self.boundary}",
                *([advice] if advice else []),
            )

    def require_whole_rows(self, what: str, bytes_per_site: float) -> None:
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
        return tasks.apply(_pack, tasks.chunks_of(self.data), self.spans, *self.valid)

    @cached_property
    def whole_rows(self) -> TaskGrid[PackedBlock]:
        """Each chunk of rows as one block."""
        return tasks.apply(join, tasks.gathered(self.blocks))

    @cached_property
    def seats(self) -> SeatStates:
        return SeatStates(self.blocks, None if self.boundary.wraps else self._leads)

    def pasts(self, more_steps: int = 0) -> TaskGrid[past.Past]:
        """The past of each chunk of rows, which must not explode within `more_steps` steps."""
        recipes, which = recipe.read(self.eta)
        streams, steps = (coordinates.detail(self.eta, n) for n in ("past_stream", "past_steps"))
        for each in recipes:
            past.margin_sites(each, int(steps.values.max(initial=0)) + more_steps)
        columns = [self.per_row(variable) for variable in (which, streams, steps)]
        pasts = [
            past.Past(recipes, *map(past.RowValues.of, block))
            for block in zip(*(column.flat for column in columns), strict=True)
        ]
        return self.constants(ROW_AXIS, pasts)

    def _leads(self) -> TaskGrid[PackedBlock]:
        # Dask puts off a task without inputs, and then holds every block that waits for it.
        return tasks.apply(_lead, self.blocks[0], self.pasts() if self.boundary.has_past else None)

    def site_coords(self, sites: range | None = None) -> Coords:
        """The site labels and the boundary, for a result over these sites or over `sites`."""
        sites = sites or self.sites
        kept = [*(PAST if self.boundary.has_past else ()), *(RAGGED if self.ragged else ())]
        return {
            "site": coordinates.axis("site", sites),
            **self.boundary.declare(sites),
            **{name: self.eta.coords.variables[name] for name in kept},
        }

    def like(self, name: str, data: Array, coords: Coords | None = None) -> xr.DataArray:
        """A result with the dimensions of the input, in its order."""
        result = self.labelled(name, data, ("site",), {**self.site_coords(), **(coords or {})})
        return result if result.dims == self.eta.dims else result.transpose(*self.eta.dims)

    def per_site(
        self, name: str, dtype: DTypeLike, function: Callable[..., np.ndarray], *args: object
    ) -> xr.DataArray:
        """The result of `function(*args)`, which gives one value a site of each block."""
        return self.like(name, tasks.assemble(self.all_chunks, dtype, function, *args))


def nearest_valid(
    edge: int, sites: range, start: np.ndarray | int, stop: np.ndarray | int
) -> np.ndarray:
    """For each row, `edge` or the end of its valid sites that is nearer to it."""
    nearest = np.clip(np.clip(edge, np.ravel(start), np.ravel(stop)), sites.start, sites.stop)
    return nearest.astype(np.int64)


def _pack(chunk: np.ndarray, span: range, start: np.ndarray, stop: np.ndarray) -> PackedBlock:
    rows = math.prod(chunk.shape[:-1])
    # Bytes are checked as they are packed, which saves a pass.
    plain = type(chunk) is np.ndarray and chunk.dtype == np.uint8
    cells = (chunk if plain else checked_cells(chunk)).reshape(rows, len(span))
    starts, stops = (
        np.clip(np.ravel(label).astype(np.int64) - span.start, 0, len(span)) + np.zeros(rows, int)
        for label in (start, stop)
    )
    return pack(cells, starts, np.maximum(stops - starts, 0))


def _lead(first: PackedBlock, pasts: past.Past | None) -> PackedBlock:
    return PackedBlock.empty(first.rows, 1) if pasts is None else past.leads(pasts)
