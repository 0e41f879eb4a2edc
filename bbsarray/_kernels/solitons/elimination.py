"""The 10-elimination on the edges of a row's runs.

A round takes one site from every run but the first, so edge j moves j sites to the left. Two edges
that meet are a soliton: its size is the round, and its rigging the place where they meet. Rounds in
which no run ends are taken together, so the work is bounded by the number of balls.
"""

import math
from typing import NamedTuple

import numpy as np

from bbsarray._kernels.jit import helper, kernel
from bbsarray._kernels.packed.bits import append_bits, empty_words, low_bits
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.packed.runs import edges_of

ALL_ROUNDS = 2**62


class Elimination(NamedTuple):
    """The edges that are left, and the increasing riggings of each soliton size that is gone.

    `kept` is the number of sites that are left of those before a mark, if each run is taken to
    lose its first sites. `kept_at` is that number after the round of each size.
    """

    edges: np.ndarray
    sizes: list[int]
    riggings: list[np.ndarray]
    kept: int
    kept_at: list[int]


def eliminate(words: np.ndarray, rounds: int = ALL_ROUNDS, mark: int = 0) -> Elimination:
    edges, levels, riggings, kept = _eliminate(edges_of(words), rounds, mark)
    sizes, stops, kept_at = levels.tolist()
    parts = [riggings[start:stop] for start, stop in zip([0, *stops], stops, strict=False)]
    return Elimination(edges, sizes, parts, kept, kept_at)


@kernel
def _eliminate(
    edges: np.ndarray, rounds: int, mark: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    count = len(edges)
    # Different sizes 1, 2, ..., n need n (n + 1) / 2 balls.
    most_sizes = int(math.sqrt(2 * (edges[-1] - edges[0]))) + 1 if count else 0
    levels, riggings = np.empty((3, most_sizes), np.int64), np.empty(count // 2, np.int64)
    done = level = found = 0
    while count and done < rounds:
        step = rounds - done
        for index in range(1, count):
            step = min(step, edges[index] - edges[index - 1])
        kept = lost = 0
        for index in range(count):
            lost += min(max(mark - edges[index], 0), step)
            edge = edges[index] - index * step
            if kept and edges[kept - 1] == edge:
                riggings[found] = edge
                found, kept = found + 1, kept - 1
            else:
                edges[kept] = edge
                kept += 1
        done, mark = done + step, mark - lost
        if kept < count:
            levels[0, level], levels[1, level], levels[2, level] = done, found, mark
            level += 1
        count = kept
    return edges[:count], levels[:, :level], riggings[:found], mark


def removed_sites(block: PackedBlock, rounds: int) -> PackedBlock:
    """The sites that the first `rounds` rounds remove."""
    masks = empty_words(block.rows, block.width)
    _mark_removed(block.words, block.lengths, rounds, masks)
    return block._replace(words=masks)


@helper
def _set_bits(words: np.ndarray, start: int, stop: int) -> None:
    for site in range(start, stop, 64):
        append_bits(words, site, low_bits(stop - site))


@kernel
def _mark_removed(words: np.ndarray, lengths: np.ndarray, rounds: int, masks: np.ndarray) -> None:
    """Match balls and empty boxes like brackets. A pair goes one round after all that it holds."""
    for row in range(len(words)):
        edges, mask = edges_of(words[row]), masks[row]
        # Each run with unmatched balls: where they start and stop, and the last round after them.
        waiting = np.empty((len(edges) // 2, 3), np.int64)
        top = -1
        for index in range(0, len(edges), 2):
            top += 1
            waiting[top, 0], waiting[top, 1], waiting[top, 2] = edges[index], edges[index + 1], 0
            site = edges[index + 1]
            end = edges[index + 2] if index + 2 < len(edges) else 2 * lengths[row]
            while top >= 0 and site < end:
                start, stop, inner = waiting[top, 0], waiting[top, 1], waiting[top, 2]
                pairs = min(stop - start, end - site)
                gone = min(max(rounds - inner, 0), pairs)
                _set_bits(mask, stop - gone, stop)
                _set_bits(mask, site, min(site + gone, lengths[row]))
                site += pairs
                waiting[top, 1], waiting[top, 2] = stop - pairs, inner + pairs
                if stop - pairs == start:
                    top -= 1
                    if top >= 0:
                        waiting[top, 2] = max(waiting[top, 2], inner + pairs)
