"""What enters a whole-line window, by replaying its recipe, and the check of its first cells."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from bbsarray import _interrupts
from bbsarray._checks import JOIN_ADVICE
from bbsarray._kernels.packed import bits
from bbsarray._kernels.packed.block import PackedBlock, join
from bbsarray._past import margin as margins
from bbsarray._past.margin import ATTEMPTS, BATCH_SITES, Margin, Moves, TooShortError
from bbsarray._past.recipe import Move, Recipe
from bbsarray._warnings import warn
from bbsarray.errors import Advice, PastMismatchWarning, PythonAdvice, SamplerError

Value = TypeVar("Value")
# Each row dimension with its labels in one chunk.
RowLabels = list[tuple[Hashable, Sequence[object]]]

# Values for some rows of a block, each with the rising numbers of its rows.
Parts = list[tuple[np.ndarray, Value]]

# Two samples of density 0.01 agree on this many sites about once in 170 times.
CHECKED_SITES = 256


class RowValues(NamedTuple):
    """One integer for each row of a block, in a form that stays small in a graph.

    The flat `values` have `own_shape`, and broadcast to `shape`, that of the row dimensions.
    """

    values: np.ndarray | range
    own_shape: tuple[int, ...]
    shape: tuple[int, ...]

    @classmethod
    def of(cls, broadcast: np.ndarray) -> "RowValues":
        """From an array over the row dimensions. Its broadcast axes are not stored."""
        own = broadcast[(*(slice(None if stride else 1) for stride in broadcast.strides), ...)]
        flat = own.ravel().astype(np.int64)
        counts_up = flat.size > 1 and (np.diff(flat) == 1).all()
        return cls(range(flat[0], flat[-1] + 1) if counts_up else flat, own.shape, broadcast.shape)

    def distinct(self) -> tuple[np.ndarray, np.ndarray]:
        """The different values in rising order, and which of them each row has."""
        if isinstance(self.values, range):
            which = np.arange(len(self.values))
            values = self.values.start + which
        else:
            values, which = np.unique(self.values, return_inverse=True)
        return values, np.broadcast_to(which.reshape(self.own_shape), self.shape).ravel()


class Past(NamedTuple):
    """The pasts of a block of rows: for each, its recipe's number, its stream and its steps."""

    recipes: Sequence[Recipe]
    which: RowValues
    streams: RowValues
    steps: RowValues

    @property
    def rows(self) -> int:
        return math.prod(self.which.shape)


def later_leads(first: PackedBlock, past: Past, steps: int, capacity: int | None) -> PackedBlock:
    """For each row, the sites from the last record of its past on, after `steps` more steps.

    `first` is a dummy dependency, which makes Dask run this task early.
    """
    later = (Move("evolve", capacity, steps),)
    found, _ = _replay(past, later, 0, lambda margin: margin.after(later, ()).lead())
    return _in_row_order(past.rows, found)


def leads_and_first_sites(past: Past, ahead: int) -> tuple[PackedBlock, PackedBlock]:
    """Each row's lead, and the first `ahead` sites of its window as its recipe predicts them."""
    found, first = _replay(past, (), ahead, Margin.lead)
    return _in_row_order(past.rows, found), _in_row_order(past.rows, first)


def loads_and_first_sites(
    past: Past, steps: int, capacity: int | None, ahead: int
) -> tuple[np.ndarray, PackedBlock]:
    """The loads that enter each window over (row, step), and its first `ahead` sites now."""
    move = Move("evolve", capacity, steps)

    found, first = _replay(past, (move,), ahead, lambda margin: margin.leaving_loads(move))
    loads = np.zeros((past.rows, steps), np.result_type(np.uint8, *(part for _, part in found)))
    for rows, part in found:
        loads[rows] = part
    return loads, _in_row_order(past.rows, first)


def margins_and_first_sites(
    past: Past, steps: int, capacity: int | None, ahead: int
) -> tuple[PackedBlock, PackedBlock]:
    """Each window's margin for `steps` steps, from a record on, and its own first `ahead` sites."""
    later = (Move("evolve", capacity, steps),)

    found, first = _replay(past, later, ahead, lambda margin: margin.trimmed(later).past().block)
    return _in_row_order(past.rows, found), _in_row_order(past.rows, first)


def _in_row_order(count: int, parts: Parts[PackedBlock]) -> PackedBlock:
    """One block of `count` rows, from `parts` that pair row numbers with a block of those rows."""
    if len(parts) == 1:
        return parts[0][1]
    lengths = np.zeros(count, np.int64)
    for rows, block in parts:
        lengths[rows] = block.lengths
    words = bits.empty_words(count, int(lengths.max(initial=0)))
    for rows, block in parts:
        shared = min(words.shape[1], block.words.shape[1])
        words[rows, :shared] = block.words[:, :shared]
    return PackedBlock.of(words, lengths)


class _Wanted(NamedTuple):
    """Some `rows` of a block. Row n is `streams[stream_of_row[n]]` at `times[time_of_row[n]]`."""

    rows: np.ndarray
    streams: np.ndarray
    stream_of_row: np.ndarray
    times: np.ndarray
    time_of_row: np.ndarray

    def where(self, chosen: np.ndarray) -> "_Wanted":
        """The `chosen` rows, without the streams and times that only the others have."""
        if chosen.all():
            return self
        streams, stream_of_row = np.unique(self.stream_of_row[chosen], return_inverse=True)
        times, time_of_row = np.unique(self.time_of_row[chosen], return_inverse=True)
        return _Wanted(
            self.rows[chosen], self.streams[streams], stream_of_row, self.times[times], time_of_row
        )


