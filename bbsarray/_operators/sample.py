"""Random configurations."""

import secrets
from typing import NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from bbsarray._checks import require_memory, site_range, whole_number
from bbsarray._chunked import sources, tasks
from bbsarray._chunked.sizes import (
    CHUNK_CELLS,
    CHUNK_ROWS,
    Chunks,
    ChunkSpec,
    default_chunks,
    named_chunks,
    pieces,
    power_of_two,
    split,
)
from bbsarray._chunked.sources import Selection
from bbsarray._chunked.tasks import ROW_AXIS, SITE_AXIS, TaskGrid
from bbsarray._measures import AnyMeasure, BallMeasure, Conditions, require_family, row_keys
from bbsarray._measures.families.base import OTHER_BOUNDARIES
from bbsarray._model import boundary as boundaries
from bbsarray._model import history, past_coordinates
from bbsarray._model import rule as rules
from bbsarray._model.boundary import HALF_LINE, BoundaryName
from bbsarray._model.configuration import from_cells
from bbsarray._model.packed import PackedCells
from bbsarray._past import margin, recipe
from bbsarray.errors import Advice, InputError

# The size of the blocks that operators get, unless the user chose chunks.
_BLOCK_BITS = 2**26
_LABEL_BYTES_A_SAMPLE = 32


def sample(
    measure: AnyMeasure,
    sites: int | range,
    *,
    samples: int = 1,
    seed: int | str | None = None,
    boundary: BoundaryName = "whole-line",
    palm: bool = False,
    balls: int | None = None,
    chunks: ChunkSpec = "auto",
    colours: int | None = None,
    box_capacity: int | None = None,
) -> xr.DataArray:
    """Draw configurations, lazily.

    Off the ring, a value depends on the measure, the seed, its sample and its site alone, and not
    on the chunks or on how much was asked for.

    Parameters
    ----------
    measure : Measure
        The law of a row: a `Bernoulli`, `Markov`, `SolitonGas`, `DomainWall`, `Piecewise`,
        `DensityProfile` or `Categorical`.
    sites : int or range
        A count, for sites 1 to n, or the site labels.
    samples : int
        The number of independent rows.
    seed : int, optional
        By default a fresh one. ``attrs["seed"]`` of the result can be passed here again.
    boundary : {"whole-line", "half-line", "finite", "periodic"}
        On the whole line the sites are a window, into which the rest of the sample flows.
    palm : bool
        Condition on a record at site 0.
    balls : int, optional
        On a ring, condition on this many balls.
    chunks : optional
        As ``DataArray.chunk`` takes them.
    colours, box_capacity : int, optional
        The rule, as in `configuration`. A `Categorical` measure gives its cells more values than 0
        and 1. The whole line exists only for the basic rule, so choose another `boundary`.

    Returns
    -------
    DataArray
        uint8 over (sample, site), with the attributes `measure` and `seed`.

    See Also
    --------
    configuration : Rows that you write down yourself.

    Examples
    --------
    >>> eta = bbs.sample(bbs.Bernoulli(0.25), 10**9, samples=4, seed=1)
    >>> dict(eta.sizes)
    {'sample': 4, 'site': 1000000000}
    >>> mixed = bbs.Categorical([0.7, 0.1, 0.1, 0.1])
    >>> int(bbs.sample(mixed, 1000, seed=1, boundary="periodic", colours=3).max().compute())
    3
    """
    sites, samples = site_range(sites), whole_number(samples, "samples", 1)
    seed, kind = _seed(seed), boundaries.named(boundary)
    balls = None if balls is None else whole_number(balls, "balls")
    rule = rules.chosen(colours, box_capacity)
    conditions = Conditions(kind.has_past, kind.wraps, bool(palm), balls)
    require_family(measure)
    _require_rule(rule, measure, kind.has_past)
    measure._require_sampler(conditions, len(sites))
    if kind.has_past:
        advice = Advice("draw fewer {samples} at a time, with different seeds", samples=...)
        require_memory(_LABEL_BYTES_A_SAMPLE * samples, f"the past of {samples:,} samples", advice)
    if kind.wraps:
        require_memory(2 * len(sites), "a ring, which each task holds whole,", "use fewer sites")

    shape, is_default = (samples, len(sites)), isinstance(chunks, str) and chunks == "auto"
    asked = named_chunks(chunks, ("sample", "site"), shape)
    sizes = _whole_rings(asked, shape) if kind.wraps else asked
    law = _Law(measure, seed, conditions, rule)
    drawn = _Sample(law, sites, _large_blocks(shape, kind.wraps, rule) if is_default else sizes)
    blocks = drawn.blocks(sources.everything(sizes), sizes)
    cells = drawn.unpacked(blocks, sizes, direction=0)
    cells = cells if is_default or sizes == asked else da.rechunk(cells, asked)

    # A window starts as a half-line, and gets its past below.
    eta = from_cells(cells, HALF_LINE.name if kind.has_past else kind.name, sites.start)
    # Attributes are written to files, whose integers have 64 bits.
    eta.attrs.update(measure=repr(measure), seed=seed if seed < 2**63 else str(seed))
    # A ring with a fixed number of balls has another density than its measure.
    eta.attrs |= history.drawn_from(measure if balls is None else None)
    if kind.has_past:
        assert isinstance(measure, BallMeasure)
        past = recipe.Recipe(measure, seed, bool(palm), sites.start)
        margin.typical_sites(past, ())  # Refuses a margin that is too long.
        coords = {"boundary": kind.name, **past_coordinates.of_sample(past, samples)}
        eta = eta.assign_coords(coords)
        drawn.remember_past(eta)
    return rule.declared_on(eta)


