"""What enters a whole-line window, found by drawing its sample leftwards and replaying its recipe.

What enters the drawn margin is unknown too, but no load exceeds a bound B, save with a negligible
chance. Where the walk has fallen by B the carrier is empty whatever it brought, so each step is
right from there on. The margin is lengthened until that front stays left of the window.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bbsarray._kernels.dynamics import sweep
from bbsarray._kernels.dynamics.evolution import STEPS_PER_PASS, evolve_line
from bbsarray._kernels.packed import bits, walk
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.seats import seating, stack
from bbsarray._measures import sampling
from bbsarray._model.recipe import Move, Recipe

WRONG_ROW_CHANCE = 1e-12
MOST_SITES = 2**31
MOST_UPDATES = 10**14
# Margins that are in memory at once hold about this many sites.
_BATCH_SITES = 2**26
# The chance is shared among this many doublings of the margin.
_ATTEMPTS = 16


class _TooShortError(Exception):
    """The front reached the window."""


class RowValues(NamedTuple):
    """One integer for each row of a block, in a form that stays small in a graph."""

    values: np.ndarray | range
    own_shape: tuple[int, ...]
    shape: tuple[int, ...]

    @classmethod
    def of(cls, broadcast: np.ndarray) -> "RowValues":
        own = broadcast[(*(slice(None if stride else 1) for stride in broadcast.strides), ...)]
        flat = own.ravel().astype(np.int64)
        counts_up = flat.size > 1 and (np.diff(flat) == 1).all()
        return cls(range(flat[0], flat[-1] + 1) if counts_up else flat, own.shape, broadcast.shape)

    def flat(self) -> np.ndarray:
        values = self.values
        own = np.arange(values.start, values.stop) if isinstance(values, range) else values
        return np.broadcast_to(own.reshape(self.own_shape), self.shape).ravel()


class Past(NamedTuple):
    """The pasts of a block of rows: for each, its recipe's number, its stream and its steps."""

    recipes: Sequence[Recipe]
    which: RowValues
    streams: RowValues
    steps: RowValues

    @property
    def rows(self) -> int:
        return math.prod(self.which.shape)

    def each_row(self) -> Iterator["Past"]:
        columns = (self.which.flat(), self.streams.flat(), self.steps.flat())
        for row in range(self.rows):
            yield Past(self.recipes, *(RowValues.of(column[row : row + 1]) for column in columns))


def margin_sites(recipe: Recipe, steps: int) -> int:
    """A margin that nearly always suffices after `steps` more steps. Refuse one that explodes."""
    sweeps = _sweeps(recipe, steps)
    bound = _bound(recipe, 4096 * sweeps, sweeps)
    sites = int(1.25 * (sweeps + 1) * _pace(recipe, bound)) + 64
    if sites > MOST_SITES or sites * sweeps > MOST_UPDATES:
        raise ValueError(
            f"the past of this whole-line window needs a margin of about {sites:.1e} sites over "
            f"{sweeps:,} steps, and the limits are {MOST_SITES:.1e} sites and {MOST_UPDATES:.0e} "
            "site updates a row: use a density further from 1/2, fewer steps, or a periodic or "
            "half-line boundary"
        )
    return sites


def leads(past: Past, steps: int = 0) -> PackedBlock:
    """For each row, the sites from the last record of its past on, after `steps` more of T_∞."""
    found = list(_replay(past, steps, lambda margin: margin.evolved(steps, None)[0].lead()))
    lengths = np.zeros(past.rows, np.int64)
    for rows, lead in found:
        lengths[rows] = lead.lengths
    words = bits.empty_words(len(lengths), int(lengths.max(initial=0)))
    for rows, lead in found:
        words[rows, : lead.words.shape[1]] = lead.words
    return PackedBlock.of(words, lengths)


def entering_loads(past: Past, steps: int, capacity: int | None) -> np.ndarray:
    """The load that enters the window at each of the next steps, over (row, step)."""
    found = list(_replay(past, steps, lambda margin: margin.evolved(steps, capacity)[1]))
    loads = np.zeros((past.rows, steps), np.result_type(np.uint8, *(f for _, f in found)))
    for rows, part in found:
        loads[rows] = part
    return loads


def long_margin(past: Past, steps: int, capacity: int | None) -> PackedBlock:
    """Enough of one row's past that nothing further left reaches the window in `steps` steps."""

    def checked(margin: _Margin) -> PackedBlock:
        margin = margin.from_record()
        margin.evolved(steps, capacity)[0].lead()
        return margin.block

    [(_, block)] = _replay(past, steps, checked)
    return block


def _sweeps(recipe: Recipe, steps: int) -> int:
    return steps + sum(move.steps or 1 for move in recipe.moves) + 1


