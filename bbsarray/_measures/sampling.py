"""What the rest of the package needs in order to sample a measure."""

import hashlib
from collections.abc import Mapping
from typing import ClassVar, Protocol

import numpy as np

from bbsarray._kernels.packed.bits import FULL, empty_words
from bbsarray._kernels.samplers.random import GAMMA, mix
from bbsarray._measures import draw_categorical, draw_chain, draw_gas
from bbsarray._measures.base import Measure
from bbsarray._measures.categorical import Categorical
from bbsarray._measures.chains import Bernoulli, Chain, Markov
from bbsarray._measures.gas import SolitonGas
from bbsarray._measures.wall import DomainWall
from bbsarray.errors import Advice, InputError, InputTypeError

# What can be sampled into packed rows. To a type checker, `Measure` is a stationary measure.
BallMeasure = Measure | DomainWall

# Saved windows redraw their past, so any change to what a key gives needs a new version.
STREAM_VERSION = 1


class Boundary(Protocol):
    """What a sampler asks of a boundary."""

    wraps: ClassVar[bool]
    has_past: ClassVar[bool]


def row_keys(seed: int, samples: np.ndarray) -> np.ndarray:
    """The key of each sample. One seed never gives two samples the same key."""
    digest = hashlib.blake2b(f"{seed:x}".encode(), digest_size=16).digest()
    offset, mask = np.frombuffer(digest, "<u8")
    counters = np.asarray(samples).astype(np.uint64) * GAMMA + offset
    return mix(mix(counters) ^ mask)


def require_sampler(measure: object, boundary: Boundary, palm: bool, balls: int | None) -> None:
    """Refuse what cannot be sampled. `draw_ring` with no keys checks `balls` against a length."""
    if isinstance(measure, Categorical):
        _require_plain_cells(boundary, palm, balls)
        return
    if not isinstance(measure, Chain | SolitonGas | DomainWall):
        raise InputTypeError(
            "measure must be a Bernoulli, Markov, SolitonGas, DomainWall or Categorical, "
            f"not {measure!r}"
        )
    if boundary.wraps:
        if not isinstance(measure, Chain):
            raise InputError(
                f"a {type(measure).__name__} cannot be sampled on a ring",
                "use a Bernoulli or Markov measure",
                Advice("sample a line with {boundary}", boundary="whole-line"),
            )
        if palm:
            raise InputError(
                "palm conditioning needs a line, since a ring need not have a record",
                Advice("sample a line with {boundary}", boundary="whole-line"),
            )
    if balls is not None:
        if not boundary.wraps:
            raise InputError(
                f"a fixed number of balls needs a ring, but the boundary is '{boundary}'",
                Advice("pass {boundary}", boundary="periodic"),
            )
        return
    if palm and isinstance(measure, DomainWall):
        raise InputError(
            "palm conditioning needs a stationary measure, and a wall is not one",
            Advice("use {palm}", palm=False),
        )
    for side in _sides(measure):
        if isinstance(side, SolitonGas):
            draw_gas.require_affordable(side)
        else:
            _require_records(side, boundary, palm, is_wall=isinstance(measure, DomainWall))
            draw_chain.require_affordable(side, palm)


def _require_plain_cells(boundary: Boundary, palm: bool, balls: int | None) -> None:
    """Refuse for a `Categorical` what only the measures of the basic rule have."""
    if boundary.has_past:
        raise InputError(
            "a Categorical measure cannot be sampled on the whole line",
            Advice("use {boundary}", boundary="finite"),
            Advice("{boundary}", boundary="half-line"),
            Advice("{boundary}", boundary="periodic"),
        )
    if palm or balls is not None:
        condition = "a record (palm conditioning)" if palm else "a number of balls"
        raise InputError(f"a Categorical measure cannot be conditioned on {condition}")


def _require_records(chain: Chain, boundary: Boundary, palm: bool, is_wall: bool) -> None:
    """Refuse a density of 1/2 or more where the sample depends on records."""
    if chain.p01 + chain.p11 < 1:
        return
    reason = f"needs a density below 1/2, but {chain!r} has no records"
    if palm:
        raise InputError(
            f"palm conditioning {reason}",
            "lower the density",
            Advice("use {palm} and {boundary}", palm=False, boundary="finite"),
        )
    if boundary.has_past:
        advice = [
            Advice("use {boundary} to count every soliton of the row", boundary="finite"),
            Advice("{boundary}", boundary="half-line"),
        ]
        if not is_wall:
            advice.append(Advice("{boundary}", boundary="periodic"))
        raise InputError(f"the whole line {reason}", *advice)


