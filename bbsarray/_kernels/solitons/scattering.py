"""A row at any time: eliminate, move each size's riggings at its own speed, and undo the rounds.

To undo the rounds from size k down to the next smaller size, put a pair of edges at each rigging
of size k, and move edge j right by j sites a round. Times are Python integers of any size, and
only their remainders reach an array.
"""

from collections.abc import Iterator

import numpy as np

from bbsarray._kernels.jit import kernel
from bbsarray._kernels.packed import walk
from bbsarray._kernels.packed.block import PackedBlock, join
from bbsarray._kernels.solitons.elimination import eliminate

# Solitons further off than this are held here. They stay on their side of any view that fits in
# memory, and a view only depends on which solitons are left of it.
FAR = 2**61

# Increasing values in two parts, each with the shift that is yet to be added to it.
_Moved = tuple[np.ndarray, int, np.ndarray, int]
_NONE = np.zeros(0, np.int64)


def line_edges(words: np.ndarray, time: int, capacity: int | None, start: int) -> np.ndarray:
    """The edges after `time` steps of a finite row whose first site is numbered `start`."""
    edges = _NONE
    for riggings, speed, rounds in _levels(words, capacity):
        shift = min(max(start + speed * time, -FAR), FAR)
        edges = _undo(_moved(edges, 0), _moved(riggings, shift), rounds)
    return edges


def rings_after(rings: PackedBlock, time: int, capacity: int | None) -> Iterator[np.ndarray]:
    """The edges of each ring after `time` steps."""
    # With a finite capacity the rule treats balls and empty boxes alike.
    crowded = 2 * rings.ones() > rings.lengths
    words = np.where(crowded[:, None], rings.inverted().words, rings.words)
    laps, cuts = from_lowest_point(rings._replace(words=words))
    records = laps.lengths - 2 * laps.ones()
    for row, size in enumerate(rings.lengths.tolist()):
        lap = laps.words[row], int(records[row]), int(cuts[row])
        edges, first = _ring_edges(*lap, time, capacity)
        starts_on_a_ball = (first + int(crowded[row])) % 2
        yield np.concatenate([[0], edges, [size]]) if starts_on_a_ball else edges


def from_lowest_point(rings: PackedBlock) -> tuple[PackedBlock, np.ndarray]:
    """Rings turned so that the carrier enters them empty, and the site that has become the first.

    A turned ring ends on its last record, if it has records.
    """
    depths = -walk.spans(rings.words, rings.lengths)[1]
    cuts = np.where(depths > 0, walk.first_falls(rings.words, rings.lengths, depths) + 1, 0)
    return join([rings.cut(cuts, rings.lengths), rings.cut(0, cuts)]), cuts


def _levels(words: np.ndarray, capacity: int | None) -> Iterator[tuple[np.ndarray, int, int]]:
    """For each size, largest first: its riggings, their speed, and the rounds to the next size."""
    _, sizes, riggings, *_ = eliminate(words)
    for level in reversed(range(len(sizes))):
        size, smaller = sizes[level], sizes[level - 1] if level else 0
        yield riggings[level], min(size, capacity or size), size - smaller


def _ring_edges(
    lap: np.ndarray, records: int, start: int, time: int, capacity: int | None
) -> tuple[np.ndarray, int]:
    """The edges within a ring, and the number of the first among those of the unrolled ring.

    The unrolled ring is the lap repeated for ever from site `start` on, so each level has a
    period. `edges + base` is one period of its edges, and they are numbered from `first`.
    """
    edges, first, base, period = _NONE, 0, 0, records
    for riggings, speed, rounds in _levels(lap, capacity):
        shift = start + speed * time
        if period == 0:
            # The largest solitons of a half full ring share one slot, which cannot be cut.
            edges, base = _undo(_moved(edges, 0), _moved(riggings, 0), rounds), shift
        else:
            old, old_laps = _wrapped(edges, base, period)
            new, new_laps = _wrapped(riggings, shift, period)
            first -= old_laps + 2 * new_laps
            edges, base = _undo(old, new, rounds), first * rounds
        period += len(edges) * rounds
    if not len(edges):
        return edges, 0
    old, laps = _wrapped(edges, base, period)
    return _undo(old, _moved(_NONE, 0), 0), first - laps


def _moved(values: np.ndarray, shift: int) -> _Moved:
    return _NONE, 0, values, shift


def _wrapped(values: np.ndarray, shift: int, period: int) -> tuple[_Moved, int]:
    """`values + shift` modulo `period`, and the periods that this takes from all of them.

    `values` increase and lie from 0 to `period`, both included.
    """
    laps, rest = divmod(shift, period)
    staying = int(values.searchsorted(period - rest))
    moved = values[staying:], rest - period, values[:staying], rest
    return moved, laps * len(values) + len(values) - staying


@kernel
def _undo(edges: _Moved, riggings: _Moved, rounds: int) -> np.ndarray:
    """Put a pair among `edges` at each of the `riggings`, and undo `rounds` rounds."""
    front, front_shift, back, back_shift = edges
    count, pairs = len(front) + len(back), len(riggings[0]) + len(riggings[2])
    out, taken = np.empty(count + 2 * pairs, np.int64), 0
    for pair in range(pairs + 1):
        if pair < len(riggings[0]):
            rigging = riggings[0][pair] + riggings[1]
        elif pair < pairs:
            rigging = riggings[2][pair - len(riggings[0])] + riggings[3]
        else:
            rigging = 2 * FAR
        while taken < count:
            if taken < len(front):
                edge = front[taken] + front_shift
            else:
                edge = back[taken - len(front)] + back_shift
            if edge > rigging:
                break
            out[taken + 2 * pair] = edge + (taken + 2 * pair) * rounds
            taken += 1
        if pair < pairs:
            index = taken + 2 * pair
            out[index], out[index + 1] = rigging + index * rounds, rigging + (index + 1) * rounds
    return out
