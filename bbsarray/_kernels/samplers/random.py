"""A counter-based generator: any number of a stream is a function of a key and an index.

It is built from the finaliser of SplitMix64. Saved windows depend on its output, so a change
here needs a new `STREAM_VERSION`.
"""

import numpy as np

from bbsarray._kernels.jit import helper
from bbsarray._kernels.packed.vectors import LANES, Vector, load_lanes, splat

GAMMA = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)
_LANE_STEPS = np.arange(LANES, dtype=np.uint64) * GAMMA


@helper
def mix(word: np.uint64) -> np.uint64:
    """Scramble a word, one to one."""
    word = (word ^ (word >> np.uint64(30))) * _FIRST
    word = (word ^ (word >> np.uint64(27))) * _SECOND
    return word ^ (word >> np.uint64(31))


@helper
def mix_lanes(words: Vector) -> Vector:
    """Scramble the word in each lane, one to one, as `mix` does."""
    words = (words ^ (words >> splat(30))) * splat(_FIRST)
    words = (words ^ (words >> splat(27))) * splat(_SECOND)
    return words ^ (words >> splat(31))


@helper
def random_word(key: np.uint64, index: int) -> np.uint64:
    """Word `index` of the stream `key`. It also serves as the key of a further stream."""
    # The key enters twice, or else every stream would be a shift of one sequence.
    return mix(mix(key + np.uint64(index) * GAMMA) ^ key)


@helper
def random_lanes(key: np.uint64, index: int) -> Vector:
    """The `LANES` random words of the stream `key` from `index` on, as a vector."""
    counters = splat(key + np.uint64(index) * GAMMA) + load_lanes(_LANE_STEPS, 0)
    return mix_lanes(mix_lanes(counters) ^ splat(key))


@helper
def random_fraction(key: np.uint64, index: int) -> float:
    """Word `index` of the random stream `key`, as a uniform number in [0, 1)."""
    return np.int64(random_word(key, index) >> np.uint64(11)) * 2.0**-53


@helper
def first_above(rising: np.ndarray, value: float | np.uint64) -> int:
    """The first index at which `rising` exceeds `value`, or its length."""
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) >> 1
        if rising[middle] > value:
            high = middle
        else:
            low = middle + 1
    return low
