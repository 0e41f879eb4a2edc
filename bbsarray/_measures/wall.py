"""Two measures side by side."""

from dataclasses import dataclass
from typing import NoReturn

from bbsarray._measures.base import Measure


@dataclass(frozen=True)
class DomainWall(Measure):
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
            if not isinstance(side, Measure) or isinstance(side, DomainWall):
                raise TypeError(f"{name} must be a Bernoulli, Markov or SolitonGas, not {side!r}")

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        """Not defined for a wall: ask `left` or `right`."""
        raise ValueError(
            "a DomainWall is not invariant and has no exact theory: use its .left or .right"
        )

    skip = partition_function = _q_values = _alpha_values = _ladder = _refuse
