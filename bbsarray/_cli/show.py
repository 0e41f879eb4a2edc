"""`bbsarray show`."""

import argparse
import itertools
import shutil
import sys
from collections.abc import Iterable
from decimal import Decimal
from operator import itemgetter

import numpy as np
import xarray as xr

import bbsarray as bbs
from bbsarray._checks import checked_cells, require_memory
from bbsarray._cli import arguments, inputs, messages, terminal
from bbsarray._model import history
from bbsarray._model.boundary import resolve
from bbsarray._model.rule import rule_of
from bbsarray._operators.solitons.decomposition import UNFINISHED
from bbsarray._progress import local_bars
from bbsarray._reader.alphabet import LARGEST_DIGIT
from bbsarray._variables import rule_name
from bbsarray.errors import InputError, LimitError
from bbsarray.plot import _view
from bbsarray.plot._row import occupied_seats

_EXAMPLES = (
    "show 111000000100",
    "show 1101100000 --boundary periodic --capacity 2 --steps 10",
    "show 3221000021 --colours 3",
    "show run.zarr --sample 3 --time 100 --view 5001:5060",
)
_DEFAULT_STEPS = 5
_SITES_IN_A_PIPE = 200
# The nearest of a terminal's 256 colours to those of the pictures.
_COLOURS = (214, 36, 32, 175, 166, 117)
_NAME_COLUMNS = 12
_MOST_PERIOD_DIGITS = 45


def _add_flags(parser: arguments.Parser) -> None:
    steps = f"of the evolution (default: {_DEFAULT_STEPS}, or the times of a trajectory)"
    arguments.add_count(parser, "--steps", steps, least=0)
    arguments.add_capacity(parser)
    arguments.add_view(parser, "the sites to show (default: as many as fit)")
    arguments.add_count(parser, "--max-size", "the highest seat to show (default: all in use)")
    inputs.add_row_flags(parser, sample="the first")
    inputs.add_flags(parser)


def show(args: argparse.Namespace) -> None:
    """Print a row as it evolves, with its seats and solitons.

    A ball is 1 and an empty box is a dot. On a terminal, balls are coloured by the
    size of their soliton. Colours and larger boxes are shown by their values. For a ring
    of the basic rule, the period is printed too.
    """
    eta = inputs.selected(args)
    samples = eta.sizes.get("sample", 1)
    run = _trajectory(inputs.first_of(eta, "sample"), args)
    with local_bars("show"), messages.advice_as(sites="view", max_seat="max_size"):
        if others := [dim for dim in run.dims if dim not in ("time", "site")]:
            raise InputError(f"the rows run along {others[0]!r}, and only a sample can be chosen")
        run, view = _view.rows_and_view(run, args.view, "time")
        view = view if args.view else view[: _sites_per_line()]
        require_memory(32 * run.sizes["time"] * len(view), "this view", "give a shorter --view")
        first = run.isel(time=0)
        if not rule_of(run).has_seats:
            arguments.refuse_flags(args, ["max_size"], f"{rule_of(run)}, which have no seats")
            _print_choices(run, view, samples, args)
            _print_values(run, view)
            _print_soliton_counts(first)
            return
        start, stop = _view.valid_range(first, resolve(first)[1])
        crowded = resolve(run)[0].wraps and 2 * int(first.sum()) > int(stop - start)
        evolution = _evolution_lines(run, view, coloured=terminal.has_colour() and not crowded)
        seats = [] if crowded else _seat_lines(first, view, args.max_size)
        solitons = None if crowded else _solitons(first, view)
        boundary, _ = resolve(_view.up_to(first, view))
        period = _period_line(run) if resolve(run)[0].wraps else None

    _print_choices(run, view, samples, args)
    _print_lines(view, evolution)
    if period:
        print(f"\n{period}")
    if crowded:
        print("\nA ring that is more than half full has no seats or solitons.")
        return
    time = first["time"].values
    print(f"\nSeats (taken ^, occupied =, left v) and soliton sizes at time {time}:")
    _print_lines(view, seats)
    if solitons is None:
        return
    # On a window, a soliton beyond the outer records may be cut by an edge.
    which = "Solitons between records" if boundary.open_right else "Solitons"
    print(f"\n{which} at time {time}:" + ("" if solitons else " none"))
    if solitons:
        terminal.print_table(["k", "first_site", "last_site"], solitons)


def _print_choices(run: xr.DataArray, view: range, samples: int, args: argparse.Namespace) -> None:
    """Say which sample and how many sites are shown, if there are others."""
    if samples > 1:
        print(f"This is sample {run['sample'].values} of {samples:,}: --sample picks another.")
    if len(view) < run.sizes["site"] and not args.view:
        print(f"These are {len(view)} of {run.sizes['site']:,} sites: --view picks others.")


def _print_values(run: xr.DataArray, view: range) -> None:
    """Print the cells of each time: as a string where one digit is enough, and else as a table."""
    largest, values = rule_of(run).largest, _view.values(run, view)
    texts = np.where(checked_cells(values, largest), values.astype(str), ".").tolist()
    lines = [(f"time {time}", row) for time, row in zip(run["time"].values, texts, strict=True)]
    if largest <= LARGEST_DIGIT:
        _print_lines(view, [(name, "".join(row)) for name, row in lines])
    else:
        terminal.print_table(["site", *map(str, view)], [[name, *row] for name, row in lines])


