"""The labels of rows: how files write them, and the dimensions that they span."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from bbsarray._model import boundary as boundaries
from bbsarray._reader.options import RowDim
from bbsarray._reader.style import TIME_NAMES, numbered_name
from bbsarray._reader.text import SkippedLine, TextLine, decimal, integer, shown, unquoted
from bbsarray._variables import described
from bbsarray.errors import InputError

Label = int | float | str

# A spreadsheet takes these for the start of a formula, and `read` takes # for a comment.
_NEEDS_APOSTROPHE = re.compile(r"\s|[=+\-@#']")
_NOTE_START = "# bbsarray: "


class RowLabels(NamedTuple):
    """Where each row of a file belongs in an array with several dimensions."""

    coords: dict[str, Sequence[Label]]
    # The file's rows in the array's order.
    order: np.ndarray | slice = slice(None)

    def apply_to(self, eta: xr.DataArray) -> xr.DataArray:
        """`eta`, which lies over (sample, site), with these dimensions in place of "sample"."""
        labels = {"sample": [0], **self.coords} if list(self.coords) == ["time"] else self.coords
        coords = dict(eta.drop_vars("sample").coords)
        for dim, each in labels.items():
            attrs = described(dim) if dim in ("sample", "time") else {}
            coords[dim] = xr.DataArray(np.asarray(each), dims=dim, attrs=attrs)
        cells = eta.data[self.order].reshape(*map(len, labels.values()), eta.sizes["site"])
        return xr.DataArray(cells, coords, (*labels, "site"), name=eta.name, attrs=eta.attrs)


class Note(NamedTuple):
    """The comment "# bbsarray: {...}", in which a .txt file keeps its format and labels."""

    format: Literal["words", "table"]
    first_site: int
    labels: dict[str, Sequence[Label]]

    def __str__(self) -> str:
        return _NOTE_START + json.dumps(self._asdict(), ensure_ascii=False)


def find_note(comments: list[SkippedLine], rows: int) -> Note | None:
    """The `Note` among the `comments`, or None. Raise unless it labels exactly `rows` rows."""
    line = next((line for line in comments if line.text.startswith(_NOTE_START + "{")), None)
    if line is None:
        return None
    try:
        note = Note(**json.loads(line.text.removeprefix(_NOTE_START)))
        expected = math.prod(map(len, note.labels.values()))
        is_sound = (
            note.format in ("words", "table")
            and isinstance(note.first_site, int)
            and all(np.ndim(labels) == 1 for labels in note.labels.values())
        )
    except (ValueError, TypeError, AttributeError):
        is_sound = False
    if not is_sound:
        raise InputError(f"line {line.number}: the labels in this line are damaged", "remove it")
    if expected != rows:
        problem = f"line {line.number} has labels for {expected:,} rows, but there are {rows:,}"
        raise InputError(problem, "remove that line to read the rows without labels")
    return note


def label_field(label: Label) -> str:
    """A label as a field of a CSV file. Text stays text, for `read` and for a spreadsheet."""
    if not isinstance(label, str):
        return repr(label)
    if "\n" in label or "\r" in label:
        raise InputError(f"the label {label!r} has a line break", "rename it")
    if _NEEDS_APOSTROPHE.match(label) or decimal(label) is not None:
        label = "'" + label
    return '"' + label.replace('"', '""') + '"'


def dimension_names(header: TextLine, columns: Sequence[int], dim: RowDim | None) -> list[str]:
    """The dimension that each of the index `columns` stands for, from its name in `header`.

    If there is only one column, the option `dim` overrides its name.
    """
    names = [_text_label(header.fields[column]) for column in columns]
    if dim and len(names) == 1:
        return [dim]
    names = [name.lower() if name.lower() in ("sample", "time") else name for name in names]
    if "time" not in names:
        names = ["time" if name.lower() in TIME_NAMES else name for name in names]
    if len(set(names) - {"time"}) == 1:
        names = [name if name == "time" else "sample" for name in names]
    for column, name in zip(columns, names, strict=True):
        if names.count(name) > 1 or name in {"", "site", "eta", *boundaries.COORDINATES}:
            problem = f"{shown(header.fields[column])} cannot name a dimension of the rows"
            raise header.error(column, problem, "rename the column", "remove it")
    return names


def column_labels(fields: Sequence[tuple[TextLine, int]], dim: str) -> list[Label]:
    """The labels along `dim` in some fields, each given by its line and column."""
    texts = [line.fields[column] for line, column in fields]
    # A tidy table repeats each label many times.
    distinct = list(dict.fromkeys(texts))
    labels: list[Label] = []
    if dim in ("time", "site"):
        for text in distinct:
            if (name := numbered_name(text)) is None or "." in name[0]:
                line, column = fields[texts.index(text)]
                raise line.error(column, f"a {dim} is a whole number, not {shown(text)}")
            labels.append(name[1])
    elif any(text.lstrip('"').startswith("'") or decimal(text) is None for text in distinct):
        labels += map(_text_label, distinct)
    else:
        labels += map(_number_label, distinct)
    by_text = dict(zip(distinct, labels, strict=True))
    return [by_text[text] for text in texts]


def label_grid(
    columns: Mapping[str, Sequence[Label]], lines: Sequence[TextLine], *, sort: bool = False
) -> RowLabels:
    """Arrange the `lines` on a grid. `columns` gives the label of each line along each dimension.

    Every combination of labels must occur once. Times and sites are put in rising order, and with
    `sort` other numbers too.
    """
    dims = sorted(columns, key=lambda dim: (dim == "site", dim == "time"))
    keys = list(zip(*(columns[dim] for dim in dims), strict=True))
    coords: dict[str, Sequence[Label]] = {}
    for dim in dims:
        distinct = list(dict.fromkeys(columns[dim]))
        is_sorted = dim in ("time", "site") or (sort and not isinstance(distinct[0], str))
        coords[dim] = sorted(distinct) if is_sorted else distinct

    def as_text(key: tuple[Label, ...]) -> str:
        return ", ".join(f"{dim} {label!r}" for dim, label in zip(dims, key, strict=True))

    places: dict[tuple[Label, ...], int] = {}
    for place, key in enumerate(keys):
        if (earlier := places.setdefault(key, place)) != place:
            problem = f"{as_text(key)} is given twice, first on line {lines[earlier].number}"
            raise lines[place].error(0, problem, "give each its own labels")
    try:
        order = [places[key] for key in product(*coords.values())]
    except KeyError as missing:
        raise InputError(f"there is no line for {as_text(missing.args[0])}", "add it") from None
    return RowLabels(coords, np.array(order))


def _text_label(field: str) -> str:
    """The text in a field, without the quotes and the apostrophe that `label_field` adds."""
    if len(field) > 1 and field[0] == field[-1] == '"':
        return field[1:-1].replace('""', '"').removeprefix("'")
    return unquoted(field)


def _number_label(field: str) -> int | float:
    whole = integer(field)
    return float(unquoted(field).replace(",", ".")) if whole is None else whole
