"""A soliton gas as a pushdown automaton that writes one site a step, or a word of sites.

After a site with seat label m (above every size for a record), a size k is drawn with chance
q_k (1 − q_1) ... (1 − q_{k−1}). If k < m, a k-soliton follows: k sites of the other value and k
of the same, labelled 1, ..., k twice over, each followed by its own insertions. Its last site
stands in for the site before the soliton, so that site is pushed on a stack and written again.

A *node* packs a site of a soliton: its label, the last label of its half, whether that half is
the final one, and its value.

Outside solitons larger than `MASK_SIZES` its stack fits in two masks, because a nested soliton is
smaller than the label that it follows. Bit k − 1 of `pending` is a label k that is not finished,
the lowest being the current one. Bit k − 1 of `turns` is a k-soliton in its first half. The masks
are the faster form. Both forms are empty at a record, so that is where one takes over.
"""

from typing import NamedTuple

import numpy as np

from bbsarray._kernels.jit import Float1D, Int1D, Int2D, Word1D, Word2D, helper
from bbsarray._kernels.packed.bits import FULL, ONE, ZERO, low_bits, running_parity
from bbsarray._kernels.packed.intrinsics import popcount
from bbsarray._kernels.packed.vectors import LANES, load_lanes, splat, store_lanes
from bbsarray._kernels.samplers import random

GUIDE_BITS = 10

# The lowest bit of each field of a node, and all bits of the field for the last label.
_VALUE, _FINAL, _LAST, _LABEL = 1, 2, 1 << 2, 1 << 32
_LAST_BITS = _LABEL - _LAST

MASK_SIZES = 63

# The entries of a stream's `status`: its key, the number of sites written, the two masks, and the
# node and the depth of the stack. The depth is 0 while the masks are in use.
KEY, WRITTEN, PENDING, TURNS, NODE, DEPTH = range(6)
# In `extend_together`, `lanes` lies over (field, stream). The fields are the first four of those
# entries, and then the word of values and the word of records that were written last.
_VALUES, _RECORDS = 4, 5


class Grammar(NamedTuple):
    """The tables from which the sizes of solitons are drawn."""

    thresholds: Word1D  # at k − 1, the chance of a size up to k, in units of 2**-64
    guide: Int1D  # the size that the top bits of a random word imply, or 0 if they do not
    size_bits: Int1D  # the same as bit k − 1 for size k, 0 for none, or −1 if it is not known
    marks: Float1D  # at k, 1 + the mean number of sites inside a soliton of size up to k
    half_length: Float1D  # at k, the mean number of sites that the labels 1 to k grow into


@helper
def record_node(grammar: Grammar) -> int:
    """The node of a record: an empty box whose label is above every size."""
    return (len(grammar.thresholds) + 1) * _LABEL


@helper
def size_from(word: np.uint64, thresholds: np.ndarray, guide: np.ndarray) -> int:
    """The soliton size that a random `word` draws. The largest size plus 1 means no soliton."""
    size = guide[word >> np.uint64(64 - GUIDE_BITS)]
    return size if size else random.first_above(thresholds, word) + 1


@helper
def _first_node(size: int, parent: int) -> int:
    """The node of the first site of a soliton of `size`, inserted after the node `parent`."""
    # The second half leaves out its last site, so a 1-soliton has only a first half.
    final = _FINAL if size == 1 else 0
    return _LABEL + size * _LAST + final + (~parent & _VALUE)


@helper
def _second_half(node: int) -> int:
    """The node that starts the second half of the soliton whose first half holds `node`.

    It has the label 1, the other value, and a last label that is smaller by 1.
    """
    return ((node & (_LABEL - 1)) ^ _VALUE) + (_LABEL - _LAST + _FINAL)


@helper
def _mask(condition: bool) -> np.int64:
    """All bits if `condition` holds, and else none."""
    return -np.int64(condition)


@helper
def _choose(mask: int, if_set: int, otherwise: int) -> int:
    """`if_set` if `mask` is all ones, and `otherwise` if it is zero, without a branch."""
    return otherwise ^ (mask & (otherwise ^ if_set))


@helper
def advance(node: int, depth: int, size: int, stack: np.ndarray) -> tuple[int, int]:
    """The node that follows `node` when `size` is drawn, and the new `depth` of `stack`.

    The choices are random, so they are made with masks: a branch would often be mispredicted.
    """
    label = node >> 32
    parent = stack[np.uint64(depth)]
    stack[np.uint64(depth + 1)] = node
    inserts = _mask(size < label)
    ends_half = _mask(label * _LAST == node & _LAST_BITS)
    is_final = _mask(node & _FINAL != 0)

    next_label = node + (_LABEL if depth else 0)
    after_half = _choose(is_final, parent, _second_half(node))
    following = _choose(
        inserts, _first_node(size, node), _choose(ends_half, after_half, next_label)
    )
    pops = ends_half & is_final
    return following, _choose(inserts, depth + 1, _choose(pops, depth - 1, depth))


