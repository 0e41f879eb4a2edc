"""The kernels of the seats, at sizes that reach every fast path and each seam."""

import numba
import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from strategies import noise

import bbsarray as bbs
from bbsarray._kernels.packed import walk
from bbsarray._kernels.packed.block import PackedBlock, pack
from bbsarray._kernels.seats import latch, seating, sums


def with_soliton(cells, start, size):
    cells = cells.copy()
    cells[start : start + size] = 1
    return cells


ROWS = {
    "dense noise": noise(17000, 0.49),
    "crowded noise": noise(9000, 0.55),
    "giant in noise": with_soliton(noise(26000, 0.2), 100, 9000),
    "alternating": np.resize(np.uint8([1, 0]), 9001),
}


def test_the_rows_are_longer_than_a_strip():
    assert min(map(len, ROWS.values())) > latch.STRIP_SITES


@pytest.mark.slow
def test_the_example_of_the_latch():
    words = np.array([[0b00011011]], np.uint64)
    strip, eight_sites = latch.new_strip(), np.uint64(255)
    count = numba.njit(latch.fill_strip)(strip, words, 0, 0, 8)
    pass_seat = numba.njit(latch.pass_seat)
    pass_seat(strip, count, False)
    shown = [strip[latch.BALLS], strip[latch.NO_HOLE]]
    pass_seat(strip, count, False)
    total = np.uint64((int(shown[0]) + int(shown[1])) % 256)
    shown += [strip[latch.HELD], total, strip[latch.BALLS], strip[latch.NO_HOLE]]
    lines = [line.split()[1:9] for line in latch.__doc__.splitlines() if line.startswith("    ")]
    assert [list(f"{word & eight_sites:08b}"[::-1]) for word in shown] == lines[1:]


@pytest.mark.slow
@pytest.mark.parametrize("chunks", [None, 8300, 700])
@pytest.mark.parametrize("name", ROWS)
def test_seats_across_strips(name, chunks):
    word = ROWS[name].tolist()
    eta = bbs.configuration(ROWS[name], chunks=chunks)
    whole = word + [0] * reference.carrier(word)[-1]
    labels, states = integer_seats(whole)
    own = np.array(labels[: len(word)])
    assert_array_equal(bbs.seat_labels(eta)[0], own)
    assert_array_equal(bbs.seats(eta, 20).up[0, -1], own == 20)
    for k in (2, 30, 100):
        kept = ROWS[name][(own == 0) | (abs(own) > k)]
        assert_array_equal(bbs.skip(eta, k)[0, : len(kept)], kept)
    taken = np.bincount(np.maximum(labels, 0))[1:]
    assert_array_equal(bbs.soliton_counts(eta)[0], -np.diff(taken, append=0))
    stats = bbs.statistics(eta, 18).isel(sample=0).compute()
    for key, value in reference.statistics(whole, labels, states, len(word), 18).items():
        assert_allclose(stats[key], value)
    records = bbs.statistics(eta, 1).record_density.values
    assert_allclose(records, labels.count(0) / len(word))
    for capacity in (3, None):
        assert_array_equal(bbs.carrier(eta, capacity)[0], reference.carrier(word, capacity))
    half_line, later = bbs.configuration(eta, boundary="half-line"), reference.step(word, 5)
    flux = [
        np.minimum(reference.carrier(word, 5), k - np.array(reference.carrier(later, k))).sum()
        for k in (1, 2)
    ]
    current = bbs.statistics(half_line, 1, capacity=5).current.values
    assert_allclose(current, (2 * flux[0] - flux[1]) / len(word))


@pytest.mark.parametrize("density", [0.25, 0.5])
def test_words_and_vectors_give_the_same_sums(density):
    """A short window goes word by word and a long one by vectors."""
    short = 64 * sums._FEW_WORDS
    eta = bbs.configuration(noise(40 * short, density), boundary="half-line")
    by_words = bbs.statistics(eta, 12, window=short).coarsen(window=20).mean()
    by_vectors = bbs.statistics(eta, 12, window=20 * short)
    for name in ("record_density", "carrier_load", "soliton_density", "hole_density"):
        assert_allclose(by_words[name], by_vectors[name], atol=1e-12)


@pytest.mark.parametrize("density", [0.1, 0.49, 0.5, 0.7])
@pytest.mark.parametrize("sites", [10 * walk._GROUP_SITES, 10 * walk._GROUP_SITES + 70])
def test_the_extremes_of_a_walk_of_many_groups(density, sites):
    cells = np.stack([noise(sites, density, seed) for seed in range(8)])
    cells[::2, sites // 2 :] ^= 1
    heights, block = (2 * cells.astype(int) - 1).cumsum(axis=1), pack(cells)
    expected = [heights[:, -1], heights.min(axis=1, initial=0), heights.max(axis=1, initial=0)]
    assert_array_equal(walk.extremes(block.words, block.lengths), expected)


def integer_seats(word):
    """`reference.seats` with the seats as one long integer, of which the lowest 20 are listed."""
    seats, labels, states = 0, [], []
    for ball in word:
        following = seats | (seats + 1) if ball else seats & max(seats - 1, 0)
        labels.append((following ^ seats).bit_length() * (2 * ball - 1))
        seats = following
        states.append({seat for seat in range(1, 21) if seats >> (seat - 1) & 1})
    return labels, states


@pytest.mark.parametrize("function", [seating.labels, lambda *args: seating.loads(*args, None)])
def test_a_value_beyond_int32_is_an_error(function):
    two_balls = PackedBlock.of(np.array([[3]], np.uint64), 2)
    assert function(two_balls, np.array([[2**31 - 3]])).max() == 2**31 - 1
    with pytest.raises(OverflowError, match="int32"):
        function(two_balls, np.array([[2**31 - 2]]))
