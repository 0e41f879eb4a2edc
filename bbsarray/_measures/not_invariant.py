"""What a measure without an exact theory answers when it is asked for one."""

from typing import NoReturn

from bbsarray._measures.base import Measure
from bbsarray.errors import Advice, InputError


class NoTheoryError(InputError, AttributeError):
    """A method of the stationary measures was looked up on another measure.

    As an `AttributeError` it lets `hasattr` say no.
    """


def missing_attribute(measure: object, name: str, *advice: str | Advice) -> NoReturn:
    """Raise the error for an attribute that `measure` lacks, with a reason if it is theory."""
    kind = type(measure).__name__
    if not name.startswith("_") and hasattr(Measure, name):
        raise NoTheoryError(f"a {kind} is not invariant and has no exact theory", *advice)
    raise AttributeError(f"{kind!r} object has no attribute {name!r}", name=name, obj=measure)
