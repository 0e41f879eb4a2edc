"""Two-state Markov chains, 512 sites at once.

Each site has a uniform U. It holds a ball if U < p01 after an empty box, or U < p11 after a ball.
A U outside the interval between the two *forces* the site whatever came before. A U inside it
copies the site before (p01 < p11) or flips it. Bernoulli is the chain that forces every site.
The chances `p01` and `p11` are in units of 2**-64.
"""

import numpy as np

from bbsarray._kernels.jit import helper, kernel
from bbsarray._kernels.packed.bits import FULL, ONE, ZERO, low_bits
from bbsarray._kernels.packed.intrinsics import LANES, any_bit, popcount, splat, store_lanes
from bbsarray._kernels.samplers.random import GAMMA, mix_lanes, random_lanes, random_word

_ODD_SITES = np.uint64(0xAAAAAAAAAAAAAAAA)
_TOP = np.uint64(63)
_BLOCK = 64 * LANES


@helper
def _compare(key: np.uint64, word: int, p01: np.uint64, p11: np.uint64, below: np.ndarray) -> None:
    """Fill `below` with `LANES` words of U < p01 from `word` on, then as many of U < p11.

    The bits of U are drawn from the top, and only until every comparison is decided.
    """
    state = random_lanes(key, word)
    below01 = below11 = splat(ZERO)
    tied01 = tied11 = splat(FULL)
    while (p01 | p11) and any_bit(tied01 | tied11):
        state = state + splat(GAMMA)
        digits = mix_lanes(state)
        digit01, digit11 = splat(ZERO - (p01 >> _TOP)), splat(ZERO - (p11 >> _TOP))
        below01 = below01 | (tied01 & digit01 & ~digits)
        below11 = below11 | (tied11 & digit11 & ~digits)
        tied01 = tied01 & ~(digits ^ digit01)
        tied11 = tied11 & ~(digits ^ digit11)
        p01, p11 = p01 << ONE, p11 << ONE
    store_lanes(below, 0, below01)
    store_lanes(below, LANES, below11)


@helper
def _follow(below01: np.uint64, below11: np.uint64, flips: bool, entry: np.uint64) -> np.uint64:
    """The 64 sites that follow a site with the value `entry`."""
    # Inverting every other site turns flips into copies, which an addition carries along.
    inverted = _ODD_SITES if flips else ZERO
    copied = below01 ^ below11
    raised = (below01 ^ inverted) & ~copied
    carries = ((raised | copied) + raised + (entry ^ (inverted >> _TOP))) ^ copied
    return (raised | (copied & carries)) ^ inverted


@helper
def _entry(
    key: np.uint64, word: int, p01: np.uint64, p11: np.uint64, below: np.ndarray
) -> np.uint64:
    """The site just before `word`, found by looking back for a forced site."""
    while p01 != p11:
        word -= LANES
        _compare(key, word, p01, p11, below)
        for lane in range(LANES - 1, -1, -1):
            # The words in between change nothing: they hold 64 copies or 64 flips.
            if below[lane] ^ below[LANES + lane] != FULL:
                return _follow(below[lane], below[LANES + lane], p01 > p11, ZERO) >> _TOP
    return ZERO


@helper
def _fill(
    key: np.uint64,
    start: int,
    p01: np.uint64,
    p11: np.uint64,
    entry: np.uint64,
    below: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` from the site `start` on, given the site before the word that holds `start`."""
    shift = np.uint64(start & 63)
    previous = entry << _TOP
    for block in range(0, len(out) + 1, LANES):
        _compare(key, (start >> 6) + block, p01, p11, below)
        for lane in range(min(LANES, len(out) + 1 - block)):
            word = below[lane]
            if p01 != p11:
                word = _follow(word, below[LANES + lane], p01 > p11, previous >> _TOP)
            if block + lane:
                out[block + lane - 1] = (previous >> shift) | (word << ONE << (_TOP - shift))
            previous = word


@kernel
def draw_chain(
    keys: np.ndarray, start: int, sites: int, p01: np.uint64, p11: np.uint64, words: np.ndarray
) -> None:
    """The stationary chain on `sites` sites from `start` on, one row a key."""
    below = np.empty(2 * LANES, np.uint64)
    for row in range(len(keys)):
        entry = _entry(keys[row], start >> 6, p01, p11, below)
        _fill(keys[row], start, p01, p11, entry, below, words[row])
        words[row, -1] &= low_bits(((sites - 1) & 63) + 1)


@kernel
def draw_cycle(
    keys: np.ndarray, sites: int, p01: np.uint64, p11: np.uint64, words: np.ndarray
) -> None:
    """Rings with cyclic weights: start from a fair coin, and retry until the chain ends on it."""
    below = np.empty(2 * LANES, np.uint64)
    last = (sites - 1) & 63
    for row in range(len(keys)):
        attempt = 0
        while True:
            entry = random_word(keys[row], attempt) & ONE
            key = random_word(keys[row], attempt + 1)
            _fill(key, np.int64(0), p01, p11, entry, below, words[row])
            if (words[row, -1] >> np.uint64(last)) & ONE == entry:
                break
            attempt += 2
        words[row, -1] &= low_bits(last + 1)


@helper
def _has_record_at_origin(
    key: np.uint64, p01: np.uint64, p11: np.uint64, bound: int, below: np.ndarray, block: np.ndarray
) -> bool:
    """Whether every stretch that ends at site 0 has more empty boxes than balls."""
    start, surplus = 1, np.int64(0)
    while surplus <= bound:
        start -= _BLOCK
        _fill(key, start, p01, p11, _entry(key, start >> 6, p01, p11, below), below, block)
        for index in range(LANES - 1, -1, -1):
            if surplus > 64:
                surplus += 64 - 2 * popcount(block[index])
                continue
            for bit in range(63, -1, -1):
                surplus += 1 - 2 * np.int64((block[index] >> np.uint64(bit)) & ONE)
                if surplus <= 0:
                    return False
    return True


@kernel
def find_palm_keys(
    keys: np.ndarray, p01: np.uint64, p11: np.uint64, bound: int, found: np.ndarray
) -> None:
    """For each key, the first one derived from it whose chain has a record at site 0.

    The chance of a load above `bound` must be negligible.
    """
    below = np.empty(2 * LANES, np.uint64)
    block = np.empty(LANES, np.uint64)
    for row in range(len(keys)):
        attempt = 0
        while True:
            found[row] = random_word(keys[row], attempt)
            if _has_record_at_origin(found[row], p01, p11, bound, below, block):
                break
            attempt += 1