def _print_soliton_counts(row: xr.DataArray) -> None:
    """Print how many solitons of each size `row` has, or why they cannot be counted."""
    try:
        counts = bbs.soliton_counts(row)
    except InputError as error:  # The cells are sound, so this is a ring that has no solitons.
        print(f"\nThere are no solitons to count, as {error.problem}.")
        return
    lines = [[k, count] for k, count in enumerate(counts.values.tolist(), 1) if count]
    which = "Solitons before the last record" if "ignored_sites" in counts.coords else "Solitons"
    print(f"\n{which} at time {row['time'].values}:" + ("" if lines else " none"))
    if lines:
        terminal.print_table(["k", "count"], lines)


def _period_line(run: xr.DataArray) -> str:
    """A sentence that gives the period of a ring's trajectory, or says why there is none."""
    try:
        capacity = history.latest_capacity(run)
        steps = Decimal(bbs.period(run.isel(time=-1), capacity=capacity).item())
    except (InputError, LimitError) as error:
        return f"The period is not known, as {error.problem}."
    text = f"{steps:,}" if steps.adjusted() < _MOST_PERIOD_DIGITS else f"about {steps:.3e}"
    return f"Period under {rule_name(capacity)}: {text}"


def _trajectory(eta: xr.DataArray, args: argparse.Namespace) -> xr.DataArray:
    """The times that `eta` has, or else its evolution under `--steps` and `--capacity`."""
    if "time" in eta.dims:
        target = "a trajectory: choose the time to go on from with --time"
        arguments.refuse_flags(args, ("steps", "capacity"), target)
        return eta
    return inputs.evolved(eta, _DEFAULT_STEPS if args.steps is None else args.steps, args.capacity)


def _sites_per_line() -> int:
    if not sys.stdout.isatty():
        return _SITES_IN_A_PIPE
    return max(shutil.get_terminal_size().columns - _NAME_COLUMNS, 20)


def _valid(eta: xr.DataArray, view: range) -> np.ndarray:
    """Whether each site of `view` is valid in each row, over (..., site)."""
    starts, stops = (end.values[..., None] for end in _view.valid_range(eta, view))
    return (starts <= np.array(view)) & (np.array(view) < stops)


def _evolution_lines(run: xr.DataArray, view: range, coloured: bool) -> list[tuple[str, str]]:
    """The name and the text of a line for each time."""
    balls = _view.balls(run, view)
    characters = np.where(_valid(run, view), np.where(balls, "1", "."), " ")
    sizes = np.where(balls, _view.sizes(run, view) if coloured else 0, 0)
    lines = zip(run["time"].values, characters, sizes, strict=True)
    return [(f"time {time}", _with_colour_codes(row, row_sizes)) for time, row, row_sizes in lines]


def _with_colour_codes(characters: np.ndarray, sizes: np.ndarray) -> str:
    """The `characters`, in the terminal's colours for their soliton `sizes`."""
    parts = []
    for size, group in itertools.groupby(zip(sizes, characters, strict=True), itemgetter(0)):
        text = "".join(character for _, character in group)
        colour = _COLOURS[(size - 1) % len(_COLOURS)]
        parts.append(f"\x1b[1;38;5;{colour}m{text}\x1b[0m" if size > 0 else text)
    return "".join(parts)


def _seat_lines(row: xr.DataArray, view: range, max_seat: int | None) -> list[tuple[str, str]]:
    """The name and the text of the lines for the balls, each seat and the soliton sizes."""
    labels, valid = _view.values(bbs.seat_labels(row), view), _valid(row, view)
    lines = {"balls": np.where(labels > 0, "1", ".")}
    for seat, held in enumerate(occupied_seats(row, view, labels, max_seat), 1):
        marks = [labels == seat, labels == -seat, held == 1]
        lines[f"seat {seat}"] = np.select(marks, ["^", "v", "="], ".")
    sizes = np.where(labels == 0, 0, _view.sizes(row, view))
    marks = [sizes == 0, sizes == UNFINISHED, sizes > 9]
    lines["size"] = np.select(marks, [".", "?", "+"], sizes.astype(str))
    return [(name, "".join(np.where(valid, line, " "))) for name, line in lines.items()]


def _solitons(row: xr.DataArray, view: range) -> list[list[int]] | None:
    """The size, first site and last site of each soliton with an end in `view`. None if unknown."""
    if (near := _view.around(row, view)) is None:
        return None
    table = bbs.solitons(near)[["k", "first_site", "last_site"]]
    ends = table[["first_site", "last_site"]]
    return table[((view.start <= ends) & (ends < view.stop)).any(axis=1)].to_numpy().tolist()


def _print_lines(view: range, lines: Iterable[tuple[str, str]]) -> None:
    """Print each name and its text, which has a character a site, below the labels of `view`."""
    lines = [("site", _ruler(view)), *lines]
    width = max(len(name) for name, _ in lines)
    for name, text in lines:
        print(f"{name:{width}}  {text}".rstrip())


def _ruler(view: range) -> str:
    """Site labels, each of which starts above its site."""
    ruler = str(view.start)
    for site in view:
        if site % 10 == 0 and len(ruler) < site - view.start <= len(view) - len(str(site)):
            ruler = ruler.ljust(site - view.start) + str(site)
    return ruler


COMMAND = arguments.Command(show, _add_flags, _EXAMPLES)
