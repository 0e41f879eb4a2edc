"""A recipe says how to make the past of a window again: a sample, and the moves made since.

A recipe names a long measure by a digest. The measure itself is written once, into an attribute of
the coordinate `past`. Since xarray may drop that attribute, as in a join, the process also
remembers the long measures that it has seen last. A digest never leads to a wrong one.
"""

import functools
import hashlib
import json
import threading
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from bbsarray._checks import NEW_BOUNDARY_ADVICE
from bbsarray._measures import STREAM_VERSION, AnyMeasure, BallMeasure, from_spec
from bbsarray.errors import BBSError, InputError, PythonAdvice

# In characters of JSON: the longest measure in a recipe, and all that a process remembers.
_LONGEST_IN_RECIPE, _MOST_REMEMBERED = 500, 2**28
_PREFIX = "measure_"

# The JSON of each measure by the name of its attribute, with the latest last.
_remembered: dict[str, str] = {}
_lock = threading.Lock()


class Move(NamedTuple):
    """An "evolve" at capacity `size`, or a "skip" of `size` seats."""

    name: Literal["evolve", "skip"]
    size: int | None
    # None for a skip, and for the latest evolution, whose steps are in `past_steps`.
    steps: int | None = None

    @property
    def is_latest_evolution(self) -> bool:
        return self.name == "evolve" and self.steps is None


@dataclass(frozen=True)
class Recipe:
    """The sample left of `edge`, and what has been done to it. It never depends on the window."""

    measure: BallMeasure
    seed: int
    palm: bool
    edge: int
    moves: tuple[Move, ...] = ()

    def text(self) -> str:
        """The recipe in JSON, as the coordinate `past` holds it."""
        fields = {**vars(self), "measure": _abridged(self.measure)}
        return json.dumps({**fields, "stream": STREAM_VERSION}, separators=(",", ":"))

    def check(self) -> int:
        """A checksum of the text, which fits in int32."""
        return zlib.crc32(self.text().encode()) >> 1

    def moves_until(self, steps: int) -> tuple[Move, ...]:
        """The moves, with `steps` steps in the latest evolution."""
        return tuple(m._replace(steps=steps) if m.is_latest_evolution else m for m in self.moves)

    def continues(self, capacity: int | None) -> bool:
        """Whether the last move is an evolution at `capacity`, which more steps just prolong."""
        return self.moves[-1:] == (Move("evolve", capacity),)

    def evolved(self, capacity: int | None, steps_so_far: int) -> "Recipe":
        """This recipe, evolving on at `capacity`. A new move ends the latest at `steps_so_far`."""
        if self.continues(capacity):
            return self
        return replace(self, moves=(*self.moves_until(steps_so_far), Move("evolve", capacity)))


@functools.lru_cache(256)
def parse(text: str) -> Recipe:
    """The recipe in the JSON `text` of a coordinate `past`. Refuse any other text."""
    try:
        fields = json.loads(text)
        if (stream := fields.pop("stream")) != STREAM_VERSION:
            raise InputError(f"this window's past has sampler version {stream}", "upgrade bbsarray")
        moves = tuple(Move(*move) for move in fields["moves"])
        measure = from_spec(_restored(fields["measure"]))
        return Recipe(**{**fields, "measure": measure, "moves": moves})
    except BBSError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError):
        problem = f"the coordinate 'past' is no recipe: {text!r}"
        raise InputError(problem, NEW_BOUNDARY_ADVICE) from None


def _abridged(measure: AnyMeasure) -> Mapping[str, object]:
    """What a recipe holds for `measure`: its spec, or if that is long, its attribute's name."""
    named = _named_text(measure)
    if named is None:
        return measure._spec()
    remember_long_measures(dict([named]))
    return {"kind": type(measure).__name__, "attribute": named[0]}


def _restored(spec: Mapping[str, Any]) -> Mapping[str, Any]:
    """The full spec of a measure: `spec`, or the remembered one if `spec` names an attribute."""
    if "attribute" not in spec:
        return spec
    with _lock:
        text = _remembered.get(spec["attribute"])
    if text is None:
        raise InputError(
            f"the past of this window is a long {spec['kind']}, which was kept in an attribute of "
            "the coordinate 'past', and that attribute has been dropped",
            PythonAdvice("write windows with `bbs.save`"),
            PythonAdvice('join them with `combine_attrs="drop_conflicts"`'),
            NEW_BOUNDARY_ADVICE,
        )
    return json.loads(text)


def long_measure_attrs(measures: Iterable[AnyMeasure]) -> dict[str, str]:
    """The attributes that hold those of `measures` that are long."""
    return dict(filter(None, map(_named_text, measures)))


def remember_long_measures(attrs: Mapping[Any, object]) -> None:
    """Take note of the long measures among `attrs`, and forget the oldest if there are too many."""
    texts = {name: text for name, text in attrs.items() if isinstance(text, str)}
    with _lock:
        for name, text in texts.items():
            # A known text moves to the end, and need not be hashed again.
            if _remembered.pop(name, None) == text or name == _attribute_name(text):
                _remembered[name] = text
        while sum(map(len, _remembered.values())) > _MOST_REMEMBERED:
            del _remembered[next(iter(_remembered))]


@functools.lru_cache(16)
def _named_text(measure: AnyMeasure) -> tuple[str, str] | None:
    """The name and the value of the attribute for `measure`, or None if it is not long."""
    text = json.dumps(measure._spec(), separators=(",", ":"))
    is_long = measure._may_be_long and len(text) > _LONGEST_IN_RECIPE
    return (_attribute_name(text), text) if is_long else None


def _attribute_name(text: str) -> str:
    return _PREFIX + hashlib.sha256(text.encode()).hexdigest()[:32]
