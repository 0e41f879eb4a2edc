"""Independent cells with more than two values."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn

from bbsarray._measures.base import Measure
from bbsarray._measures.not_invariant import missing_attribute
from bbsarray._measures.parameters import entries, fraction
from bbsarray.errors import InputError

# A cell is one uint8.
_MOST_VALUES = 256
# Chances that were rounded to float32 still pass.
_TOLERANCE = 1e-7


@dataclass(frozen=True, init=False, repr=False)
class Categorical:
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

    def __repr__(self) -> str:
        return f"Categorical(chances={list(self.chances)})"

    if not TYPE_CHECKING:  # A type checker would take it that every attribute exists.

        def __getattr__(self, name: str) -> NoReturn:
            missing_attribute(self, name, "use a Bernoulli, Markov or SolitonGas measure")


Measure.register(Categorical)
