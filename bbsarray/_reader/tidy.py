"""Tidy tables, which have one line for each cell, such as "sample,site,eta"."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bbsarray._reader import style
from bbsarray._reader.labels import RowLabels, column_labels, dimension_names, label_grid
from bbsarray._reader.options import RowDim
from bbsarray._reader.table import Table
from bbsarray._reader.text import TextLine, shown, unquoted
from bbsarray.errors import Advice, InputError

_VALUE_NAMES = ("eta", "η", "value")
_KEY_NAMES = style.SAMPLE_NAMES | style.TIME_NAMES | {"id"}
# `to_dataframe` repeats these coordinates on every line. The labels of the sites imply them.
_IMPLIED = frozenset({"boundary", "left_edge", "right_edge", "ring_size", "ragged"})


class TidyColumns(NamedTuple):
    """What the columns of a tidy table hold."""

    header: TextLine
    site: int
    value: int
    # The columns that say which row a cell is in, such as its sample and its time.
    keys: list[int]


def tidy_columns(table: Table) -> TidyColumns | None:
    """The columns of `table`, if its header names one for the sites and one for the values."""
    if (header := table.header) is None or table.is_printed:
        return None
    if len(header.fields) < table.start + table.width:
        # R's write.table leaves out the corner.
        header = TextLine(header.number, ["", *header.fields])
    names = [style.column_name(field) for field in header.fields]
    sites = [column for column, name in enumerate(names) if name in style.SITE_NAMES]
    site = names.index("site") if "site" in names else next(iter(sites), None)
    if site is None:
        return None
    fields = (field for row in table.rows for field in row.fields[site : site + 1])
    if names[site] != "site" and all(map(table.style.is_site, fields)):  # These may be values.
        return None
    others = [
        column
        for column, name in enumerate(names)
        if column != site and name not in style.UNNAMED | _IMPLIED | {"index"}
    ]
    values = [column for column in others if names[column] in _VALUE_NAMES]
    values = values or [column for column in others if names[column] not in _KEY_NAMES]
    # Several numbered names are those of sites or of rows, in a wide table.
    if len(values) != 1 or sum(style.numbered_name(name) is not None for name in names) > 1:
        return None
    value = values[0]
    if any(map(table.style.alphabet.is_row_string, table.rows[0].fields[value : value + 1])):
        return None
    keys = [column for column in others if column != value]
    known = [column for column in keys if names[column] in _KEY_NAMES]
    # A column of another name, such as one of remarks, counts only if it tells lines apart.
    is_needed = keys != known and not _are_unique_key(table, [site, *known])
    return TidyColumns(header, site, value, keys if is_needed else known)


def tidy_values(
    table: Table, columns: TidyColumns, dim: RowDim | None, boundary: str
) -> tuple[np.ndarray, int, RowLabels | None]:
    """The array (row, site), its first site, and the labels of its rows."""
    header, rows, named = columns.header, table.rows, len(columns.header.fields)
    last_needed = max(columns.site, columns.value, *columns.keys)
    for row in rows:
        if not last_needed < len(row.fields) <= named:
            problem = f"the header names {named} fields, but here are {len(row.fields)}"
            raise row.error(min(len(row.fields), named), problem)
    _require_boundary(header, rows[0], boundary)
    dims = [*dimension_names(header, columns.keys, dim), "site"]
    labels = {
        name: column_labels([(row, column) for row in rows], name)
        for name, column in zip(dims, [*columns.keys, columns.site], strict=True)
    }
    coords, order = label_grid(labels, rows, sort=True)
    sites = list(map(int, coords.pop("site")))
    for before, after in pairwise(sites):
        if after != before + 1:
            raise InputError(f"there is no line for site {before + 1}", "add it")
    cells = np.frombuffer(_values(table, columns.value), np.uint8)[order].reshape(-1, len(sites))
    return cells, sites[0], RowLabels(coords) if coords else None


def _are_unique_key(table: Table, columns: list[int]) -> bool:
    """Whether no two lines of `table` agree in all of these `columns`."""
    keys = {
        tuple(field for column, field in enumerate(row.fields) if column in columns)
        for row in table.rows
    }
    return len(keys) == len(table.rows)


def _require_boundary(header: TextLine, row: TextLine, boundary: str) -> None:
    """Refuse a table whose column "boundary" differs from the `boundary` that was asked for."""
    for column, (name, field) in enumerate(zip(header.fields, row.fields, strict=False)):
        if style.column_name(name) == "boundary" and (own := unquoted(field)) != boundary:
            raise row.error(
                column,
                f"the file's boundary is {own}, not {boundary}",
                Advice("pass {boundary}", boundary=own),
                "remove the column",
            )


def _values(table: Table, column: int) -> bytes:
    """The cells in one `column` of `table`, one byte for each line. Refuse an invalid one."""
    alphabet = table.style.alphabet
    fields = [row.fields[column] for row in table.rows]
    values = alphabet.field_values(fields, dot_is_empty=False)
    if isinstance(values, bytes):
        return values
    raise table.rows[values].error(
        column,
        f"{shown(fields[values])} is not {alphabet}",
        *alphabet.symbols_advice(set(map(unquoted, fields))),
        "correct it",
    )