@_interrupts.interruptible()
def _replay(
    past: Past, later: Moves, ahead: int, finish: Callable[[Margin], Value]
) -> tuple[Parts[Value], Parts[PackedBlock]]:
    """Draw the margins of `past` in batches, and take each row through its recipe's moves.

    A margin includes `ahead` sites of its window, and is long enough for the `later` moves. Return
    the results of `finish` on the margins, and those sites of the windows.
    """
    everything = _Wanted(np.arange(past.rows), *past.streams.distinct(), *past.steps.distinct())
    numbers, number_of_row = past.which.distinct()
    found = []
    for place, number in enumerate(numbers.tolist() if past.rows else []):
        recipe, wanted = past.recipes[number], everything.where(number_of_row == place)
        moves = (*recipe.moves_until(int(wanted.times[-1])), *later)
        bound = margins.height_bound(recipe, margins.count_steps(moves))
        size = max(BATCH_SITES // margins.sites_to_draw(recipe, moves, bound), 1)
        for first in range(0, len(wanted.streams), size):
            _interrupts.check()
            batch = wanted.where(
                (first <= wanted.stream_of_row) & (wanted.stream_of_row < first + size)
            )
            found += _replay_batch(recipe, batch, later, ahead, bound, finish)
    return [(rows, value) for rows, value, _ in found], [(rows, start) for rows, _, start in found]


def _replay_batch(
    recipe: Recipe,
    wanted: _Wanted,
    later: Moves,
    ahead: int,
    bound: int,
    finish: Callable[[Margin], Value],
) -> list[tuple[np.ndarray, Value, PackedBlock]]:
    """Draw the margins of the `wanted` rows by `recipe`, and take them through its moves.

    Return triples of row numbers, `finish(margins)`, and the windows' first `ahead` sites. A margin
    too short for the `later` moves is drawn again at twice the length. `bound` limits the heights.
    """
    moves = (*recipe.moves_until(int(wanted.times[-1])), *later)
    sites, tail = (margins.sites_to_draw(recipe, each, bound) for each in (moves, later))
    for attempt in range(ATTEMPTS):
        try:
            margin = Margin.drawn(recipe, wanted.streams, sites << attempt, ahead, bound)
            present = _margins_at_times(margin, recipe, wanted, later, tail << attempt)
            return [(rows, finish(each), each.first_sites()) for rows, each in present]
        except TooShortError:
            continue
    raise SamplerError(f"found no record in the past of {recipe.measure!r}")


def _margins_at_times(
    margin: Margin, recipe: Recipe, wanted: _Wanted, later: Moves, tail: int
) -> Iterator[tuple[np.ndarray, Margin]]:
    """Take the drawn `margin`, one row a stream, to the time of each `wanted` row.

    Yield row numbers with their margins, which are long enough for the `later` moves and keep at
    least their last `tail` sites. One evolution serves all times of a trajectory.
    """
    moves = recipe.moves_until(int(wanted.times[-1]))
    latest = next((n for n, move in enumerate(recipe.moves) if move.is_latest_evolution), None)
    if latest is None or wanted.times[-1] == 0:
        yield wanted.rows, margin.after(moves, later).take(wanted.stream_of_row)
        return
    margin, skips = margin.after(moves[:latest], (*moves[latest:], *later)), moves[latest + 1 :]
    for part, tails in margin.at_times(wanted.times, moves[latest].size, later, tail):
        chosen = (part.start <= wanted.time_of_row) & (wanted.time_of_row < part.stop)
        places = wanted.stream_of_row * len(part) + (wanted.time_of_row - part.start)
        own = slice(None) if chosen.all() else chosen
        yield wanted.rows[own], tails.take(places[own]).after(skips, later)


def first_sites(block: PackedBlock) -> PackedBlock:
    """The first `CHECKED_SITES` valid sites of each row, or all if it has fewer."""
    return block.cut(0, np.minimum(block.lengths, CHECKED_SITES))


def warn_of_mismatch(
    value: Value, expected: PackedBlock, starts: list[PackedBlock], labels: RowLabels
) -> Value:
    """Return `value`. Warn if the blocks `starts`, side by side, do not begin as `expected`."""
    actual = join(starts)
    shared = np.minimum(expected.lengths, actual.lengths)
    wrong = np.flatnonzero(
        (expected.cut(0, shared).words != actual.cut(0, shared).words).any(axis=1)
    )
    if len(wrong):
        place = np.unravel_index(wrong[0], [len(own) for _, own in labels]) if labels else ()
        names = [f"{dim} {own[n]}" for (dim, own), n in zip(labels, place, strict=True)]
        which = f"the row at {', '.join(names)}" if names else "this row"
        others = f", and so do {len(wrong) - 1:,} more" if len(wrong) > 1 else ""
        warn(
            PastMismatchWarning(
                f"{which} differs in its first sites from what its past leads to{others}. Either "
                "the window was edited, and the past of the sample still enters it, or xarray gave "
                "it the past of another row, and the result is wrong",
                JOIN_ADVICE,
                Advice("start with an empty carrier by {boundary}", boundary="half-line"),
                PythonAdvice("filter `bbs.errors.PastMismatchWarning` if the edit is meant"),
            )
        )
    return value
