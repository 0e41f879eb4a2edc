"""Random configurations."""

import secrets
from typing import Any

import numpy as np
import xarray as xr

from bbsarray._checks import require_memory, site_range, whole_number
from bbsarray._chunked import tasks
from bbsarray._chunked.sizes import default_chunks, named_chunks, spans
from bbsarray._chunked.tasks import ROW_AXIS, SITE_AXIS
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._measures import sampling
from bbsarray._model import boundary as boundaries
from bbsarray._model import past, recipe
from bbsarray._model.boundary import HALF_LINE, PERIODIC, WHOLE_LINE
from bbsarray._model.configuration import from_cells


def sample(
    measure: Any,
    sites: int | range,
    *,
    samples: int = 1,
    seed: int | None = None,
    boundary: str = "whole-line",
    palm: bool = False,
    balls: int | None = None,
    chunks: Any = "auto",
) -> xr.DataArray:
    """Draw configurations over (sample, site), lazily.

    Off the ring, a value depends on the measure, the seed, its sample and its site alone, and not
    on the chunks or on how much was asked for.

    Parameters
    ----------
    measure : Bernoulli, Markov, SolitonGas or DomainWall
    sites : int or range
        A count, for sites 1 to n, or the site labels.
    samples : int
        The number of independent rows.
    seed : int, optional
        By default a fresh one, which is kept in ``attrs["seed"]``.
    boundary : {"whole-line", "half-line", "finite", "periodic"}
    palm : bool
        Condition on a record at site 0.
    balls : int, optional
        On a ring, condition on this many balls.
    chunks : optional
        As ``DataArray.chunk`` takes them.

    Examples
    --------
    >>> eta = bbs.sample(bbs.Bernoulli(0.25), 10**9, samples=4, seed=1)
    >>> dict(eta.sizes)
    {'sample': 4, 'site': 1000000000}
    """
    sites, samples = site_range(sites), whole_number(samples, "samples", 1)
    seed = secrets.randbits(53) if seed is None else whole_number(seed, "seed")
    balls = None if balls is None else whole_number(balls, "balls")
    sampling.require_sampler(measure, boundaries.named(boundary).name, palm, balls)
    shape = (samples, len(sites))
    sizes = named_chunks(chunks, ("sample", "site"), shape)
    spec = sampling.to_spec(measure)
    if boundary == PERIODIC.name:
        require_memory(2 * len(sites), "a ring, which each task holds whole,", "use fewer sites")
        if balls is not None:  # With no rows this only checks that such a ring exists.
            sampling.draw_ring(measure, np.zeros(0, np.uint64), sites.start, sites.stop, balls)
        rings = default_chunks(shape, [None, -1])
        rows = sizes[0] if max(sizes[0]) <= max(rings[0]) else rings[0]
        cells = _cells((rows, rings[1]), sites, _draw_ring, spec, seed, balls)
        cells = cells if chunks == "auto" else cells.rechunk(sizes)
    else:
        cells = _cells(sizes, sites, _draw, spec, seed, bool(palm))
    eta = from_cells(
        cells, HALF_LINE.name if boundary == WHOLE_LINE.name else boundary, sites.start
    )
    # Attributes are written to files, whose integers have 64 bits.
    eta.attrs.update(measure=repr(measure), seed=seed if seed < 2**63 else str(seed))
    if boundary != WHOLE_LINE.name:
        return eta
    origin = recipe.Recipe(measure, seed, bool(palm), sites.start)
    past.margin_sites(origin, 0)
    return eta.assign_coords({"boundary": WHOLE_LINE.name, **recipe.of_sample(origin, samples)})


def _cells(sizes: Any, sites: range, draw: Any, *args: Any) -> Any:
    rows = tasks.along(ROW_AXIS, spans(sizes[0]), True)
    blocks = tasks.along(SITE_AXIS, spans(sizes[1], sites.start), True)
    return tasks.assemble(sizes, np.uint8, draw, rows, blocks, *args)


def _draw(rows: range, sites: range, spec: dict, seed: int, palm: bool) -> np.ndarray:
    keys = sampling.row_keys(seed, np.arange(rows.start, rows.stop))
    words = sampling.draw(sampling.from_spec(spec), keys, sites.start, sites.stop, palm)
    return PackedBlock.of(words, len(sites)).cells()


def _draw_ring(rows: range, sites: range, spec: dict, seed: int, balls: int | None) -> np.ndarray:
    keys = sampling.row_keys(seed, np.arange(rows.start, rows.stop))
    words = sampling.draw_ring(sampling.from_spec(spec), keys, sites.start, sites.stop, balls)
    return PackedBlock.of(words, len(sites)).cells()
