"""Writing to a terminal, or to whatever stands in for one."""

import codecs
import io
import os
import sys
from collections.abc import Iterable, Sequence
from typing import Any

_SPELLINGS = {
    "∞": "inf",
    "±": "+/-",
    "×": "x",
    "−": "-",
    "…": "...",
    "ℓ": "l",
    "η": "eta",
    "Ψ": "Psi",
    "Φ": "Phi",
}


def tolerate_any_encoding() -> None:
    """Spell out the characters that the streams cannot encode."""
    codecs.register_error("bbsarray", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="bbsarray")


def _spell(error: Any) -> tuple[str, int]:
    characters = error.object[error.start : error.end]
    return "".join(_SPELLINGS.get(each, ascii(each)[1:-1]) for each in characters), error.end


def note(message: str) -> None:
    """Say something that is not part of the result."""
    print(f"bbsarray: {message}", file=sys.stderr)


def has_colour() -> bool:
    wanted = not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return wanted and sys.stdout.isatty()


def number(value: Any, style: str = ".6g") -> str:
    """A table's cell. What is undefined is a dash."""
    if not isinstance(value, float):
        return str(value)
    return "-" if value != value else format(value + 0.0, style)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    lines = [list(header), *([number(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True)))


def print_fields(fields: dict[str, Any]) -> None:
    """One name and value a line, without those that are None."""
    known = {name: value for name, value in fields.items() if value is not None}
    width = max(map(len, known))
    for name, value in known.items():
        print(f"{name:{width}}  {value}")
