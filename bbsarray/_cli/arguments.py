"""Turning the words of a command line into values."""

import argparse
import re
from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any, NoReturn

from bbsarray._measures import BallMeasure, Bernoulli, DomainWall, Markov, SolitonGas

MEASURES = "bernoulli:DENSITY, markov:P01,P11, gas:Q1,Q2,... or wall:LEFT/RIGHT"
_MOST_DIGITS = 40


class Parser(argparse.ArgumentParser):
    """A parser with one-line errors, and without abbreviations, which new flags would break."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options
        )

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"bbsarray: error: {message} (see `{self.prog} --help`)\n")


def add_command(
    commands: Any, command: Callable[[argparse.Namespace], None], examples: Sequence[str]
) -> Parser:
    """Declare `command` under its own name, with its docstring as its help."""
    text = re.sub(r"(?m)^    ", "", command.__doc__ or "")
    parser = commands.add_parser(
        command.__name__,
        help=text.partition("\n")[0],
        description=text,
        epilog="\n  bbsarray ".join(["examples:", *examples]),
    )
    parser.set_defaults(command=command)
    return parser


def add_capacity(parser: Parser, default: str = "inf, or a store's own") -> None:
    parser.add_argument(
        "--capacity", type=capacity, metavar="L", help=f"of the carrier (default: {default})"
    )


def joined_negative_values(words: Sequence[str]) -> list[str]:
    """`--view -5:5` as `--view=-5:5`, since argparse would take -5:5 for a flag."""
    joined: list[str] = []
    for word in words:
        if joined and re.match(r"-\d", word) and re.fullmatch(r"--[a-z-]+", joined[-1]):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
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


def at_least(minimum: int) -> Callable[[str], int]:
    def count(text: str) -> int:
        if (number := integer(text)) < minimum:
            raise argparse.ArgumentTypeError(f"must be at least {minimum}, not {text}")
        return number

    return count


def capacity(text: str) -> float:
    return float("inf") if text.lower() in ("inf", "infinity", "∞") else at_least(1)(text)


def site_span(text: str) -> range:
    """FIRST:LAST, with both ends included."""
    if text.count(":") != 1:
        raise argparse.ArgumentTypeError(f"expected FIRST:LAST such as 1:60, not {text!r}")
    first, last = map(integer, text.split(":"))
    if last < first:
        raise argparse.ArgumentTypeError(f"the last site is left of the first in {text!r}")
    return range(first, last + 1)


def sites(text: str) -> int | range:
    return site_span(text) if ":" in text else at_least(1)(text)


def measure(text: str) -> BallMeasure:
    name, _, parameters = text.strip().lower().partition(":")
    if name == "wall" and len(sides := parameters.split("/")) == 2 and "wall" not in parameters:
        return DomainWall(*map(measure, sides))  # type: ignore[arg-type]
    try:
        values = [float(value) for value in parameters.split(",")]
    except ValueError:
        values = []
    try:
        if name == "bernoulli" and len(values) == 1:
            return Bernoulli(*values)
        if name == "markov" and len(values) == 2:
            return Markov(*values)
        if name == "gas" and values:
            return SolitonGas(values)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    raise argparse.ArgumentTypeError(f"expected {MEASURES}, not {text!r}")
