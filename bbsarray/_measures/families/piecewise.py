"""Any number of stationary measures side by side."""

from abc import abstractmethod
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bbsarray._checks import require_memory, whole_number
from bbsarray._kernels.packed.bits import FULL
from bbsarray._kernels.samplers.random import mix
from bbsarray._measures.families.base import Parser
from bbsarray._measures.families.nonstationary import Hydrodynamic, Inhomogeneous
from bbsarray._measures.families.stationary import Measure, is_stationary
from bbsarray._measures.parameters import real_numbers, require_rising
from bbsarray._measures.theory.euler_scale import InitialState
from bbsarray.errors import InputError, InputTypeError


def require_stationary(measure: object, name: str) -> None:
    """Refuse the argument `name` unless it is a stationary measure."""
    if not is_stationary(measure):
        raise InputTypeError(f"{name} must be a Bernoulli, Markov or SolitonGas, not {measure!r}")


class Pieces(Inhomogeneous):
    """The sampler and the load bound that `Piecewise` and `DomainWall` share."""

    @property
    @abstractmethod
    def _edges(self) -> tuple[int, ...]:
        """The last site of each piece but the last."""

    @property
    def _varying_sites(self) -> range:
        return range(self._edges[0], self._edges[-1] + 1)

    def _write(
        self, keys: np.ndarray, start: int, stop: int, palm: bool, words: np.ndarray, column: int
    ) -> None:
        edges, first = self._edges, start
        for piece in range(bisect_left(edges, start), bisect_left(edges, stop - 1) + 1):
            end = min(edges[piece] + 1, stop) if piece < len(edges) else stop
            # The piece is drawn from the start of a word, whose `shared` low bits are not its own.
            word, shared = divmod(64 * column + first - start, 64)
            earlier, own_keys = words[:, word].copy(), mix(keys ^ np.uint64(piece + 1))
            self._measures[piece]._write(own_keys, first - shared, end, False, words, word)
            if shared:
                words[:, word] = earlier | (words[:, word] & (FULL << np.uint64(shared)))
            first = end

    def _load_bound(self, chance: float, palm: bool) -> int:
        # A load is at most the sum of one load of each piece. A union bound shares the chance
        # among the ways in which a margin can be too short, fewer than three for each piece.
        each = chance / (3 * len(self._measures))
        return sum(measure._load_bound(each, palm=False) for measure in self._measures)

    def _dense_part(self) -> str | None:
        return next(filter(None, (measure._dense_part() for measure in self._measures)), None)

    def _require_affordable(self, palm: bool) -> None:
        for measure in self._measures:
            measure._require_affordable(palm)


@dataclass(frozen=True, init=False, repr=False)
class Piecewise(Pieces, Hydrodynamic):
    """Independent pieces of stationary measures, side by side.

    The measure is not invariant: `profile` and `compare` predict how it evolves. With one edge at
    site 0 it has the cells of a `DomainWall`.

    Parameters
    ----------
    measures : sequence of Bernoulli, Markov or SolitonGas
        The measure of each piece, from left to right. There must be at least two.
    edges : sequence of int
        The last site of each piece but the last, which has no end. They must rise.

    See Also
    --------
    DomainWall : Two pieces, with a prediction that includes diffusion.
    DensityProfile : A density that varies smoothly.

    Examples
    --------
    >>> empty = bbs.Bernoulli(0)
    >>> slab = bbs.Piecewise([empty, bbs.Bernoulli(1), empty], [3, 7])
    >>> bbs.to_strings(bbs.sample(slab, 10, boundary="finite"))
    ['0001111000']
    """

    measures: tuple[Measure, ...]
    edges: tuple[int, ...]
    _syntax = "pieces:MEASURE/EDGE/MEASURE/..."
    _may_be_long = True

    def __init__(self, measures: Iterable[Measure], edges: Iterable[int]) -> None:
        if isinstance(measures, str) or not np.iterable(measures):
            raise InputTypeError(f"measures must be a sequence of measures, not {measures!r}")
        pieces, ends = tuple(measures), real_numbers(edges, "edges", "an edge")
        for index, measure in enumerate(pieces):
            require_stationary(measure, f"measures[{index}]")
        if len(pieces) != len(ends) + 1:
            raise InputError(
                "each piece but the last needs an edge, but the lengths do not fit: there are "
                f"{len(pieces):,} measures and {len(ends):,} edges"
            )
        if not len(ends):
            raise InputError("there must be at least two pieces", "use the one measure itself")
        require_rising(ends, "edges")
        whole = tuple(whole_number(end, f"edges[{n}]", None) for n, end in enumerate(ends.tolist()))
        object.__setattr__(self, "measures", pieces)
        object.__setattr__(self, "edges", whole)

    profile = Inhomogeneous.profile  # Named here, so that the manual lists it.

    @classmethod
    def _from_text(cls, parameters: str, parse: Parser) -> "Piecewise":
        parts = parameters.split("/")
        return cls(map(parse, parts[::2]), map(float, parts[1::2]))  # type: ignore[arg-type]

    @property
    def _measures(self) -> tuple[Measure, ...]:
        return self.measures

    @property
    def _edges(self) -> tuple[int, ...]:
        return self.edges

    def _initial_state(self, min_sizes: int) -> InitialState:
        count = max(measure._sizes_that_matter(min_sizes) for measure in self.measures)
        what = f"the hydrodynamics of {count:,} soliton sizes on {len(self.measures):,} pieces"
        require_memory(100 * count * len(self.measures), what, "use lower densities")
        lengths = [measure._all_mean_lengths(count) for measure in self.measures]
        return InitialState.of_pieces(lengths, self._sharp_steps(0)[0], min_sizes)

    def _sharp_steps(self, time: float) -> tuple[np.ndarray, float]:
        return np.array(self.edges) - self._reference_site + 0.5, 0
