"""Random configurations: the `families` of measures, their `samplers`, and their `theory`."""

from bbsarray._measures.families import SYNTAX, from_spec, from_text, require_family
from bbsarray._measures.families.base import AnyMeasure, BallMeasure, Conditions
from bbsarray._measures.families.categorical import Categorical
from bbsarray._measures.families.chains import Bernoulli, Markov
from bbsarray._measures.families.density_profile import DensityProfile
from bbsarray._measures.families.gas import SolitonGas
from bbsarray._measures.families.nonstationary import Inhomogeneous, MeasuredBins
from bbsarray._measures.families.piecewise import Piecewise
from bbsarray._measures.families.stationary import Measure, is_stationary
from bbsarray._measures.families.wall import DomainWall
from bbsarray._measures.samplers import STREAM_VERSION, row_keys
from bbsarray._measures.theory.excursions import count_excursions, excursion_fault
