"""From masks of the slots to ζ, to the site of each slot, and to the slot of each site.

Among the (k − 1)-slots, the k-slot i is followed by 2 ζ_k(i) sites that are not k-slots, and by
one more where the next k-slot holds the other value. So ζ is read from the gaps of a mask.

In each kernel, `last_slots` has for each row the number of the last slot left of its mask.
"""

from bbsarray._kernels.jit import Int1D, Int2D, Word2D, kernel
from bbsarray._kernels.packed.bits import ONE, bit_at
from bbsarray._kernels.packed.intrinsics import trailing_zeros


@kernel
def add_gaps(masks: Word2D, lengths: Int1D, last_slots: Int1D, out: Int2D) -> None:
    """Add to `out[row, slot]` the unset bits up to the next slot. Slots outside are dropped."""
    for row in range(len(masks)):
        slot, last, target = last_slots[row], -1, out[row]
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
def write_sites(masks: Word2D, labels: Int1D, last_slots: Int1D, out: Int2D) -> None:
    """Write each slot's site to `out`, over (row, slot). Bit 0 of a mask is the site `labels`."""
    for row in range(len(masks)):
        slot = last_slots[row]
        for index in range(masks.shape[1]):
            rest = masks[row, index]
            while rest:
                slot += 1
                if 0 <= slot < out.shape[1]:
                    out[row, slot] = labels[row] + 64 * index + trailing_zeros(rest)
                rest &= rest - ONE


@kernel
def write_indices(
    masks: Word2D, lengths: Int1D, starts: Int1D, last_slots: Int1D, out: Int2D
) -> None:
    """Write to `out[row, starts[row]:]` the number of the last slot at or before each site."""
    for row in range(len(masks)):
        mask, target, slot = masks[row], out[row, starts[row] :], last_slots[row]
        for site in range(lengths[row]):
            slot += bit_at(mask, site)
            target[site] = slot
