"""The box-ball system on labelled, chunked arrays."""

# Imported from deep in the package, this took a third of a second longer, in page faults.
import dask.array as _dask_array  # noqa: F401

from bbsarray import errors, plot
from bbsarray._measures import (
    Bernoulli,
    Categorical,
    DensityProfile,
    DomainWall,
    Markov,
    Measure,
    Piecewise,
    SolitonGas,
    count_excursions,
)
from bbsarray._model.configuration import from_runs
from bbsarray._operators.dynamics.carrier import carrier
from bbsarray._operators.dynamics.current import integrated_current
from bbsarray._operators.dynamics.evolve import evolve
from bbsarray._operators.dynamics.extend import extend
from bbsarray._operators.measurement.compare import compare
from bbsarray._operators.measurement.correlation import correlation
from bbsarray._operators.measurement.counts import soliton_counts
from bbsarray._operators.measurement.pool import pool
from bbsarray._operators.measurement.profile import profile
from bbsarray._operators.measurement.statistics import statistics
from bbsarray._operators.sample import sample
from bbsarray._operators.seats import records, seat_correlation, seat_labels, seats
from bbsarray._operators.site_labels import shift, trim
from bbsarray._operators.skip import skip, skipped_sites
from bbsarray._operators.solitons.decomposition import soliton_sizes, solitons
from bbsarray._operators.solitons.elimination import eliminate, eliminated_sites, riggings
from bbsarray._operators.solitons.excursions import excursions, from_excursions
from bbsarray._operators.solitons.from_slots import from_slots
from bbsarray._operators.solitons.jump import jump
from bbsarray._operators.solitons.periods import count_rings, period
from bbsarray._operators.solitons.slot_positions import slot_index, slot_site
from bbsarray._operators.solitons.slots import offset, slots
from bbsarray._operators.solitons.tags import tagged_ball, tagged_soliton
from bbsarray._operators.solitons.track import track
from bbsarray._reader.from_data import configuration
from bbsarray._reader.read import read
from bbsarray._reader.write import to_strings
from bbsarray._store.store import open as open
from bbsarray._store.store import save, verify
from bbsarray._version import __version__

# isort: split
from bbsarray._accessor import Accessor  # Last, since it wraps the functions above.

# `open` is public too, but a star import of it would hide the built-in one.
__all__ = [
    "Accessor",
    "Bernoulli",
    "Categorical",
    "DensityProfile",
    "DomainWall",
    "Markov",
    "Measure",
    "Piecewise",
    "SolitonGas",
    "__version__",
    "carrier",
    "compare",
    "configuration",
    "correlation",
    "count_excursions",
    "count_rings",
    "eliminate",
    "eliminated_sites",
    "errors",
    "evolve",
    "excursions",
    "extend",
    "from_excursions",
    "from_runs",
    "from_slots",
    "integrated_current",
    "jump",
    "offset",
    "period",
    "plot",
    "pool",
    "profile",
    "read",
    "records",
    "riggings",
    "sample",
    "save",
    "seat_correlation",
    "seat_labels",
    "seats",
    "shift",
    "skip",
    "skipped_sites",
    "slot_index",
    "slot_site",
    "slots",
    "soliton_counts",
    "soliton_sizes",
    "solitons",
    "statistics",
    "tagged_ball",
    "tagged_soliton",
    "to_strings",
    "track",
    "trim",
    "verify",
]
