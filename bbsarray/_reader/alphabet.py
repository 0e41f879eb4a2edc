"""How the value of a site is written: as a digit, a circle, a truth value or a user's symbol."""

import re
from collections.abc import Sequence

from bbsarray._reader.text import integer, unquoted
from bbsarray.errors import Advice, InputError, InputTypeError

LARGEST_DIGIT = 9
_LONGEST_VALUE = 60

_CIRCLES = {**dict.fromkeys("○◯◦⚪", 0), **dict.fromkeys("●⬤•⚫", 1)}
_TRUTH = {
    **dict.fromkeys(["true", "t", "wahr", "vrai", "verdadero"], 1),
    **dict.fromkeys(["false", "f", "falsch", "faux", "falso"], 0),
}
# These separate or enclose fields, so they cannot stand for one.
_PUNCTUATION = re.compile(r"""[\s,;"'()\[\]{}\N{REPLACEMENT CHARACTER}]""")
_USUALLY_EMPTY = "0._-"


class Alphabet:
    """The spellings of the values 0 to `largest`.

    `symbols` has one character for each value, the empty box first. The usual spellings stay
    valid beside it, unless one of the symbols is a digit.
    """

    def __init__(self, symbols: str | None = None, largest: int = 1) -> None:
        self.largest = largest
        self.symbols = "" if symbols is None else _checked_symbols(symbols, largest)
        self._has_usual_spellings = not any(map(str.isdigit, self.symbols))
        self._characters: dict[str, int] = {}
        if self._has_usual_spellings:
            digits = {str(value): value for value in range(min(largest, LARGEST_DIGIT) + 1)}
            self._characters = {**digits, ".": 0, **_CIRCLES}
        self._characters.update({symbol: value for value, symbol in enumerate(self.symbols)})
        self._to_values = {ord(each): value for each, value in self._characters.items()}
        # Bytes are translated several times faster than characters.
        self._ascii = bytes(code for code in self._to_values if code < 128)
        self._ascii_to_values = bytes(self._to_values.get(code, 0) for code in range(256))

    def __str__(self) -> str:
        if self.symbols:
            return f"one of the symbols {self.symbols!r}"
        return "0 or 1" if self.largest == 1 else f"a whole number from 0 to {self.largest}"

    def value(self, field: str) -> int | None:
        """The value that a field spells, or None. "01" is two sites, and gives None."""
        text = unquoted(field)
        if text in self._characters:
            # Some programs write a dot for a missing value.
            return None if text == "." and "." not in self.symbols else self._characters[text]
        if len(text) > _LONGEST_VALUE or (text.startswith("0") and text.isdigit()):
            return None
        number = integer(text)
        if not self._has_usual_spellings:
            return self._characters.get(str(number))
        if number is None:
            return _TRUTH.get(text.lower())
        return number if 0 <= number <= self.largest else None

    def is_row_string(self, field: str) -> bool:
        """Whether a field is a row of several sites, such as 0110 or .11., and not a number."""
        text = unquoted(field)
        return (
            len(text) > 1
            and self.first_foreign(text) is None
            and not self.mixes_dot_and_zero(text)
            and self.value(text) is None
        )

    def mixes_dot_and_zero(self, string: str) -> bool:
        """Whether a string has both spellings of an empty box, as the number 0.1 has."""
        return "." in string and "0" in string and not {".", "0"} <= set(self.symbols)

    def first_foreign(self, string: str) -> int | None:
        """The index of the first character that is not in the alphabet, or None."""
        foreign = string.encode(errors="surrogatepass").translate(None, self._ascii)
        if not foreign:
            return None
        return min(map(string.index, set(string).difference(self._characters)), default=None)

    def string_values(self, string: str) -> bytes:
        """One byte with the value of each character. All must be in the alphabet."""
        if string.isascii():
            return string.encode().translate(self._ascii_to_values)
        return string.translate(self._to_values).encode("latin-1")

    def field_values(self, fields: Sequence[str], *, dot_is_empty: bool) -> bytes | int:
        """One byte with the value of each field, or else the index of the first invalid field."""
        # A row has few spellings, and each is parsed once.
        spelled = {field: self.value(field) for field in set(fields)}
        values = {field: value for field, value in spelled.items() if value is not None}
        if dot_is_empty and "." in self._characters:
            values["."] = self._characters["."]
        try:
            return bytes(map(values.__getitem__, fields))
        except KeyError as error:
            return fields.index(error.args[0])

    def symbols_advice(self, found: set[str]) -> list[Advice]:
        """Advice on the `symbols` or the rule to pass for a text that has the spellings `found`."""
        if any("\N{REPLACEMENT CHARACTER}" in each for each in found):
            return [Advice("save the file as UTF-8, since its encoding is not known")]
        pair = found if len(found) == 2 else found - {"0", "1"}
        is_pair = (
            len(pair) == 2
            and not pair <= set(self._characters)
            and all(len(each) == 1 and not _PUNCTUATION.match(each) for each in pair)
            and (pair == found or not any(map(str.isdigit, pair)))
        )
        digits = found - {"."}
        if digits <= set("0123456789") and not self.symbols and (not is_pair or self.largest > 1):
            largest = max(map(int, digits), default=0)
            if largest > self.largest:
                return [
                    Advice("pass {colours} if the digits are colours", colours=largest),
                    Advice("{box_capacity} if they count balls", box_capacity=largest),
                ]
        if not is_pair or self.largest > 1:
            text = "give other characters in {symbols}, the empty box first"
            return [Advice(text, symbols=...)]
        first, second = sorted(pair, key=lambda each: (each not in _USUALLY_EMPTY, each))
        return [
            Advice(f"pass {{symbols}} if {empty!r} is an empty box", symbols=empty + ball)
            for empty, ball in [(first, second), (second, first)]
        ]


def _checked_symbols(symbols: object, largest: int) -> str:
    """The argument `symbols`, if it can spell the values 0 to `largest`. Otherwise raise."""
    if not isinstance(symbols, str):
        raise InputTypeError(f"symbols must be a string such as '_b', not {symbols!r}")
    if not 2 <= len(symbols) <= largest + 1 or len(set(symbols)) < len(symbols):
        count = "2" if largest == 1 else f"2 to {largest + 1}"
        raise InputError(
            f"symbols must be {count} different characters, the empty box first, not {symbols!r}"
        )
    if found := _PUNCTUATION.search(symbols):
        raise InputError(f"{found[0]!r} separates or encloses fields, so it cannot be a symbol")
    return symbols


BINARY = Alphabet()
