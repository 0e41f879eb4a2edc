"""Packed blocks against slices of plain arrays, at every alignment."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from bbsarray._kernels.packed.block import laid_out, pack


@given(st.integers(1, 400), st.integers(1, 400), st.integers(0, 10**6))
def test_cutting_and_placing(sites, width, seed):
    rng = np.random.default_rng(seed)
    cells = rng.integers(0, 2, (64, sites), np.uint8)
    begins, ends = np.sort(rng.integers(0, sites + 1, (2, 64)), axis=0)
    places = rng.integers(-70, width + 5, 64)
    expected = np.zeros((64, 70 + width + 5 + sites), np.uint8)
    for row, own, begin, end, place in zip(expected, cells, begins, ends, places, strict=True):
        row[70 + place :][: end - begin] = own[begin:end]
    block = laid_out([pack(cells).cut(begins, ends)], [places], 64, width)
    assert_array_equal(block.cells(), expected[:, 70 : 70 + width])
    assert_array_equal(block.words, pack(block.cells()).words)
