"""One class for each family of measures, and the registry that finds a family by its name."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from bbsarray._measures.families.base import AnyMeasure
from bbsarray._measures.families.categorical import Categorical
from bbsarray._measures.families.chains import Bernoulli, Markov
from bbsarray._measures.families.density_profile import DensityProfile
from bbsarray._measures.families.gas import SolitonGas
from bbsarray._measures.families.piecewise import Piecewise
from bbsarray._measures.families.wall import DomainWall
from bbsarray.errors import BBSError, InputError, InputTypeError

FAMILIES: tuple[type[AnyMeasure], ...] = (
    Bernoulli,
    Markov,
    SolitonGas,
    DomainWall,
    Piecewise,
    DensityProfile,
    Categorical,
)


def _either(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} or {names[-1]}"


SYNTAX = _either([family._syntax for family in FAMILIES])


def require_family(measure: object) -> None:
    """Refuse anything but a measure of a registered family."""
    if not isinstance(measure, FAMILIES):
        names = _either([family.__name__ for family in FAMILIES])
        raise InputTypeError(f"measure must be a {names}, not {measure!r}")


def from_spec(spec: Mapping[str, Any]) -> AnyMeasure:
    """The measure whose `_spec()` is `spec`."""

    def decoded(value: Any) -> Any:
        if isinstance(value, list):
            return [decoded(each) for each in value]
        return from_spec(value) if isinstance(value, dict) else value

    for family in FAMILIES:
        if family.__name__ == spec.get("kind"):
            with suppress(TypeError):  # Its parameters do not fit the family.
                return family(**{name: decoded(spec[name]) for name in spec if name != "kind"})
    raise InputError(f"{spec!r} does not describe a measure that this version knows")


def from_text(text: str) -> AnyMeasure:
    """The measure that a command line names, such as `markov:0.2,0.4`."""
    name, _, parameters = text.strip().partition(":")
    for family in FAMILIES:
        if family._syntax.startswith(f"{name.lower()}:"):
            try:
                return family._from_text(parameters, from_text)
            except BBSError:
                raise
            except (TypeError, ValueError):
                raise InputError(f"expected {family._syntax}, not {text!r}") from None
    raise InputError(f"expected {SYNTAX}, not {text!r}")