@helper
def write_to_mark(
    key: np.uint64, grammar: Grammar, stack: np.ndarray, values: np.ndarray
) -> tuple[int, int, int]:
    """Write an excursion, biased by its length, up to a uniformly chosen site: the *mark*.

    The mark lies in what the *target* node grows into. When the target would be done, the mark is
    either the site just written or in one more soliton, one of whose nodes is the next target.
    Return the mark's node, depth and index, which is −1 if `values` is too short.
    """
    node = target = record_node(grammar)
    depth = target_depth = 0
    for index in range(64 * len(values)):
        earlier = values[index >> 6] if index & 63 else np.uint64(0)
        values[index >> 6] = earlier | (np.uint64(node & _VALUE) << np.uint64(index & 63))
        size = size_from(random.random_word(key, 3 * index), grammar.thresholds, grammar.guide)
        label = node >> 32
        if node == target and depth == target_depth and size >= label:
            weight = random.random_fraction(key, 3 * index + 1) * grammar.marks[label - 1]
            size = random.first_above(grammar.marks, weight)
            if size == 0:
                return node, depth, index
            target, target_depth = _first_node(size, node), depth + 1
            first_half, second_half = grammar.half_length[size], grammar.half_length[size - 1]
            weight = random.random_fraction(key, 3 * index + 2) * (first_half + second_half)
            if weight < second_half:
                target = _second_half(target)
            else:
                weight -= second_half
            target += (min(random.first_above(grammar.half_length, weight), size) - 1) * _LABEL
        node, depth = advance(node, depth, size, stack)
    return node, depth, -1


class Stream(NamedTuple):
    """Sites and their records, written as far as they are needed."""

    values: Word2D  # packed sites
    records: Word2D  # packed likewise
    stack: Int2D
    status: Int2D
    # Working space, with an entry for each site of the current word:
    randoms: Word2D  # its random word
    changes: Int2D  # not 0 if the value changes there
    pendings: Int2D  # the mask `pending` before it


def new_streams(count: int, sites: int, grammar: Grammar) -> Stream:
    """`count` streams with room for `sites` sites each, along the first axis of every array."""
    return Stream(
        values=np.empty((count, sites >> 6), np.uint64),
        records=np.empty((count, sites >> 6), np.uint64),
        stack=np.empty((count, len(grammar.thresholds) + 2), np.int64),
        status=np.empty((count, DEPTH + 1), np.int64),
        randoms=np.empty((count, 64), np.uint64),
        changes=np.empty((count, 64), np.int64),
        pendings=np.empty((count, 64), np.int64),
    )


@helper
def one_of(streams: Stream, i: int) -> Stream:
    """Stream `i` of those that `new_streams` made."""
    values, records, stack, status, randoms, changes, pendings = streams
    return Stream(values[i], records[i], stack[i], status[i], randoms[i], changes[i], pendings[i])


@helper
def resume(stream: Stream, key: np.uint64, written: int, node: int, depth: int) -> None:
    """Set the status of `stream` so that `extend` continues from `node`, after `written` sites."""
    status = stream.status
    status[KEY], status[WRITTEN], status[NODE], status[DEPTH] = key, written, node, depth
    status[PENDING] = status[TURNS] = 0


@helper
def extend(stream: Stream, words: int, grammar: Grammar) -> None:
    """Write further sites and records of `stream`, until it has at least `words` words."""
    values, records, stack, status, randoms, changes, pendings = stream
    thresholds, guide, size_bits = grammar.thresholds, grammar.guide, grammar.size_bits
    key, written = np.uint64(status[KEY]), status[WRITTEN]
    node, depth, pending, turns = status[NODE], status[DEPTH], status[PENDING], status[TURNS]
    for index in range(written >> 6, words):
        for offset in range(0, 64, LANES):
            store_lanes(randoms, offset, random.random_lanes(key, 64 * index + offset))
        # The masks write the bits from `first` to before `site`, and the stack writes the rest.
        first = site = written & 63
        value = record = ZERO
        if depth == 0:
            # Each soliton that is in its first half has inverted the value once.
            entry = FULL if popcount(np.uint64(turns)) & 1 else ZERO
            site = 64
            for bit in range(np.uint64(first), np.uint64(64)):
                size = size_bits[randoms[bit] >> np.uint64(64 - GUIDE_BITS)]
                if size < 0:
                    smaller = random.first_above(thresholds, randoms[bit])
                    if MASK_SIZES <= smaller < len(thresholds) and pending == 0:
                        site = np.int64(bit)
                        break
                    size = 1 << smaller if smaller < min(len(thresholds), MASK_SIZES) else 0
                # Subtracting 1 clears the current label's bit, and sets the smaller labels'.
                lowered = pending - 1
                inserted = size & ~pending & lowered
                # The value changes where a soliton begins or turns.
                change = inserted | (turns & ~lowered)
                changes[bit], pendings[bit] = change, pending
                turns ^= change & -change
                pending = lowered + 2 * inserted if change else pending & lowered
            changed, record = _pack_flags(changes, pendings)
            by_masks = low_bits(site) & ~low_bits(first)
            value = (running_parity(changed & by_masks) ^ entry) & by_masks
            record &= by_masks
        for bit in range(np.uint64(site), np.uint64(64)):
            earlier = depth
            node, depth = advance(node, depth, size_from(randoms[bit], thresholds, guide), stack)
            value |= np.uint64(node & 1) << bit
            record |= np.uint64(depth == 0 and earlier == 0) << bit
        values[index] = value | (values[index] & low_bits(first))
        records[index] = record | (records[index] & low_bits(first))
        written = 64 * (index + 1)
    status[WRITTEN], status[NODE], status[DEPTH] = written, node, depth
    status[PENDING], status[TURNS] = pending, turns


