"""The automaton of `gas_grammar`, run a word of sites at a time.

Outside solitons larger than `MASK_SIZES` its stack fits in two masks, because a nested soliton is
smaller than the label that it follows. Bit k − 1 of `pending` is a label k that is not finished,
the lowest being the current one. Bit k − 1 of `turns` is a k-soliton in its first half. The masks
are the faster form. Both forms are empty at a record, so that is where one takes over.
"""

from typing import NamedTuple

import numpy as np

from bbsarray._kernels.jit import helper
from bbsarray._kernels.packed.bits import ONE, ZERO, low_bits
from bbsarray._kernels.packed.intrinsics import LANES, popcount, store_lanes
from bbsarray._kernels.samplers.gas_grammar import GUIDE_BITS, Grammar, advance, size_from
from bbsarray._kernels.samplers.random import first_above, random_lanes

MASK_SIZES = 63

KEY, WRITTEN, PENDING, TURNS, NODE, DEPTH = range(6)


class Stream(NamedTuple):
    """Sites and their records, written as far as they are needed."""

    values: np.ndarray
    records: np.ndarray
    stack: np.ndarray
    state: np.ndarray
    randoms: np.ndarray
    trace: np.ndarray


@helper
def new_streams(count: int, sites: int, grammar: Grammar) -> Stream:
    """Several streams, each a row of every array."""
    return Stream(
        np.empty((count, sites >> 6), np.uint64),
        np.empty((count, sites >> 6), np.uint64),
        np.empty((count, len(grammar.thresholds) + 2), np.int64),
        np.empty((count, 6), np.int64),
        np.empty((count, 64), np.uint64),
        np.empty((count, 128), np.int64),
    )


@helper
def one_of(streams: Stream, row: int) -> Stream:
    values, records, stack, state, randoms, trace = streams
    return Stream(values[row], records[row], stack[row], state[row], randoms[row], trace[row])


@helper
def resume(stream: Stream, key: np.uint64, written: int, node: int, depth: int) -> None:
    """Go on after `written` sites, from `node` and the stream's stack."""
    state = stream.state
    state[KEY], state[WRITTEN], state[NODE], state[DEPTH] = key, written, node, depth
    state[PENDING] = state[TURNS] = 0


@helper
def extend(stream: Stream, words: int, grammar: Grammar) -> None:
    """Write at least the first `words` words."""
    values, records, stack, state, randoms, trace = stream
    thresholds, guide, size_bits = grammar.thresholds, grammar.guide, grammar.size_bits
    key, written = np.uint64(state[KEY]), state[WRITTEN]
    node, depth, pending, turns = state[NODE], state[DEPTH], state[PENDING], state[TURNS]
    for index in range(written >> 6, words):
        for lane in range(0, 64, LANES):
            store_lanes(randoms, lane, random_lanes(key, 64 * index + lane))
        first = site = written & 63
        value = record = ZERO
        if depth == 0:
            entry = ZERO - np.uint64(popcount(np.uint64(turns)) & 1)
            site = 64
            for bit in range(np.uint64(first), np.uint64(64)):
                size = size_bits[randoms[bit] >> np.uint64(64 - GUIDE_BITS)]
                if size < 0:
                    smaller = first_above(thresholds, randoms[bit])
                    if MASK_SIZES <= smaller < len(thresholds) and pending == 0:
                        site = np.int64(bit)
                        break
                    size = 1 << smaller if smaller < min(len(thresholds), MASK_SIZES) else 0
                lowered = pending - 1
                inserted = size & ~pending & lowered
                # The value changes where a soliton begins or turns.
                change = inserted | (turns & ~lowered)
                trace[bit], trace[bit + np.uint64(64)] = change, pending
                turns ^= change & -change
                pending = lowered + 2 * inserted if change else pending & lowered
            changes, record = _read_trace(trace)
            traced = low_bits(site) & ~low_bits(first)
            value, record = (_running_parity(changes & traced) ^ entry) & traced, record & traced
        for bit in range(np.uint64(site), np.uint64(64)):
            earlier = depth
            node, depth = advance(node, depth, size_from(randoms[bit], thresholds, guide), stack)
            value |= np.uint64(node & 1) << bit
            record |= np.uint64(depth | earlier == 0) << bit
        values[index] = value | (values[index] & low_bits(first))
        records[index] = record | (records[index] & low_bits(first))
        written = 64 * (index + 1)
    state[WRITTEN], state[NODE], state[DEPTH] = written, node, depth
    state[PENDING], state[TURNS] = pending, turns


@helper
def _read_trace(trace: np.ndarray) -> tuple[np.uint64, np.uint64]:
    """The changes of value and the records. As a loop of its own, it is vectorised."""
    changes = records = ZERO
    for bit in range(64):
        changes |= np.uint64(trace[bit] != 0) << np.uint64(bit)
        records |= np.uint64(trace[bit] | trace[64 + bit] == 0) << np.uint64(bit)
    return changes, records


@helper
def _running_parity(word: np.uint64) -> np.uint64:
    for level in range(6):
        word ^= word << (ONE << np.uint64(level))
    return word
