"""The box-ball system on labelled, chunked arrays."""

from bbsarray._io.read import read
from bbsarray._io.store import extend, open, save, verify
from bbsarray._measures import Bernoulli, DomainWall, Markov, Measure, SolitonGas, count_excursions
from bbsarray._model.configuration import configuration, from_runs, to_strings
from bbsarray._model.sample import sample
from bbsarray._version import __version__

__all__ = [
    "Bernoulli",
    "DomainWall",
    "Markov",
    "Measure",
    "SolitonGas",
    "__version__",
    "configuration",
    "count_excursions",
    "extend",
    "from_runs",
    "open",
    "read",
    "sample",
    "save",
    "to_strings",
    "verify",
]
