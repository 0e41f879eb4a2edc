"""The options of `read`."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from bbsarray._checks import site_range, whole_number
from bbsarray._chunked.sizes import ChunkSpec
from bbsarray._model.boundary import BoundaryName, named
from bbsarray._model.rule import Rule, chosen
from bbsarray._reader.alphabet import Alphabet
from bbsarray.errors import Advice, InputError, InputTypeError

Format = Literal["words", "table", "columns", "runs", "positions", "npy"]
RowDim = Literal["sample", "time"]
FORMATS: tuple[Format, ...] = get_args(Format)
ROW_DIMS: tuple[RowDim, ...] = get_args(RowDim)

# For whole numbers that are not the values of sites.
COUNTS_ADVICE = (
    Advice("pass {format} for run lengths", format="runs"),
    Advice("pass {format} for the sites of balls", format="positions"),
)
INDEX_ADVICE = Advice("pass {index} if the first column is an index", index=True)


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read`."""

    format: Format | None = None
    boundary: BoundaryName = "finite"
    first_site: int | None = None
    chunks: ChunkSpec = None
    header: bool | None = None
    index: bool | None = None
    sites: int | range | None = None
    symbols: str | None = None
    dim: RowDim | None = None
    colours: int | None = None
    box_capacity: int | None = None

    @property
    def rule(self) -> Rule:
        return chosen(self.colours, self.box_capacity)

    @property
    def alphabet(self) -> Alphabet:
        return Alphabet(self.symbols, self.rule.largest)

    @property
    def pads(self) -> bool:
        """Whether short rows are padded with empty boxes."""
        return named(self.boundary).empty_right

    @property
    def holds_counts(self) -> bool:
        """Whether the file's numbers are run lengths or positions, and not the values of sites."""
        return self.format in ("runs", "positions")

    def check(self) -> None:
        """Refuse options that make no sense, whatever the file holds."""
        named(self.boundary)
        Alphabet(self.symbols, self.rule.largest)
        if self.sites is not None:
            site_range(self.sites)
        for name, value, allowed in [("format", self.format, FORMATS), ("dim", self.dim, ROW_DIMS)]:
            if value is not None and value not in allowed:
                raise InputError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")
        for name, flag in {"header": self.header, "index": self.index}.items():
            # In pandas, header=0 means that there is one.
            if flag is not None and not isinstance(flag, bool | np.bool_):
                raise InputTypeError(f"{name} must be True, False or None, not {flag!r}")
        if self.symbols is not None and self.holds_counts:
            problem = f"{self.format} are numbers, and have no symbols"
            raise InputError(problem, leave_out("symbols"))
        if self.holds_counts:
            self.rule.require_basic(f"the format {self.format!r}", leave_out("format"))
        if self.sites is not None and self.format != "positions":
            raise InputError("only a file of positions needs its sites", leave_out("sites"))
        if self.sites is not None and self.first_site is not None:
            raise InputError("give the sites or the first site, not both", leave_out("first_site"))
        if self.sites is None and self.format == "positions" and not self.pads:
            problem = f"positions do not say where a {self.boundary} row ends"
            raise InputError(problem, Advice("pass {sites}", sites=...))

    def first_site_or(self, own: int | None) -> int:
        """The option `first_site` if given, or else the file's `own` first label, or else 1."""
        if self.first_site is not None:
            return whole_number(self.first_site, "first_site", None)
        return 1 if own is None else own


def leave_out(option: str) -> Advice:
    """The advice to drop an option."""
    return Advice(f"pass {{{option}}}", **{option: None})
