"""Two-state Markov chains, 512 sites at once.

Each site has a uniform U. It holds a ball if U < p01 after an empty box, or U < p11 after a ball.
A U outside the interval between the two *forces* the site whatever came before. A U inside it
copies the site before (p01 < p11) or flips it. Bernoulli is the chain that forces every site.
The chances `p01` and `p11` are in units of 2**-64.

The 64 uniforms of a word of sites come from one *seed*, which depends on the row's key and the
word's index alone. So the words of many short rows can lie end to end in one `scratch` array, and
fill the lanes together. The *entry* of a word is the value of the site just before it.
"""

import numpy as np

from bbsarray._kernels.jit import Word1D, Word2D, helper, kernel
from bbsarray._kernels.packed.bits import FULL, LAST_BIT, ODD_SITES, ONE, ZERO, low_bits
from bbsarray._kernels.packed.intrinsics import popcount
from bbsarray._kernels.packed.vectors import LANES, any_bit, load_lanes, splat, store_lanes
from bbsarray._kernels.samplers.random import GAMMA, mix_lanes, random_lanes, random_word

# So many digits usually decide 512 comparisons. Drawing them all saves a mispredicted branch.
_SURE_DIGITS = 12
# The words that are drawn at a time. They stay in the processor's fastest cache.
BATCH = 1024
# `scratch` has two halves, each with room for a last vector that runs over.
HALF = BATCH + 2 * LANES


def new_scratch() -> np.ndarray:
    """The working space that each kernel here needs."""
    return np.zeros(2 * HALF, np.uint64)


@helper
def compare_uniforms(scratch: np.ndarray, count: int, p01: np.uint64, p11: np.uint64) -> None:
    """Replace the first `count` seeds in `scratch` by words whose bits say whether U < p01.

    If p11 differs, the words for U < p11 go to the second half. The binary digits of U are drawn
    from the top, and only until every comparison is decided.
    """
    for index in range(0, count, LANES):
        seeds = load_lanes(scratch, index)
        below01 = below11 = splat(ZERO)
        tied01 = tied11 = splat(FULL)
        rest01, rest11, drawn = p01, p11, 0
        if p01 == p11:
            while rest01 and (drawn < _SURE_DIGITS or any_bit(tied01)):
                seeds = seeds + splat(GAMMA)
                digits, digit01 = mix_lanes(seeds), splat(ZERO - (rest01 >> LAST_BIT))
                below01 = below01 | (tied01 & digit01 & ~digits)
                tied01 = tied01 & ~(digits ^ digit01)
                rest01 <<= ONE
                drawn += 1
        else:
            while (rest01 | rest11) and (drawn <= _SURE_DIGITS or any_bit(tied01 | tied11)):
                seeds = seeds + splat(GAMMA)
                digits = mix_lanes(seeds)
                digit01 = splat(ZERO - (rest01 >> LAST_BIT))
                digit11 = splat(ZERO - (rest11 >> LAST_BIT))
                below01 = below01 | (tied01 & digit01 & ~digits)
                below11 = below11 | (tied11 & digit11 & ~digits)
                tied01 = tied01 & ~(digits ^ digit01)
                tied11 = tied11 & ~(digits ^ digit11)
                rest01, rest11 = rest01 << ONE, rest11 << ONE
                drawn += 1
            store_lanes(scratch, HALF + index, below11)
        store_lanes(scratch, index, below01)


@helper
def _chain_word(below01: np.uint64, below11: np.uint64, flips: bool, entry: np.uint64) -> np.uint64:
    """The word of 64 sites after a site of value `entry`, from their bits U < p01 and U < p11.

    `flips` says that p01 > p11.
    """
    # Inverting every other site turns flips into copies, which an addition carries along.
    inverted = ODD_SITES if flips else ZERO
    copied = below01 ^ below11
    raised = (below01 ^ inverted) & ~copied
    carries = ((raised | copied) + raised + (entry ^ (inverted >> LAST_BIT))) ^ copied
    return (raised | (copied & carries)) ^ inverted


@kernel
def find_entries(
    keys: Word1D, word: int, p01: np.uint64, p11: np.uint64, scratch: Word1D, entries: Word1D
) -> None:
    """Set `entries` to the cell of each key's row just before the word with the index `word`.

    It is found by looking back for a forced site, so the two chances must differ.
    """
    for first in range(0, len(keys), LANES):
        rows = min(LANES, len(keys) - first)
        # Fewer rows than lanes look through several words each at a time.
        depth = LANES // rows
        # Bit i says that row `first + i` has not met a forced site yet.
        searching, nearest = (1 << rows) - 1, word - 1
        while searching:
            for back in range(depth):
                for row in range(rows):
                    scratch[back * rows + row] = random_word(keys[first + row], nearest - back)
            compare_uniforms(scratch, depth * rows, p01, p11)
            for back in range(depth):
                for row in range(rows):
                    lane = back * rows + row
                    below01, below11 = scratch[lane], scratch[HALF + lane]
                    # The words in between change nothing: they hold 64 copies or 64 flips.
                    if (searching >> row) & 1 and below01 ^ below11 != FULL:
                        sites = _chain_word(below01, below11, p01 > p11, ZERO)
                        entries[first + row] = sites >> LAST_BIT
                        searching ^= 1 << row
            nearest -= depth