def _bound(recipe: Recipe, sites: int, sweeps: int) -> int:
    """A load that is exceeded nowhere in the margin at any time, but with a negligible chance."""
    chance = WRONG_ROW_CHANCE / (sites * sweeps * _ATTEMPTS)
    return sampling.load_bound(recipe.measure, chance, recipe.palm)


def _pace(recipe: Recipe, bound: int) -> int:
    """About how far the front moves in a step."""
    return int((bound + 1) / sampling.record_density(recipe.measure)) + 8


class _Margin(NamedTuple):
    """Sites that are known to be right, ending at the window."""

    block: PackedBlock
    bound: int
    pace: int

    def from_sites(self, starts: np.ndarray) -> "_Margin":
        if (starts < 0).any():
            raise _TooShortError
        return self._replace(block=self.block.cut(starts, self.block.lengths))

    def from_record(self) -> "_Margin":
        depths = np.full(self.block.rows, self.bound + 1)
        return self.from_sites(walk.first_falls(self.block.words, self.block.lengths, depths))

    def lead(self) -> PackedBlock:
        loads = np.full(self.block.rows, self.bound)
        return self.from_sites(walk.last_records(self.block.words, self.block.lengths, loads)).block

    def skipped(self, k: int | None) -> "_Margin":
        block = self.from_record().block
        kept = block.under(seating.slots(block, stack.no_seats(block.rows), k))
        return self._replace(block=kept)

    def evolved(self, steps: int, capacity: int | None) -> tuple["_Margin", np.ndarray]:
        """The margin after `steps` steps, and the loads that left it."""
        loads = np.zeros((self.block.rows, steps), np.min_scalar_type(self.bound))
        margin, limit = self, capacity or sweep.UNLIMITED
        for done in range(0, steps, STEPS_PER_PASS):
            block, part = margin.block, loads[:, done : done + STEPS_PER_PASS]
            count = part.shape[1]
            guess = (count + 2) * self.pace
            fronts = sweep.fronts(block.words, block.lengths, count, limit, self.bound, guess)
            frames, part[:] = evolve_line(block, part, capacity, 1)
            margin = margin._replace(block=block._replace(words=frames[:, 0])).from_sites(fronts)
        return margin, loads

    def after(self, moves: Sequence[Move]) -> "_Margin":
        margin = self
        for name, size, steps in moves:
            margin = margin.skipped(size) if name == "skip" else margin.evolved(steps or 0, size)[0]
        return margin


def _replay(past: Past, more_steps: int, finish: Callable[[_Margin], object]) -> Iterator[tuple]:
    """Pairs of some rows and what `finish` makes of their margins."""
    which, all_streams, times = past.which.flat(), past.streams.flat(), past.steps.flat()
    for number, recipe in enumerate(past.recipes):
        rows = np.flatnonzero(which == number)
        if not len(rows):
            continue
        steps = int(times[rows].max()) + more_steps
        sites = margin_sites(recipe, steps)
        streams, positions = np.unique(all_streams[rows], return_inverse=True)
        size = max(_BATCH_SITES // sites, 1)
        for first in range(0, len(streams), size):
            chosen = (first <= positions) & (positions < first + size)
            keys = sampling.row_keys(recipe.seed, streams[first : first + size])
            for attempt in range(_ATTEMPTS):
                margin = _draw(recipe, keys, sites << attempt, _sweeps(recipe, steps))
                batch = rows[chosen], positions[chosen] - first, times[rows[chosen]]
                try:
                    yield from list(_through_times(margin, recipe.moves, *batch, finish))
                    break
                except _TooShortError:
                    continue
            else:
                raise RuntimeError(f"found no record in the past of {recipe.measure!r}")


def _draw(recipe: Recipe, keys: np.ndarray, sites: int, sweeps: int) -> _Margin:
    words = sampling.draw(recipe.measure, keys, recipe.edge - sites, recipe.edge, recipe.palm)
    bound = _bound(recipe, sites, sweeps)
    return _Margin(PackedBlock.of(words, sites), bound, _pace(recipe, bound))


def _through_times(
    margin: _Margin,
    moves: Sequence[Move],
    rows: np.ndarray,
    positions: np.ndarray,
    times: np.ndarray,
    finish: Callable[[_Margin], object],
) -> Iterator[tuple]:
    """Evolve the margin once through all the times of a trajectory, stopping at each."""
    latest = next((n for n, move in enumerate(moves) if move.is_latest_evolution), len(moves))
    margin, now = margin.after(moves[:latest]), 0
    for time in np.unique(times).tolist():
        if latest < len(moves):
            margin, now = margin.evolved(time - now, moves[latest].size)[0], time
        chosen = times == time
        these = margin._replace(block=margin.block.take(positions[chosen]))
        yield rows[chosen], finish(these.after(moves[latest + 1 :]))
