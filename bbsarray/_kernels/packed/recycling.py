"""Large arrays of words, in memory that has been used before.

The system takes about half as long to supply fresh pages as a kernel takes to fill them with
frames. So the memory of a block that is dropped goes to the next one.
"""

import math
import weakref
from collections import deque
from contextlib import suppress

import numpy as np

_LEAST_WORDS, _MOST_WORDS = 2**17, 2**21
_CACHE_LINE_WORDS = 8
# No lock is needed: each operation on a deque or a set is atomic.
_spare: deque[np.ndarray] = deque(maxlen=16)
_in_use: set[int] = set()


def unset_words(shape: tuple[int, ...]) -> np.ndarray:
    """`np.empty` for uint64. A large array starts on a cache line."""
    count = math.prod(shape)
    if not _LEAST_WORDS <= count <= _MOST_WORDS:
        return np.empty(shape, np.uint64)
    try:
        memory = _spare.pop()
    except IndexError:
        # Pages that are never written take no memory.
        memory = np.empty(_MOST_WORDS + _CACHE_LINE_WORDS, np.uint64)
    _in_use.add(id(memory))
    first = -(memory.ctypes.data // 8) % _CACHE_LINE_WORDS
    # Behind a memoryview, every view of `words` keeps `words` itself alive.
    words = np.frombuffer(memory[first : first + count].data, np.uint64)
    weakref.finalize(words, _give_back, memory)
    return words.reshape(shape)


def _give_back(memory: np.ndarray) -> None:
    """Once no block is in use, keep the memory of two at most."""
    _in_use.discard(id(memory))
    _spare.append(memory)
    with suppress(IndexError):
        while not _in_use and len(_spare) > 2:
            _spare.popleft()