def _require_rule(rule: rules.Rule, measure: AnyMeasure, is_whole_line: bool) -> None:
    """Refuse a measure or a boundary that `rule` does not have."""
    if is_whole_line:
        rule.require_basic("the whole line", *OTHER_BOUNDARIES)
    if (largest := measure._largest_cell()) > rule.largest:
        raise InputError(
            f"the measure draws the value {largest}, but the largest for {rule} is {rule.largest}",
            Advice("pass {colours}", colours=largest),
            Advice("{box_capacity}", box_capacity=largest),
        )


def _seed(seed: int | str | None) -> int:
    if seed is None:
        return secrets.randbits(53)
    return int(seed) if isinstance(seed, str) and seed.isdecimal() else whole_number(seed, "seed")


def _whole_rings(asked: Chunks, shape: tuple[int, int]) -> Chunks:
    """The chunks `asked` with each ring in one piece, and with fewer rows if they get too large."""
    rows, whole = default_chunks(shape, [None, -1])
    return asked[0] if max(asked[0]) <= max(rows) else rows, whole


def _large_blocks(shape: tuple[int, int], wraps: bool, rule: rules.Rule) -> Chunks:
    """Chunks of about `_BLOCK_BITS` bits for a sample of `shape`. A ring is never cut."""
    (samples, sites), cells = shape, max(_BLOCK_BITS // rule.cell_bits, CHUNK_CELLS)
    rows = min(power_of_two(cells / sites), CHUNK_ROWS)
    return split(samples, rows), split(sites, sites if wraps else cells)


class _Law(NamedTuple):
    """All that decides the value at a sample and a site."""

    measure: AnyMeasure
    seed: int
    conditions: Conditions
    rule: rules.Rule


class _Sample(PackedCells):
    """Cells that can be drawn in any blocks."""

    def __init__(self, law: _Law, sites: range, chunks: Chunks) -> None:
        super().__init__(chunks, rule=law.rule)
        self._law, self._sites = law, sites

    def blocks(self, selection: Selection, chunks: Chunks) -> TaskGrid:
        samples, sites = pieces(selection[0], chunks[0]), pieces(self._sites, chunks[1])
        parts = tasks.along(ROW_AXIS, samples, True), tasks.along(SITE_AXIS, sites, True)
        return tasks.apply(_draw, *parts, self._law)


def _draw(samples: range, sites: range, law: _Law) -> rules.Block:
    """The block of the sample numbers `samples` on `sites`."""
    keys = row_keys(law.seed, np.arange(samples.start, samples.stop, samples.step))
    if isinstance(law.measure, BallMeasure) and law.rule.has_seats:  # No bytes are needed.
        return law.measure._block(keys, sites, law.conditions)
    return law.rule.block(law.measure._cells(keys, sites, law.conditions))
