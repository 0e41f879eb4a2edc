"""Independent cells with more than two values."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate

import numpy as np

from bbsarray._kernels.samplers import cell_sampler
from bbsarray._measures.families.base import OTHER_BOUNDARIES, Conditions, Parser
from bbsarray._measures.families.nonstationary import Nonstationary
from bbsarray._measures.parameters import entries, fraction
from bbsarray._measures.samplers import guide_table
from bbsarray.errors import InputError

# A cell is one uint8.
_MOST_VALUES = 256
# Chances that were rounded to float32 still pass.
_TOLERANCE = 1e-7


@dataclass(frozen=True, init=False, repr=False)
class Categorical(Nonstationary):
    """Independent cells with the values 0, 1, 2, ..., for colours or for larger boxes.

    It can be sampled, but has none of the exact theory of `Measure`.

    Parameters
    ----------
    chances : sequence of float
        The chances of 0 (an empty box), 1, 2, ..., at most 256 of them. They must add up to 1.

    See Also
    --------
    Bernoulli : Independent cells for the basic rule, with an exact theory.

    Examples
    --------
    >>> bbs.Categorical([0.7, 0.2, 0.1]).chances
    (0.7, 0.2, 0.1)
    """

    chances: tuple[float, ...]
    _syntax = "categorical:P0,P1,..."
    _theory_advice = ("use a Bernoulli, Markov or SolitonGas measure",)

    def __init__(self, chances: Iterable[float]) -> None:
        given = entries(chances, "chances", "a value")
        if len(given) > _MOST_VALUES:
            raise InputError(
                f"a cell has at most {_MOST_VALUES} values, but there are {len(given)} chances"
            )
        values = tuple(
            fraction(chance, f"chances[{value}]", allow_one=True)
            for value, chance in enumerate(given)
        )
        if abs((total := math.fsum(values)) - 1) > _TOLERANCE:
            raise InputError(
                f"the chances must add up to 1, but they add up to {total:.12g}",
                "give the chance of every value, beginning with that of an empty box",
            )
        object.__setattr__(self, "chances", values)

    @classmethod
    def _from_text(cls, parameters: str, parse: Parser) -> "Categorical":
        return cls(map(float, parameters.split(",")))

    def _why_no_theory(self) -> str:
        return "a categorical measure has no theory"

    def _largest_cell(self) -> int:
        return int(np.flatnonzero(self.chances)[-1])

    def _require_sampler(self, conditions: Conditions, sites: int) -> None:
        if conditions.whole_line:
            problem = "a Categorical measure cannot be sampled on the whole line"
            raise InputError(problem, *OTHER_BOUNDARIES)
        if conditions.palm or conditions.balls is not None:
            event = "a record (palm conditioning)" if conditions.palm else "a number of balls"
            raise InputError(f"a Categorical measure cannot be conditioned on {event}")

    def _cells(self, keys: np.ndarray, sites: range, conditions: Conditions) -> np.ndarray:
        cells = np.empty((len(keys), len(sites)), np.uint8)
        if cells.size:
            cell_sampler.draw_cells(keys, sites.start, *_tables(self.chances), cells)
        return cells


@lru_cache(maxsize=16)
def _tables(chances: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The cumulative `chances` in units of 2**-64, and their `guide_table`, for `draw_cells`."""
    sums = list(accumulate(map(Fraction, chances)))
    # Exact sums, so that a value of chance 0 is never drawn, not even the last one.
    bounds = [part * 2**64 // sums[-1] for part in sums if part < sums[-1]]
    thresholds = np.array(bounds, np.uint64)
    guide = guide_table(thresholds, cell_sampler.GUIDE_BITS, cell_sampler.UNDECIDED)
    return thresholds, guide.astype(np.uint8)
