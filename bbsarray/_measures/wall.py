"""Two measures side by side."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn

from bbsarray._measures.base import Measure
from bbsarray._measures.chains import Chain
from bbsarray._measures.gas import SolitonGas
from bbsarray._measures.not_invariant import missing_attribute
from bbsarray.errors import InputTypeError, PythonAdvice


@dataclass(frozen=True)
class DomainWall:
    """`left` on the sites up to 0 and, independently, `right` on the others.

    A wall can be sampled. It is not invariant, so only its sides have an exact theory.

    Parameters
    ----------
    left, right
        `Bernoulli`, `Markov` or `SolitonGas` measures.

    Examples
    --------
    >>> wall = bbs.DomainWall(bbs.SolitonGas([0.5]), bbs.Bernoulli(0))
    >>> int(bbs.sample(wall, range(-99, 101), seed=1).sel(site=slice(1, None)).sum())
    0
    """

    left: Measure
    right: Measure

    def __post_init__(self) -> None:
        for name, side in (("left", self.left), ("right", self.right)):
            if not isinstance(side, Chain | SolitonGas):
                raise InputTypeError(
                    f"{name} must be a Bernoulli, Markov or SolitonGas, not {side!r}"
                )

    if not TYPE_CHECKING:  # A type checker would take it that a wall has every attribute.

        def __getattr__(self, name: str) -> NoReturn:
            missing_attribute(self, name, PythonAdvice("use its .left or .right"))


Measure.register(DomainWall)
