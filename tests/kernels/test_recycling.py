"""Memory is used again only once nothing can see it."""

import pickle

import numpy as np

from bbsarray._kernels.packed import recycling

SHAPE = (4, 2**16)


def test_any_view_keeps_its_memory():
    first = recycling.unset_words(SHAPE)
    address, view = first.ctypes.data, first.reshape(-1)[5:].view(np.uint8)[::2]
    del first
    second = recycling.unset_words(SHAPE)
    assert not np.shares_memory(second, view)
    del view
    assert recycling.unset_words(SHAPE).ctypes.data == address


def test_a_pickle_holds_only_the_array():
    assert len(pickle.dumps(recycling.unset_words(SHAPE))) < 8.1 * np.prod(SHAPE)
