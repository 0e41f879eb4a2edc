"""The parser, the flags that commands share, and the types of their values."""

import argparse
import math
import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple, NoReturn

from bbsarray._measures import AnyMeasure, from_text
from bbsarray.errors import Advice, BBSError, InputError

RULE_OPTIONS = ("colours", "box_capacity")
_MOST_DIGITS = 40


class UsageError(Exception):
    """A command line cannot be parsed."""


class Parser(argparse.ArgumentParser):
    """A parser with one-line errors, and without abbreviations, which new flags would break."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options
        )

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see `{self.prog} --help`)")


class Command(NamedTuple):
    """A subcommand. It has the name of `function`, whose docstring is its help."""

    function: Callable[[argparse.Namespace], None]
    add_flags: Callable[[Parser], None]
    examples: Sequence[str]


def flag_of(name: str) -> str:
    """`max_size` as `--max-size`, and `k` as `-k`."""
    return f"-{name}" if len(name) == 1 else f"--{name.replace('_', '-')}"


def given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """The values of those of the flags `names` that were given."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def refuse_flags(args: argparse.Namespace, names: Iterable[str], target: str) -> None:
    """If one of the flags `names` was given, raise "--flag does not apply to `target`"."""
    if found := list(given(args, names)):
        raise InputError(f"{flag_of(found[0])} does not apply to {target}")


def require_every_divides_steps(every: int, steps: int) -> None:
    if steps % every:
        advice = Advice("try {every}", every=math.gcd(every, steps))
        raise InputError(f"--every {every} must divide --steps {steps}", advice)


def add_count(
    parser: argparse._ActionsContainer, flag: str, text: str, least: int = 1, **options: Any
) -> None:
    """Add a `flag` whose value is a whole number of `least` or more, with `text` as its help."""
    parser.add_argument(flag, type=at_least(least), help=text, **{"metavar": "N", **options})


def add_view(parser: Parser, text: str = "the sites to show") -> None:
    parser.add_argument("--view", type=site_interval, metavar="FIRST:LAST", help=text)


def add_capacity(parser: Parser, default: str = "inf, or a store's own") -> None:
    text = f"of the carrier (default: {default})"
    parser.add_argument("--capacity", type=capacity, metavar="L", help=text)


def add_rule_flags(parser: Parser) -> None:
    group = parser.add_argument_group("the rule (default: one colour, and one ball a box)")
    add_count(group, "--colours", "balls have the colours 1 to N")
    add_count(group, "--box-capacity", "a box holds up to J balls", metavar="J")


def joined_negative_values(tokens: Sequence[str]) -> list[str]:
    """`--view -5:5` as `--view=-5:5`, since argparse would take -5:5 for a flag."""
    joined: list[str] = []
    for token in tokens:
        if joined and re.match(r"-\d", token) and re.fullmatch(r"--[a-z-]+", joined[-1]):
            joined[-1] += f"={token}"
        else:
            joined.append(token)
    return joined


def integer(text: str) -> int:
    """A whole number, which may be written as 1e7. No digit is lost to floating point."""
    try:
        number = Decimal(text)
        if number.adjusted() < _MOST_DIGITS and number == number.to_integral_value():
            return int(number)
    except (InvalidOperation, OverflowError):
        pass
    raise argparse.ArgumentTypeError(f"expected a whole number such as 100 or 1e7, not {text!r}")


def label(text: str) -> int | str:
    """The label of a row: a whole number, or else a name."""
    try:
        return integer(text)
    except argparse.ArgumentTypeError:
        return text


def at_least(minimum: int) -> Callable[[str], int]:
    """The type of a flag whose value is a whole number of `minimum` or more."""

    def count(text: str) -> int:
        if (number := integer(text)) < minimum:
            raise argparse.ArgumentTypeError(f"must be at least {minimum}, not {text}")
        return number

    return count


def capacity(text: str) -> float:
    return float("inf") if text.lower() in ("inf", "infinity", "∞") else at_least(1)(text)


def site_interval(text: str) -> range:
    """Parse FIRST:LAST as a range of sites, with both ends included."""
    if text.count(":") != 1:
        raise argparse.ArgumentTypeError(f"expected FIRST:LAST such as 1:60, not {text!r}")
    first, last = map(integer, text.split(":"))
    if last < first:
        raise argparse.ArgumentTypeError(f"the last site is left of the first in {text!r}")
    return range(first, last + 1)


def sites(text: str) -> int | range:
    """Parse a count of sites, or FIRST:LAST."""
    return site_interval(text) if ":" in text else at_least(1)(text)


def measure(text: str) -> AnyMeasure:
    """Parse a measure such as `bernoulli:0.25`."""
    try:
        return from_text(text)
    except BBSError as error:
        raise argparse.ArgumentTypeError(error.problem) from None
