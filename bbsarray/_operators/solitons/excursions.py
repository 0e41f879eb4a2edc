"""Excursions: a record, and the sites up to the next one."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bbsarray._checks import require_memory
from bbsarray._kernels.packed import walk
from bbsarray._kernels.solitons import decomposition as kernels
from bbsarray._model.boundary import PERIODIC
from bbsarray._model.configuration import configuration
from bbsarray._model.rows import Rows
from bbsarray._model.strings import word_cells
from bbsarray._operators.solitons.stretch import Columns, Stretch, by_block, stretches, table


def excursions(eta: xr.DataArray) -> pd.DataFrame:
    """The excursions of each row, one a line. Eager.

    An excursion is a record and the sites before the next one, so the shortest is ``0``. The
    table has those that reach into the array and are known whole: they hold just the solitons that
    `solitons` lists. A ring that is exactly half full has no record, and is refused.

    Returns
    -------
    DataFrame
        The labels of the row; `excursion`, numbered like the slots; `first_site`, which is the
        record, and `last_site`; `length`; `height`, the size of its largest soliton; the number of
        its `solitons`; and its `word`.

    Examples
    --------
    >>> bbs.excursions(bbs.configuration("110100001"))
       sample  excursion  first_site  last_site  length  height  solitons     word
    0       0          0           0          6       7       2         2  0110100
    1       0          1           7          7       1       0         0        0
    2       0          2           8         10       3       1         1      010
    """
    line = Rows(eta)
    return table(line, by_block(line, _columns, stretches(line), line.anchor))


def from_excursions(
    words: Iterable[Any], *, boundary: str = "finite", first_site: int = 0, chunks: Any = None
) -> xr.DataArray:
    """Make a configuration from excursions, end to end.

    Parameters
    ----------
    words : sequence of str, or one such sequence for each row
        Each starts with its record, as in the column `word` of `excursions`.
    first_site : int
        The site of the first record.
    boundary, chunks
        As in `configuration`.

    Examples
    --------
    >>> eta = bbs.from_excursions(["01100", "0", "010"])
    >>> bbs.to_strings(eta), eta.site.values[bbs.records(eta).values[0]]
    (['011000010'], array([0, 5, 6]))
    """
    if isinstance(words, pd.DataFrame):
        raise TypeError(
            "from_excursions takes words, not a table: pass `table.word` for one row, "
            'or `table.groupby("sample").word.agg(list)` for several'
        )
    items = [words] if isinstance(words, str) else list(words)
    several = bool(items) and all(
        isinstance(row, Iterable) and not isinstance(row, str) for row in items
    )
    rows = [_joined(list(row)) for row in (items if several else [items])]
    return configuration(rows, boundary=boundary, first_site=first_site, chunks=chunks)


def _joined(words: list[Any]) -> str:
    for word in dict.fromkeys(word if isinstance(word, str) else None for word in words):
        if word is None:
            raise TypeError("each excursion must be a string of 0 and 1, such as '01100'")
        heights = np.cumsum(2 * word_cells(word).astype(np.int64) - 1)
        if not word or heights[0] != -1:
            fault = "it must start with its record, a 0"
        elif heights.min() < -1:
            fault = f"character {np.argmax(heights < -1) + 1} is a second record"
        elif heights[-1] != -1:
            fault = f"it needs {heights[-1] + 1} more 0 to empty the carrier"
        else:
            continue
        raise ValueError(f"{word[:40] + '...' * (len(word) > 40)!r} is no excursion: {fault}")
    return "".join(words)


def _columns(stretch: Stretch, anchor: int) -> Columns:
    if not (stretch.has_records() | (stretch.block.lengths == 1)).all():
        raise ValueError("a ring that is exactly half full has no record, and so no excursions")
    block = stretch.block
    counts = -walk.spans(block.words, block.lengths)[1]
    total = int(counts.sum())
    advice = "use fewer rows, or a part of each such as `eta.isel(site=slice(n))`"
    require_memory(160 * total, f"a table of {total:,} excursions", advice)
    found = kernels.excursions(block.words, block.lengths, total)
    rows = np.repeat(np.arange(block.rows), counts)
    origins = stretch.origins(anchor)
    numbers = np.arange(total) - np.flatnonzero(found[0] == origins[rows])[rows]

    starts, stops = stretch.complete()
    chosen = (starts[rows] <= found[0]) & (found[0] < stops[rows])
    if stretch.boundary == PERIODIC:
        chosen &= block.lengths[rows] > 1
    else:
        chosen &= found[0] + 2 * found[1] >= stretch.leads[rows]
    rows, (records, balls, heights, solitons) = rows[chosen], found[:, chosen]
    return {
        "row": rows,
        "excursion": numbers[chosen],
        "first_site": stretch.labels(rows, records),
        "last_site": stretch.labels(rows, records + 2 * balls),
        "length": 2 * balls + 1,
        "height": heights,
        "solitons": solitons,
        "word": _words(stretch, rows, records, 2 * balls + 1),
    }


def _words(stretch: Stretch, rows: np.ndarray, records: np.ndarray, lengths: np.ndarray) -> Any:
    texts = [row.tobytes().decode() for row in stretch.block.cells() + ord("0")]
    places = zip(rows.tolist(), records.tolist(), lengths.tolist(), strict=True)
    # The last excursion of a finite row ends in the empty boxes past its edge.
    words = (texts[row][start : start + length].ljust(length, "0") for row, start, length in places)
    return pd.array(np.fromiter(words, object, len(rows)), dtype="str")
