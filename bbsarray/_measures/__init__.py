"""Random configurations: their parameters, exact theory and samplers."""

from bbsarray._measures.base import Measure
from bbsarray._measures.categorical import Categorical
from bbsarray._measures.chains import Bernoulli, Markov
from bbsarray._measures.excursions import count_excursions
from bbsarray._measures.gas import SolitonGas
from bbsarray._measures.sampling import BallMeasure
from bbsarray._measures.wall import DomainWall

__all__ = [
    "BallMeasure",
    "Bernoulli",
    "Categorical",
    "DomainWall",
    "Markov",
    "Measure",
    "SolitonGas",
    "count_excursions",
]