@helper
def _pack_flags(changes: np.ndarray, pendings: np.ndarray) -> tuple[np.uint64, np.uint64]:
    """Two words with a bit for each of 64 sites: where the value changes, and where a record is.

    The arguments are those fields of `Stream`. This loop stands alone so that it is vectorised.
    """
    changed = records = ZERO
    for bit in range(64):
        changed |= np.uint64(changes[bit] != 0) << np.uint64(bit)
        records |= np.uint64((changes[bit] | pendings[bit]) == 0) << np.uint64(bit)
    return changed, records


@helper
def extend_together(streams: Stream, words: int, grammar: Grammar) -> None:
    """Add `words` words to each stream, or stop early at a soliton too large for the masks.

    This is `extend` for `LANES` streams at once. Each must end a word, with an empty stack.
    """
    thresholds, size_bits = grammar.thresholds, grammar.size_bits
    # The working space of `extend` is free meanwhile.
    sizes, lanes = streams.randoms.reshape(-1), streams.changes.reshape((64, LANES))
    for lane in range(LANES):
        for field in range(_VALUES):
            lanes[field, lane] = streams.status[lane, field]
        lanes[_VALUES, lane] = popcount(lanes[TURNS, lane]) & 1
    keys, one, zero, top = load_lanes(lanes, KEY * LANES), splat(ONE), splat(ZERO), splat(63)
    counters = keys + load_lanes(lanes, WRITTEN * LANES) * splat(random.GAMMA)
    pending, turns = load_lanes(lanes, PENDING * LANES), load_lanes(lanes, TURNS * LANES)
    value = load_lanes(lanes, _VALUES * LANES)
    for _ in range(words):
        for bit in range(64):
            store_lanes(sizes, bit * LANES, random.mix_lanes(random.mix_lanes(counters) ^ keys))
            counters = counters + splat(random.GAMMA)
        for index in range(64 * LANES):
            word = sizes[index]
            sizes[index] = size = size_bits[word >> np.uint64(64 - GUIDE_BITS)]
            if size < 0:
                smaller = random.first_above(thresholds, word)
                if MASK_SIZES <= smaller < len(thresholds):
                    return
                sizes[index] = 1 << smaller if smaller < len(thresholds) else 0
        # The loop of `extend`, without its branch.
        values = records = zero
        for bit in range(64):
            lowered = pending - one
            inserted = load_lanes(sizes, bit * LANES) & ~pending & lowered
            change = inserted | (turns & ~lowered)
            # `change` is below 2**63, so its negative has the top bit set unless it is 0.
            negated = zero - change
            changed = negated >> top
            # A record has nothing pending (`lowered` is then negative) and no change.
            records = records | ((lowered & ~negated) >> top << splat(bit))
            value = value ^ changed
            values = values | (value << splat(bit))
            turns = turns ^ (change & negated)
            pending = (lowered + inserted + inserted) & (pending | (zero - changed))
        store_lanes(lanes, PENDING * LANES, pending)
        store_lanes(lanes, TURNS * LANES, turns)
        store_lanes(lanes, _VALUES * LANES, values)
        store_lanes(lanes, _RECORDS * LANES, records)
        for lane in range(LANES):
            index = streams.status[lane, WRITTEN] >> 6
            streams.values[lane, index] = lanes[_VALUES, lane]
            streams.records[lane, index] = lanes[_RECORDS, lane]
            streams.status[lane, WRITTEN] += 64
            streams.status[lane, PENDING] = lanes[PENDING, lane]
            streams.status[lane, TURNS] = lanes[TURNS, lane]