def draw(measure: BallMeasure, keys: np.ndarray, start: int, stop: int, palm: bool) -> np.ndarray:
    """The sites from `start` to before `stop` as packed words, one row a key.

    The value of a site does not depend on which others are asked for.
    """
    keys, start, stop = np.array(keys, np.uint64), int(start), int(stop)
    if stop <= start:
        return empty_words(len(keys), 0)
    words = np.empty((len(keys), (stop - start + 63) // 64), np.uint64)
    if isinstance(measure, DomainWall):
        _write_wall(measure, keys, start, stop, words)
    else:
        _write(measure, keys, start, stop, bool(palm), words, 0)
    return words


def draw_ring(
    measure: BallMeasure, keys: np.ndarray, start: int, stop: int, balls: int | None
) -> np.ndarray:
    """Whole rings on the sites from `start` to before `stop`, as packed words."""
    assert isinstance(measure, Chain)
    keys, start, stop = np.array(keys, np.uint64), int(start), int(stop)
    if balls is None:
        return draw_chain.ring(measure, keys, start, stop)
    return draw_chain.ring_with_balls(measure, keys, stop - start, int(balls))


def draw_cells(measure: Categorical, keys: np.ndarray, start: int, stop: int) -> np.ndarray:
    """The sites from `start` to before `stop` as uint8 cells, one row a key, on a line or a ring.

    The value of a site does not depend on which others are asked for.
    """
    return draw_categorical.cells(measure, np.array(keys, np.uint64), int(start), int(stop))


def _write(
    measure: Measure,
    keys: np.ndarray,
    start: int,
    stop: int,
    palm: bool,
    words: np.ndarray,
    column: int,
) -> None:
    """Write sites of a stationary measure to `words`, from the word `column` on."""
    if isinstance(measure, SolitonGas):
        draw_gas.write(measure, keys, start, stop, palm, words, column)
    else:
        assert isinstance(measure, Chain)
        draw_chain.write(measure, keys, start, stop, palm, words, column)


def _write_wall(
    wall: DomainWall, keys: np.ndarray, start: int, stop: int, words: np.ndarray
) -> None:
    def write_side(side: Measure, number: int, first: int, end: int, column: int) -> None:
        _write(side, mix(keys ^ np.uint64(number)), first, end, False, words, column)

    if stop <= 1:
        write_side(wall.left, 1, start, stop, 0)
    elif start >= 1:
        write_side(wall.right, 2, start, stop, 0)
    else:
        # The sides share one word, whose `shared` low bits are the left side's.
        column, shared = divmod(1 - start, 64)
        write_side(wall.right, 2, 1 - shared, stop, column)
        right_bits = words[:, column] & (FULL << np.uint64(shared))
        write_side(wall.left, 1, start, 1, 0)
        words[:, column] |= right_bits


def load_bound(measure: BallMeasure, chance: float, palm: bool) -> int:
    """A load that the carrier exceeds at a given site, at time 0, with at most this chance.

    docs/formulas.md has the proofs, under "The load at time 0".
    """
    if palm:
        # A record at site 0 has this chance, and so makes no event likelier by more than that.
        chance *= record_density(measure)
    if isinstance(measure, DomainWall):
        # A wall's load is at most the sum of one load of each side. A margin can fail on either
        # side or on the excursion across the wall, so that sum gets a third of the chance.
        return sum(load_bound(side, chance / 6, palm=False) for side in _sides(measure))
    if isinstance(measure, SolitonGas):
        return draw_gas.largest_size(measure)
    assert isinstance(measure, Chain)
    return draw_chain.load_bound(measure, chance)


def record_density(measure: BallMeasure) -> float:
    """The share of sites that are records; for a wall, on the side with fewer."""
    return min(1 / _mean_excursion(side) for side in _sides(measure))


def excursion_scale(measure: BallMeasure) -> float:
    """E[L²] / E[L], the mean length of the excursion over a site; for a wall, the larger."""
    scales = []
    for side in _sides(measure):
        mean = _mean_excursion(side)
        if isinstance(side, SolitonGas):
            scales.append(mean + draw_gas.excursion_variance(side) / mean)
        else:
            scales.append(mean + draw_chain.excursion_variance(side) / mean)
    return max(scales)


def _mean_excursion(measure: Measure) -> float:
    return float(measure._mean_lengths(0).after_skip[0])


def _sides(measure: BallMeasure) -> list[Chain | SolitonGas]:
    """The two sides of a wall, or a stationary measure alone."""
    if isinstance(measure, DomainWall):
        return _sides(measure.left) + _sides(measure.right)
    assert isinstance(measure, Chain | SolitonGas)
    return [measure]


def to_spec(measure: BallMeasure | Categorical) -> dict[str, object]:
    """The measure as plain data for JSON."""
    if isinstance(measure, Categorical):
        return {"kind": "Categorical", "chances": list(measure.chances)}
    if isinstance(measure, DomainWall):
        left, right = to_spec(measure.left), to_spec(measure.right)
        return {"kind": "DomainWall", "left": left, "right": right}
    if isinstance(measure, SolitonGas):
        return {"kind": "SolitonGas", "q": list(measure._q)}
    if isinstance(measure, Bernoulli):
        return {"kind": "Bernoulli", "density": measure.density}
    assert isinstance(measure, Markov)
    return {"kind": "Markov", "p01": measure.p01, "p11": measure.p11}


def from_spec(spec: Mapping[str, object]) -> BallMeasure | Categorical:
    """The inverse of `to_spec`."""
    match spec:
        case {"kind": "DomainWall", "left": dict(left), "right": dict(right)}:
            left_side, right_side = from_spec(left), from_spec(right)
            if isinstance(left_side, Chain | SolitonGas) and isinstance(
                right_side, Chain | SolitonGas
            ):
                return DomainWall(left_side, right_side)
        case {"kind": "Categorical", "chances": list(chances)}:
            return Categorical(chances)
        case {"kind": "SolitonGas", "q": list(q)}:
            return SolitonGas(q)
        case {"kind": "Bernoulli", "density": float(density) | int(density)}:
            return Bernoulli(density)
        case {"kind": "Markov", "p01": float(p01) | int(p01), "p11": float(p11) | int(p11)}:
            return Markov(p01, p11)
    raise InputError(f"{spec!r} does not describe a measure that this version knows")
