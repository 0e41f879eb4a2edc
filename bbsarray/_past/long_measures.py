"""Measures that are too long to be written into the recipe of every row.

A recipe names such a measure by a digest. The measure itself is written once, into an attribute of
the coordinate `past`. Since xarray may drop that attribute, as in a join, the process also
remembers the long measures that it has seen last. A digest never leads to a wrong one.
"""

import functools
import hashlib
import json
import threading
from collections.abc import Iterable, Mapping
from typing import Any

from bbsarray._checks import NEW_BOUNDARY_ADVICE
from bbsarray._measures import AnyMeasure
from bbsarray.errors import InputError, PythonAdvice

# In characters of JSON: the longest measure in a recipe, and all that a process remembers.
_LONGEST_IN_RECIPE, _MOST_REMEMBERED = 500, 2**28
_PREFIX = "measure_"

# The JSON of each measure by the name of its attribute, with the latest last.
_remembered: dict[str, str] = {}
_lock = threading.Lock()


def abridged(measure: AnyMeasure) -> Mapping[str, object]:
    """What a recipe holds for `measure`: its spec, or if that is long, its attribute's name."""
    named = _named_text(measure)
    if named is None:
        return measure._spec()
    remember(dict([named]))
    return {"kind": type(measure).__name__, "attribute": named[0]}


def restored(spec: Mapping[str, Any]) -> Mapping[str, Any]:
    """The full spec for a result of `abridged`."""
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


def attributes(measures: Iterable[AnyMeasure]) -> dict[str, str]:
    """The attributes that hold those of `measures` that are long."""
    return dict(filter(None, map(_named_text, measures)))


def remember(attrs: Mapping[Any, object]) -> None:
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