@kernel
def draw_chain(
    keys: Word1D,
    entries: Word1D,
    start: int,
    sites: int,
    p01: np.uint64,
    p11: np.uint64,
    scratch: Word1D,
    words: Word2D,
    column: int,
) -> None:
    """Draw `sites` sites from `start` on into each key's row of `words`, from word `column` on.

    `entries` has each row's cell just before the word that holds `start`. It is overwritten, and
    a Bernoulli chain does not read it.
    """
    shift = np.uint64(start & 63)
    written, drawn = (sites + 63) >> 6, ((start & 63) + sites + 63) >> 6
    for done in range(0, written, BATCH):
        # A written word takes its top bits from the next drawn one.
        count, width = min(BATCH, written - done), min(BATCH + 1, drawn - done)
        together = max(BATCH // width, 1)
        for first in range(0, len(keys), together):
            rows = min(together, len(keys) - first)
            for row in range(rows):
                for index in range(0, width, LANES):
                    seeds = random_lanes(keys[first + row], (start >> 6) + done + index)
                    store_lanes(scratch, row * width + index, seeds)
            compare_uniforms(scratch, rows * width, p01, p11)
            for row in range(first, first + rows):
                source = (row - first) * width
                if p01 != p11:
                    entry = entries[row]
                    for at in range(np.uint64(source), np.uint64(source + width)):
                        below11 = scratch[at + np.uint64(HALF)]
                        scratch[at] = _chain_word(scratch[at], below11, p01 > p11, entry)
                        entry = scratch[at] >> LAST_BIT
                    entries[row] = scratch[source + count - 1] >> LAST_BIT
                target, index = row * words.shape[1] + column + done, 0
                while index + LANES <= count:
                    low = load_lanes(scratch, source + index) >> splat(shift)
                    high = load_lanes(scratch, source + index + 1) << splat(ONE)
                    store_lanes(words, target + index, low | high << splat(LAST_BIT - shift))
                    index += LANES
                while index < count:
                    word = scratch[source + index] >> shift
                    word |= scratch[source + index + 1] << ONE << (LAST_BIT - shift)
                    words[row, column + done + index] = word
                    index += 1
                if done + count == written:
                    words[row, column + written - 1] &= low_bits(((sites - 1) & 63) + 1)


@kernel
def draw_cycle(
    keys: Word1D, sites: int, p01: np.uint64, p11: np.uint64, scratch: Word1D, words: Word2D
) -> None:
    """Fill `words` with rings of `sites` sites, one a key, as chains that close on themselves.

    This is rejection sampling: the entry is a fair coin, and the last site must equal it.
    """
    count, width = words.shape
    waiting, trials = np.empty(count, np.int64), np.empty((count, width), np.uint64)
    trial_keys, entries = np.empty(count, np.uint64), np.empty(count, np.uint64)
    for row in range(count):
        waiting[row] = row
    # Typed, because Numba would compile `draw_chain` once more for a literal.
    last, zero, attempt = np.uint64((sites - 1) & 63), np.int64(0), np.int64(0)
    while count:
        for trial in range(count):
            key = keys[waiting[trial]]
            entries[trial] = random_word(key, attempt) & ONE
            trial_keys[trial] = random_word(key, attempt + 1)
        draw_chain(trial_keys[:count], entries, zero, sites, p01, p11, scratch, trials, zero)
        failed = 0
        for trial in range(count):
            row = waiting[trial]
            if trials[trial, width - 1] >> last == random_word(keys[row], attempt) & ONE:
                for index in range(width):
                    words[row, index] = trials[trial, index]
            else:
                waiting[failed] = row
                failed += 1
        count, attempt = failed, attempt + 2


@helper
def _has_record_at_origin(
    key: np.ndarray,
    p01: np.uint64,
    p11: np.uint64,
    bound: int,
    scratch: np.ndarray,
    entry: np.ndarray,
    words: np.ndarray,
) -> bool:
    """Whether site 0 is a record: every interval ending there has more empty boxes than balls.

    The search leftwards stops once that surplus exceeds `bound`. `key` holds one row's key. `entry`
    and `words` are working space for one row.
    """
    sites, start, surplus = 64 * words.shape[1], np.int64(1), np.int64(0)
    while surplus <= bound:
        start -= sites
        if p01 != p11:
            find_entries(key, start >> 6, p01, p11, scratch, entry)
        draw_chain(key, entry, start, sites, p01, p11, scratch, words, np.int64(0))
        for index in range(words.shape[1] - 1, -1, -1):
            word = words[0, index]
            if surplus > 64:  # No word can use up so large a surplus.
                surplus += 64 - 2 * popcount(word)
                continue
            for bit in range(63, -1, -1):
                surplus += -1 if (word >> np.uint64(bit)) & ONE else 1
                if surplus <= 0:
                    return False
    return True


@kernel
def find_palm_keys(
    keys: Word1D, p01: np.uint64, p11: np.uint64, bound: int, scratch: Word1D, found: Word1D
) -> None:
    """Set `found` to the first key derived from each of `keys` that gives a record at site 0.

    The chance of a load above `bound` must be negligible.
    """
    key, entry = np.empty(1, np.uint64), np.empty(1, np.uint64)
    words = np.empty((1, LANES), np.uint64)
    for row in range(len(keys)):
        attempt = 0
        while True:
            found[row] = key[0] = random_word(keys[row], attempt)
            if _has_record_at_origin(key, p01, p11, bound, scratch, entry, words):
                break
            attempt += 1
