"""What the library asks of every measure. docs/architecture.md says how to add one.

The methods have private names because the classes are public. All layers may call them.
"""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bbsarray._kernels.packed.block import PackedBlock
from bbsarray.errors import Advice, InputError

# Turns the command-line form of a measure into the measure.
Parser = Callable[[str], Any]
# `repr` abridges a longer list.
_MOST_SHOWN = 12

# Advice for a measure or a rule that cannot be sampled on the whole line.
OTHER_BOUNDARIES = (
    Advice("use {boundary}", boundary="finite"),
    *(Advice("{boundary}", boundary=each) for each in ("half-line", "periodic")),
)


class Conditions(NamedTuple):
    """The arguments of `sample` that change the law of a row."""

    whole_line: bool = False
    ring: bool = False
    palm: bool = False
    balls: int | None = None


class AnyMeasure(ABC):
    """A law of rows that can be sampled and written down. Subclasses are frozen dataclasses."""

    # Its form on the command line, such as "markov:P01,P11".
    _syntax: ClassVar[str]
    # Whether its lists may be so long that `repr` and coordinates must abridge them.
    _may_be_long: ClassVar[bool] = False

    def __repr__(self) -> str:
        def text(value: object) -> str:
            if self._may_be_long and isinstance(value, list) and len(value) > _MOST_SHOWN:
                return f"[{value[0]!r}, ... {len(value) - 2:,} more ..., {value[-1]!r}]"
            return repr(value)

        arguments = ", ".join(f"{name}={text(value)}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({arguments})"

    def _arguments(self) -> dict[str, object]:
        """The keyword arguments that build this measure: numbers, measures, or lists of them."""
        values = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}  # type: ignore[arg-type]
        return {name.lstrip("_"): list(v) if type(v) is tuple else v for name, v in values.items()}

    def _spec(self) -> dict[str, object]:
        """The measure as plain data for JSON. Stores hold it, so it must never change."""

        def plain(value: object) -> object:
            if isinstance(value, list):  # Floats skip the call, since there may be millions.
                return [each if type(each) is float else plain(each) for each in value]
            return value._spec() if isinstance(value, AnyMeasure) else value

        arguments = {name: plain(value) for name, value in self._arguments().items()}
        return {"kind": type(self).__name__, **arguments}

    @classmethod
    def _from_text(cls, parameters: str, parse: Parser) -> "AnyMeasure":
        """The measure for the text after the colon of `_syntax`. `parse` reads nested measures.

        Text of the wrong form raises a plain `ValueError` or `TypeError`.
        """
        return cls(*map(float, parameters.split(",")))

    @abstractmethod
    def _require_sampler(self, conditions: Conditions, sites: int) -> None:
        """Raise an error if rows of `sites` sites cannot be drawn under `conditions`."""

    @abstractmethod
    def _cells(self, keys: np.ndarray, sites: range, conditions: Conditions) -> np.ndarray:
        """Draw uint8 cells over (key, site). On a line, each depends on its key and site alone."""

    def _largest_cell(self) -> int:
        """The largest value that a cell can have."""
        return 1

    @abstractmethod
    def _why_no_theory(self) -> str | None:
        """Why nothing is predicted for this measure, or None if something is."""

    def _default_sites(self, count: int) -> range:
        """The `count` sites that the command line shows when it is given no labels."""
        return range(1, count + 1)


