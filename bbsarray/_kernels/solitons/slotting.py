"""Slots as masks, and the words that a slot decomposition stands for.

Among the (k − 1)-slots, the k-slot i is followed by 2 ζ_k(i) sites that are no k-slots, and by
one more where the next k-slot holds the other value. So ζ is read from the gaps of a mask, and
put back by opening those gaps.
"""

import numpy as np

from bbsarray._kernels.jit import kernel
from bbsarray._kernels.packed.bits import ONE, bit_at
from bbsarray._kernels.packed.intrinsics import trailing_zeros


@kernel
def add_gaps(masks: np.ndarray, lengths: np.ndarray, places: np.ndarray, out: np.ndarray) -> None:
    """Add each unset bit to the slot before it. The slot that is open on entry is at `places`."""
    for row in range(len(masks)):
        slot, last, target = places[row], -1, out[row]
        if slot >= len(target) or slot + lengths[row] < 0:
            continue
        for index in range((lengths[row] + 63) >> 6):
            rest = masks[row, index]
            while rest:
                site = 64 * index + trailing_zeros(rest)
                if 0 <= slot < len(target):
                    target[slot] += site - last - 1
                slot, last, rest = slot + 1, site, rest & (rest - ONE)
        if 0 <= slot < len(target):
            target[slot] += lengths[row] - last - 1


@kernel
def write_sites(masks: np.ndarray, labels: np.ndarray, places: np.ndarray, out: np.ndarray) -> None:
    """Write the label of each set bit, after `places`. Bit 0 of a row has its one of `labels`."""
    for row in range(len(masks)):
        slot = places[row]
        for index in range(masks.shape[1]):
            rest = masks[row, index]
            while rest:
                slot += 1
                if 0 <= slot < out.shape[1]:
                    out[row, slot] = labels[row] + 64 * index + trailing_zeros(rest)
                rest &= rest - ONE


@kernel
def write_indices(
    masks: np.ndarray, lengths: np.ndarray, starts: np.ndarray, places: np.ndarray, out: np.ndarray
) -> None:
    """Write at each site `places` plus the number of set bits up to it."""
    for row in range(len(masks)):
        mask, target, slot = masks[row], out[row, starts[row] :], places[row]
        for site in range(lengths[row]):
            slot += bit_at(mask, site)
            target[site] = slot


@kernel
def expand(sizes: np.ndarray, slots: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, int]:
    """The word with `counts` solitons of `sizes` in `slots`, sorted by falling size and by slot.

    Return its sites, which begin and end with a 0, and the first one's distance from slot 0.
    """
    word, first, entry = np.zeros(1, np.uint8), 0, 0
    for size in range(sizes[0] if len(sizes) else 0, 0, -1):
        end, added = entry, 0
        while end < len(sizes) and sizes[end] == size:
            added, end = added + 2 * counts[end], end + 1
        for index in range(1, len(word)):
            added += word[index] != word[index - 1]
        low, high = first, first + len(word)
        if end > entry:
            low, high = min(low, slots[entry]), max(high, slots[end - 1] + 1)
        longer, site, origin = np.empty(high - low + added, np.uint8), 0, 0
        for slot in range(low, high):
            index = slot - first
            value = word[index] if 0 <= index < len(word) else 0
            following = word[index + 1] if 0 <= index + 1 < len(word) else 0
            length = 1 + (value != following)
            if entry < end and slots[entry] == slot:
                length, entry = length + 2 * counts[entry], entry + 1
            origin = site if slot == 0 else origin
            for step in range(length):
                longer[site + step] = value ^ (step & 1)
            site += length
        word, first = longer, -origin
    return word, first
