"""From the lines of a text file to labelled rows. An error only advises options that work."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bbsarray._checks import site_range
from bbsarray._reader.labels import RowLabels, column_labels, dimension_names, find_note, label_grid
from bbsarray._reader.options import ReadOptions, RowDim, leave_out
from bbsarray._reader.run_lengths import counts, run_lengths, runs_of_positions
from bbsarray._reader.sites import detect_format, site_values
from bbsarray._reader.style import numbered_name
from bbsarray._reader.table import Table, make_table
from bbsarray._reader.text import Question, SkippedLine, without_comments
from bbsarray._reader.tidy import tidy_columns, tidy_values
from bbsarray.errors import Advice, BBSError, InputError, LimitError

# Advice is tried before it is given, except on a text so long that the error would come late.
_MOST_CHARACTERS_TO_TRY = 10**6
# One answer may lead to the next question, as from the header to the index and to the format.
_MOST_QUESTIONS = 3


class Parsed(NamedTuple):
    """The rows of a text file, in the file's order."""

    # An array (row, site), or the run lengths of each row.
    rows: np.ndarray | list[list[int]]
    first_site: int
    labels: RowLabels | None


def parse(texts: list[str], name: str, options: ReadOptions) -> tuple[Parsed, list[SkippedLine]]:
    """The rows in the lines `texts` of the file `name`, and the lines that hold none."""
    try:
        return _parse(texts, name, options)
    except InputError as error:
        is_short = sum(map(len, texts)) <= _MOST_CHARACTERS_TO_TRY
        found = _with_working_advice(error, texts, name, options) if is_short else error
        raise InputError(found.problem, *found.advice) from None


def _with_working_advice(
    error: InputError, texts: list[str], name: str, options: ReadOptions
) -> InputError:
    """`error` with only the advice that works when it is tried on the lines `texts`.

    If none does, give the error that an option leads to, since that names the real fault.
    """

    def failure(advice: Advice, before: ReadOptions, questions: int) -> BBSError | None:
        """The error with `advice` added to the options `before`, or None if the text is read.

        Up to this many further `questions` are answered, in each way that they advise.
        """
        tried = replace(before, **advice.options)  # type: ignore[arg-type]
        try:
            tried.check()
            _parse(texts, name, tried)
        except Question as question:
            answers = filter(_can_be_tried, question.advice) if questions else []
            if all(failure(answer, tried, questions - 1) for answer in answers):
                return question
        except (InputError, LimitError) as fault:
            return fault
        return None

    failures = {
        advice: failure(advice, options, _MOST_QUESTIONS - 1)
        for advice in filter(_can_be_tried, error.advice)
    }
    working = [advice for advice in error.advice if not failures.get(advice)]
    if failures and not working:
        # No answer to the question helps, so the file has a fault, and that is the thing to say.
        error = next((each for each in failures.values() if isinstance(each, InputError)), error)
        working = [advice for advice in error.advice if not _can_be_tried(advice)]
    return InputError(error.problem, *working)


def _can_be_tried(advice: Advice) -> bool:
    """Whether `advice` gives options with definite values."""
    return bool(advice.options) and ... not in advice.options.values()


def _parse(texts: list[str], name: str, options: ReadOptions) -> tuple[Parsed, list[SkippedLine]]:
    """The rows in the lines `texts`, and the skipped lines. An error's advice is left untried."""
    lines, comments = without_comments(texts, options.symbols or "")
    note = find_note(comments, len(lines))
    if note:  # It holds the labels, so the table has none.
        options = replace(options, header=False, index=False)
    table = make_table(lines, name, options)
    if options.holds_counts:
        parsed = _from_counts(table, options)
    elif note and options.format in (None, note.format):
        cells, _ = site_values(table, note.format, pad=options.pads)
        parsed = Parsed(cells, options.first_site_or(note.first_site), RowLabels(note.labels))
    elif options.format in (None, "columns") and (tidy := tidy_columns(table)):
        cells, first_site, labels = tidy_values(table, tidy, options.dim, options.boundary)
        parsed = Parsed(cells, options.first_site_or(first_site), labels)
    else:
        parsed = _from_sites(table, options)
    if options.dim == "time":
        parsed = _with_times(parsed)
    return parsed, sorted(comments + table.skipped_lines)


def _from_sites(table: Table, options: ReadOptions) -> Parsed:
    """The rows of a table that spells out every site, in the given or the detected format."""
    format = options.format or detect_format(table)
    cells, first_site = site_values(table, format, pad=options.pads)
    find_labels = _labels_in_header if format == "columns" else _labels_in_index
    return Parsed(cells, options.first_site_or(first_site), find_labels(table, options.dim))


def _from_counts(table: Table, options: ReadOptions) -> Parsed:
    """The run lengths of the rows of a table of run lengths or of ball positions."""
    rows = counts(table, lines_are_rows=options.dim is not None)
    first_site = options.first_site_or(None)
    if options.format == "positions":
        sites = None if options.sites is None else site_range(options.sites)
        given = None if options.first_site is None else first_site
        lengths, first_site = runs_of_positions(rows, sites, given)
    else:
        lengths = run_lengths(rows, table, pad=options.pads)
    return Parsed(lengths, first_site, _labels_in_index(table, options.dim))


def _labels_in_index(table: Table, dim: RowDim | None) -> RowLabels | None:
    """The labels of the rows from the index columns, or None if they have none to keep.

    A single index column is kept only if `dim` says what it stands for.
    """
    if table.frames:
        samples = len(table.rows) // table.frames
        return RowLabels({"sample": range(samples), "time": range(table.frames)})
    names: list[str]
    if table.header and table.start > 1:
        names = dimension_names(table.header, range(table.start), dim)
    elif table.start and dim:
        names = [dim]
    else:
        return None
    columns = {
        name: column_labels([(row, column) for row in table.rows], name)
        for column, name in enumerate(names)
    }
    return label_grid(columns, table.rows)


def _labels_in_header(table: Table, dim: RowDim | None) -> RowLabels | None:
    """For one row in each column: their labels along `dim` from the header, or None."""
    if table.frames or table.start > 1:
        raise InputError("the sites of these rows run across the file", leave_out("format"))
    header, names = table.header, table.column_names
    if header is None or dim is None or len(names) != table.width:
        return None
    if dim == "time" and not any(map(numbered_name, names)):
        return None
    fields = [(header, column) for column in range(table.header_start, len(header.fields))]
    return label_grid({dim: column_labels(fields, dim)}, [header] * len(fields))


def _with_times(parsed: Parsed) -> Parsed:
    """`parsed` with its rows labelled as the times 0, 1, ..., unless it already has times."""
    dims = list(parsed.labels.coords) if parsed.labels else []
    if "time" in dims:
        return parsed
    if len(dims) > 1:
        raise InputError(f"the rows lie over {', '.join(dims)}", leave_out("dim"))
    return parsed._replace(labels=RowLabels({"time": range(len(parsed.rows))}))