class BallMeasure(AnyMeasure):
    """A measure on rows of 0 and 1. It draws packed bits, and has a whole line."""

    _has_rings: ClassVar[bool] = False
    _has_palm: ClassVar[bool] = False

    @classmethod
    def __subclasshook__(cls, other: type) -> bool:
        # `Categorical` is registered as a `Measure`, and must not pass for a `BallMeasure` by that.
        return cls in other.__mro__ if cls is BallMeasure else NotImplemented

    def _require_sampler(self, conditions: Conditions, sites: int) -> None:
        line = Advice("sample a line with {boundary}", boundary="whole-line")
        name = type(self).__name__
        if conditions.ring and not self._has_rings:
            problem = f"a {name} cannot be sampled on a ring"
            raise InputError(problem, "use a Bernoulli or Markov measure", line)
        if conditions.ring and conditions.palm:
            problem = "palm conditioning needs a line, since a ring need not have a record"
            raise InputError(problem, line)
        if conditions.balls is not None:
            if not conditions.ring:
                ring = Advice("pass {boundary}", boundary="periodic")
                raise InputError("a fixed number of balls needs a ring, and this is a line", ring)
            self._require_balls(conditions.balls, sites)
            return
        if conditions.palm and not self._has_palm:
            problem = f"palm conditioning needs a stationary measure, and a {name} is not one"
            raise InputError(problem, Advice("use {palm}", palm=False))
        if dense := self._dense_part():
            self._refuse_dense(f"needs a density below 1/2, but {dense} has no records", conditions)
        self._require_affordable(conditions.palm)

    def _refuse_dense(self, reason: str, conditions: Conditions) -> None:
        """Raise an error with `reason` if `conditions` need records: palm, or the whole line."""
        if conditions.palm:
            finite = Advice("use {palm} and {boundary}", palm=False, boundary="finite")
            raise InputError(f"palm conditioning {reason}", "lower the density", finite)
        if conditions.whole_line:
            others = ["half-line", "periodic"] if self._has_rings else ["half-line"]
            raise InputError(
                f"the whole line {reason}",
                Advice("use {boundary} to count every soliton of the row", boundary="finite"),
                *(Advice("{boundary}", boundary=each) for each in others),
            )

    def _require_balls(self, balls: int, sites: int) -> None:
        """Raise an error if no ring of `sites` sites with `balls` balls can be drawn."""
        raise InputError(f"a {type(self).__name__} cannot be conditioned on a number of balls")

    def _require_affordable(self, palm: bool) -> None:
        """Raise a `LimitError` if the sampler would be too slow."""

    def _dense_part(self) -> str | None:
        """A phrase that names a part of the measure whose density is 1/2 or more, or else None."""
        return None

    def _why_no_theory(self) -> str | None:
        return "the theory needs a density below 1/2" if self._dense_part() else None

    def _cells(self, keys: np.ndarray, sites: range, conditions: Conditions) -> np.ndarray:
        return self._block(keys, sites, conditions).cells()

    def _block(self, keys: np.ndarray, sites: range, conditions: Conditions) -> PackedBlock:
        """Draw a packed row on `sites` for each of `keys`, under `conditions`."""
        words = self._draw(keys, sites.start, sites.stop, conditions.palm)
        return PackedBlock.of(words, len(sites))

    def _draw(self, keys: np.ndarray, start: int, stop: int, palm: bool) -> np.ndarray:
        """Draw the sites from `start` to before `stop` of a line, as uint64 over (key, word)."""
        keys, start, stop = np.array(keys, np.uint64), int(start), int(stop)
        words = np.empty((len(keys), (max(stop - start, 0) + 63) // 64), np.uint64)
        if stop > start:
            self._write(keys, start, stop, bool(palm), words, 0)
        return words

    @abstractmethod
    def _write(
        self, keys: np.ndarray, start: int, stop: int, palm: bool, words: np.ndarray, column: int
    ) -> None:
        """Draw each key's packed sites `start:stop` into `words[:, column:]`, and pad with 0."""

    @abstractmethod
    def _load_bound(self, chance: float, palm: bool) -> int:
        """A load that the carrier exceeds at any given site, at time 0, with at most this chance.

        docs/formulas.md has the proofs, under "The load at time 0".
        """

    @abstractmethod
    def _record_density(self) -> float:
        """The share of sites that are records. If it varies along the line, its least value."""

    @abstractmethod
    def _excursion_scale(self) -> float:
        """E[L²] / E[L], the mean length of the excursion over a site. If it varies, its largest."""
