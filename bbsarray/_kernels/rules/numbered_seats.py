"""The carriers of all capacities at once, for colours and for larger boxes.

A carrier of capacity k + 1 holds the letters of the carrier of capacity k, and one more. (Room
counts as letters 0, as in `exchange`.) Call that letter *seat* k + 1. Then one list of seats stands
for all carriers, and a site changes only a few seats, whatever their number.

The seats that hold a letter are a set, kept as a tree of bits with 64 branches. Word 0 is the
root, and bit number b says whether word b + 1 has any bit set. The seats are the bits from
`first_leaf` on. So adding a seat, removing one and finding the lowest take a step for each level.
"""

import numpy as np

from bbsarray._kernels.jit import Byte2D, Int1D, ReadonlyByte2D, helper, kernel
from bbsarray._kernels.packed.bits import ONE
from bbsarray._kernels.packed.intrinsics import trailing_zeros


@helper
def _add(tree: np.ndarray, bit: int) -> None:
    """Set the leaf `bit` and all its ancestors."""
    while bit >= 0:
        tree[bit >> 6] |= ONE << np.uint64(bit & 63)
        bit = (bit >> 6) - 1


@helper
def _remove(tree: np.ndarray, bit: int) -> None:
    """Clear the leaf `bit`, and those of its ancestors that have no other."""
    while bit >= 0:
        tree[bit >> 6] &= ~(ONE << np.uint64(bit & 63))
        bit = -1 if tree[bit >> 6] else (bit >> 6) - 1


@helper
def _lowest(tree: np.ndarray, first_leaf: int) -> int:
    """The lowest set bit from `first_leaf` on, in a 64-ary tree of bits that has one."""
    bit = -1
    while bit < first_leaf:
        bit = 64 * (bit + 1) + trailing_zeros(tree[bit + 1])
    return bit


@helper
def _pass_colour(trees: np.ndarray, first_leaf: int, end: int, cell: int) -> int:
    """Pass a box of the colour `cell`. Return the lowest seat that had a smaller letter, or `end`.

    Each carrier puts down the first letter that it has in the order `cell` − 1, ..., 0, and then
    from the top. So the letter that a carrier puts down moves on to the seat of the letter that
    a larger carrier prefers, and `cell` takes the first seat.
    """
    letter, vacated, smaller = cell, end, end
    while vacated > first_leaf:
        letter = (letter if letter > 0 else len(trees)) - 1
        seat = _lowest(trees[letter], first_leaf)
        if seat < vacated:
            _remove(trees[letter], seat)
            _add(trees[letter], vacated)
            vacated = seat
            smaller = seat if letter < cell else smaller
    _add(trees[cell], first_leaf)
    return smaller


@helper
def _remove_lowest(tree: np.ndarray, first_leaf: int, end: int, seats: np.ndarray) -> None:
    """Move the lowest leaves of `tree` into `seats`. Where too few are left, write `end`."""
    for number in range(len(seats)):
        seats[number] = _lowest(tree, first_leaf)
        if seats[number] < end:
            _remove(tree, seats[number])


@kernel
def seat_gains(
    cells: ReadonlyByte2D, seats: Byte2D, letters: int, box: int, cuts: Int1D
) -> np.ndarray:
    """The energy gains E_k − E_{k−1} over (row, k − 1, part). Each row's parts meet at its `cuts`.

    `seats` holds the letters that enter, over (row, seat), and is overwritten by those that leave.
    """
    count, first_leaf, leaves = seats.shape[1], np.int64(0), 64
    while leaves <= count:
        first_leaf, leaves = first_leaf + leaves, 64 * leaves
    # Every tree has this leaf after the last seat, so none is ever empty.
    end = first_leaf + count
    gains, moved = np.zeros((len(cells), count + 1, 2), np.int64), np.empty(box, np.int64)
    for row in range(len(cells)):
        trees = np.zeros((letters, (end >> 6) + 1), np.uint64)
        for letter in range(letters):
            _add(trees[letter], end)
        for seat in range(count):
            _add(trees[seats[row, seat]], first_leaf + seat)

        for site in range(cells.shape[1]):
            cell, part = np.int64(cells[row, site]), 0 if site < cuts[row] else 1
            if box == 1:
                gains[row, _pass_colour(trees, first_leaf, end, cell) - first_leaf, part] += 1
                continue
            # The box's balls take the lowest free seats, and its room the lowest balls.
            _remove_lowest(trees[0], first_leaf, end, moved[:cell])
            _remove_lowest(trees[1], first_leaf, end, moved[cell:])
            for number in range(box):
                _add(trees[1 if number < cell else 0], moved[number])
                gains[row, moved[number] - first_leaf, part] += 1 if number < cell else 0

        for letter in range(letters):
            leaf = _lowest(trees[letter], first_leaf)
            while leaf < end:
                seats[row, leaf - first_leaf] = letter
                _remove(trees[letter], leaf)
                leaf = _lowest(trees[letter], first_leaf)
    return gains[:, :count]
