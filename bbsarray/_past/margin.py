"""The part of a sample left of a window that can reach the window, and how it evolves.

Only at time 0 is anything left to chance: that no excursion nearby is higher than a *bound*, and
none further away high enough to make up for its distance. From then on, the margin is a half-line
whose evolution is exact, by steps or by a jump, whichever is cheaper.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bbsarray._kernels.dynamics import costs, reach
from bbsarray._kernels.dynamics.evolution import evolve_line, in_smallest_dtype, no_loads
from bbsarray._kernels.packed import bits
from bbsarray._kernels.packed.block import PackedBlock, join
from bbsarray._kernels.seats import seating, stack
from bbsarray._kernels.solitons import scattering
from bbsarray._measures import row_keys
from bbsarray._past.recipe import Move, Recipe
from bbsarray.errors import Advice, LimitError

WRONG_ROW_CHANCE = 1e-12
MOST_SITES = 2**31
# A margin that is too short is doubled, up to this many times.
ATTEMPTS = 16
# Margins that are in memory at once hold about this many sites.
BATCH_SITES = 2**26
# A margin is trimmed after each pass. That makes a quarter of the steps left, or at least so many.
_FEWEST_STEPS_A_PASS = 128
# The `bound` of half-lines. They need none, so it only sets the length of the table of reaches.
_TABLE_HEIGHTS = 64

Moves = tuple[Move, ...]


class TooShortError(Exception):
    """Too few sites were drawn to find the record at which a margin starts."""


@functools.lru_cache(1024)
def height_bound(recipe: Recipe, steps: int) -> int:
    """A bound B on the heights, with which `steps` steps fail with at most `WRONG_ROW_CHANCE`.

    An excursion is higher than k with at most the chance that a load is, times its mean length,
    and that chance falls geometrically in k. With T = steps + 1, one of the nearest T B excursions
    is wrong if it is higher than B, and one of the next T if it is higher than B + 1, and so on.
    The sum over the latter is at most T (B + 2) times its first term. Each attempt adds one load.
    The excursion over the window's edge is biased to be long, and adds about B + 2 terms more. The
    excess of `generous` over B covers those.
    """
    measure, palm = recipe.measure, recipe.palm
    generous = measure._load_bound(1e-40, palm)
    terms = ATTEMPTS + 2 * (steps + 1) * (generous + 2) / measure._record_density()
    return measure._load_bound(WRONG_ROW_CHANCE / terms, palm)


def _reach(heights: np.ndarray | int, moves: Moves) -> np.ndarray:
    """How many records solitons of these sizes can pass during `moves`. A skip adds none."""
    steps = (move for move in moves if move.name == "evolve")
    passed = (np.minimum(heights, move.size or heights) * float(move.steps or 0) for move in steps)
    return sum(passed, np.zeros_like(heights, float))


def count_steps(moves: Moves) -> int:
    return sum(move.steps or 0 for move in moves)


@functools.lru_cache(1024)
def sites_to_draw(recipe: Recipe, moves: Moves, bound: int) -> int:
    """How many sites to draw so that they nearly always hold a margin for `moves`."""
    records = float(_reach(bound, moves)) + bound + 10
    mean, scale = 1 / recipe.measure._record_density(), recipe.measure._excursion_scale()
    deviation = math.sqrt(records * mean * max(scale - mean, 0))
    return int(records * mean + 6 * deviation + 8 * scale) // 64 * 64 + 64


@functools.lru_cache(1024)
def typical_sites(recipe: Recipe, moves: Moves) -> int:
    """About how long a trimmed margin is. Refuse one that needs too many sites drawn."""
    steps = count_steps(moves)
    height = recipe.measure._load_bound(1 / (steps + 2), recipe.palm)
    kept = float(_reach(height, moves)) / recipe.measure._record_density()
    drawn = sites_to_draw(recipe, moves, height_bound(recipe, steps))
    if drawn > MOST_SITES:
        raise LimitError(
            f"the past of this whole-line window needs a margin of about {drawn:.1e} sites a row, "
            f"and the limit is {MOST_SITES:.1e}",
            "use a density further from 1/2",
            Advice("take fewer {steps}", steps=...),
            Advice("use {boundary}", boundary="half-line"),
        )
    return int(kept)


class Margin(NamedTuple):
    """Rows that hold the past up to their `edges`, and then the first sites of the window."""

    block: PackedBlock
    edges: np.ndarray
    # Whether a row starts with a record, left of which nothing matters.
    from_record: np.ndarray
    # No excursion left of a row that is not `from_record` is higher than this.
    bound: int

    @classmethod
    def of_half_lines(cls, block: PackedBlock) -> "Margin":
        """All of `block`, which an empty carrier enters, as the margin of what follows it."""
        return cls(block, block.lengths, np.ones(block.rows, bool), _TABLE_HEIGHTS)

    @property
    def density(self) -> float:
        return float(self.block.ones().sum() / max(self.block.lengths.sum(), 1))

    @classmethod
    def drawn(
        cls, recipe: Recipe, streams: np.ndarray, sites: int, ahead: int, bound: int
    ) -> "Margin":
        """Draw `sites` sites left of the window and `ahead` within it, a row for each of `streams`.

        `streams` are sample numbers, and `bound` is the `height_bound` of the excursions.
        """
        keys, edge = row_keys(recipe.seed, streams), recipe.edge
        words = recipe.measure._draw(keys, edge - sites, edge + ahead, recipe.palm)
        block = PackedBlock.of(words, sites + ahead)
        return cls(block, np.full(len(keys), sites), np.zeros(len(keys), bool), bound)

    def take(self, rows: np.ndarray) -> "Margin":
        """The rows with these numbers, without a copy if that is every row in order."""
        if np.array_equal(rows, np.arange(self.block.rows)):
            return self
        return Margin(self.block.take(rows), self.edges[rows], self.from_record[rows], self.bound)

    def past(self) -> "Margin":
        """This margin without the sites of the window."""
        if np.array_equal(self.edges, self.block.lengths):
            return self
        return self._replace(block=self.block.cut(0, self.edges))

    def first_sites(self) -> PackedBlock:
        """The sites of the window that this margin holds."""
        return self.block.cut(self.edges, self.block.lengths)

    def lead(self) -> PackedBlock:
        """The sites from the last record up to the window."""
        words = self.block.words
        octets, records = words.view(np.uint8), np.empty(len(words), np.int64)
        reach.last_records(octets, words, self.edges, self.from_record, self.bound, records)
        return self.block.cut(_require_found(records), self.edges)

    def trimmed(self, moves: Moves) -> "Margin":
        """This margin without the sites that cannot reach the window during `moves`."""
        # A longer reach changes nothing, and could overflow.
        moves = tuple(m._replace(steps=min(m.steps or 0, self.block.width + 1)) for m in moves)
        table = _reach(np.arange(self.bound + 2), moves).astype(np.int64)
        words = self.block.words
        octets, starts = words.view(np.uint8), np.empty(len(words), np.int64)
        reach.margin_starts(octets, words, self.edges, self.from_record, table, starts)
        block = self.block.cut(_require_found(starts), self.block.lengths)
        return Margin(block, self.edges - starts, np.ones(block.rows, bool), self.bound)

    def after(self, moves: Moves, later: Moves) -> "Margin":
        """The margin after `moves`, still long enough for the `later` ones."""
        margin = self
        for number, move in enumerate(moves):
            rest = (*moves[number + 1 :], *later)
            margin = (margin._skipped if move.name == "skip" else margin._evolved)(move, rest)
        return margin

    def leaving_loads(self, move: Move) -> np.ndarray:
        """The loads that enter the window during an evolution, over (row, step)."""
        rows, steps = self.block.rows, move.steps or 0
        margin = self._from_record((move,)).past() if steps else self
        if not margin._jumps_pay(move, 0, steps):
            return margin._stepped(move, ())[1]
        lines, loads, size = margin._aligned_at_window(), [], max(BATCH_SITES // (8 * rows), 1)
        for start in range(0, steps, size):
            times = range(start, min(start + size, steps) + 1)
            crossed = scattering.lines_at(lines, times, move.size, range(0)).crossed
            loads.append(in_smallest_dtype(np.diff(crossed, axis=1)))
        return np.hstack(loads)

    def at_times(
        self, times: np.ndarray, capacity: int | None, later: Moves, tail: int
    ) -> Iterator[tuple[range, "Margin"]]:
        """Evolve to each of the rising `times`, and keep at least the last `tail` sites.

        Yield ranges of indices into `times`, each with its margins, whose rows lie over
        (row, time). The `later` moves follow the evolution.
        """
        move = Move("evolve", capacity, int(times[-1]))
        margin = self._from_record((move, *later))
        most_frames = max(BATCH_SITES // (self.block.rows * tail), 1)
        if not margin._jumps_pay(move, min(tail, margin.block.width), len(times)):
            yield from margin._stepped_to_times(times, capacity, later, tail, most_frames)
            return
        for start in range(0, len(times), most_frames):
            part = range(start, min(start + most_frames, len(times)))
            yield part, margin._jumped(times[part.start : part.stop].tolist(), capacity, tail)

    def _skipped(self, move: Move, later: Moves) -> "Margin":
        """The margin after a skip, which the `later` moves follow."""
        margin = self._from_record(later)
        mask = seating.slots(margin.block, stack.no_seats(margin.block.rows), move.size)
        edges = bits.count_bits(mask.words, margin.edges)
        return margin._replace(block=margin.block.under(mask), edges=edges)

    def _evolved(self, move: Move, later: Moves) -> "Margin":
        """The margin after an evolution, which the `later` moves follow."""
        if not move.steps:
            return self
        margin = self._from_record((move, *later))
        if margin._jumps_pay(move, margin.block.width, 1):
            return margin._jumped([move.steps], move.size, margin.block.width)
        return margin._stepped(move, later)[0]

    def _from_record(self, moves: Moves) -> "Margin":
        """A margin whose rows start with a record, and are long enough for `moves`."""
        return self if self.from_record.all() else self.trimmed(moves)

    def _jumps_pay(self, move: Move, view: int, frames: int) -> bool:
        """Whether jumps are the cheaper way to the last `view` sites at `frames` times."""
        if not (move.steps and self.block.rows):
            return False
        rows, sites, density = self.block.rows, self.block.lengths.mean(), self.density
        # A margin shrinks to the view as it steps, so take its mean length.
        by_steps = costs.stepping(rows, (sites + view) / 2, move.steps, density, move.size)
        return costs.jumping_pays(by_steps, costs.jumping(rows, sites, view, frames, density))

    def _aligned_at_window(self) -> PackedBlock:
        """The rows, placed so that each window starts in column 0."""
        return self.block._replace(starts=-self.edges)

    def _jumped(self, times: Sequence[int], capacity: int | None, tail: int) -> "Margin":
        """The last `tail` sites at each of `times`, with rows over (row, time)."""
        tail, ahead = min(tail, int(self.edges.max())), self.block.lengths - self.edges
        view = range(-tail, int(ahead.max()))
        words = scattering.lines_at(self._aligned_at_window(), times, capacity, view).words
        lengths, from_record = (tail + ahead).repeat(len(times)), self.edges <= tail
        block = self.block.with_stacked(words).cut(0, lengths)
        return Margin(block, np.full(block.rows, tail), from_record.repeat(len(times)), self.bound)

    def _stepped(self, move: Move, later: Moves) -> tuple["Margin", np.ndarray]:
        """The margin after the steps of `move`, and the loads that left it, over (row, step)."""
        margin, left, leaving = self, move.steps or 0, [no_loads(self.block.rows, 0)]
        while left:
            if len(leaving) > 1:
                margin = margin.trimmed((move._replace(steps=left), *later))
            steps = margin._pass_length(left)
            entering = no_loads(margin.block.rows, steps)
            block, loads = evolve_line(margin.block, entering, move.size, [steps])
            margin, left = margin._replace(block=block), left - steps
            leaving.append(in_smallest_dtype(loads))
        return margin, np.hstack(leaving)

    def _stepped_to_times(
        self, times: np.ndarray, capacity: int | None, later: Moves, tail: int, most_frames: int
    ) -> Iterator[tuple[range, "Margin"]]:
        """Step to the rising `times`. Yield ranges of up to `most_frames` indices, and margins.

        Those have rows over (row, time), and keep at least their last `tail` sites.
        """
        margin, now, done, last = self, 0, 0, int(times[-1])
        while done < len(times):
            first = int(times[done])
            rest = (Move("evolve", capacity, last - first), *later)
            margin = margin._stepped(Move("evolve", capacity, first - now), rest)[0]
            if done:
                margin = margin.trimmed(rest)
            within = np.searchsorted(times, first + margin._pass_length(last - first), "right")
            part = range(done, min(int(within), done + most_frames))
            kept = (times[part.start : part.stop] - first).tolist()
            margin, tails = (margin, margin) if kept == [0] else margin._tails(kept, capacity, tail)
            yield part, tails
            now, done = first + kept[-1], part.stop

    def _tails(
        self, kept: Sequence[int], capacity: int | None, tail: int
    ) -> tuple["Margin", "Margin"]:
        """The margin after `kept[-1]` steps, and its last `tail` sites after each of `kept`."""
        cuts, count = np.maximum(self.edges - tail, 0), len(kept)
        near, loads, far = self.block, no_loads(self.block.rows, kept[-1]), None
        if cuts.any():
            far, loads = evolve_line(self.block.cut(0, cuts), loads, capacity, kept[-1:])
            near = self.block.cut(cuts, self.block.lengths)
        frames, _ = evolve_line(near, loads, capacity, kept)
        last = frames.take(slice(count - 1, None, count))
        tails = Margin(
            frames, (self.edges - cuts).repeat(count), (cuts == 0).repeat(count), self.bound
        )
        return self._replace(block=last if far is None else join([far, last])), tails

    def _pass_length(self, left: int) -> int:
        """How many steps to make before the margin is trimmed again, if `left` steps remain."""
        fitting = max(BATCH_SITES // (8 * self.block.rows), 1)
        return min(max(left // 4, _FEWEST_STEPS_A_PASS), fitting, left)


def _require_found(sites: np.ndarray) -> np.ndarray:
    """Return the `sites` that a search gave, or raise if it gave −1 for some row."""
    if sites.min(initial=0) < 0:
        raise TooShortError
    return sites
