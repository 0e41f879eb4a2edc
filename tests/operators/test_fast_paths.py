"""Sizes that reach every fast path, each seam, and each way out of an overflow."""

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import bbsarray as bbs
from bbsarray._operators.dynamics import stepping


def numpy_evolve(cells, steps, capacity, ring=False):
    """The last state, from the walk and its running minimum, or from the plain loop."""
    cells = cells.astype(np.int64)
    for _ in range(steps):
        if capacity is None:
            walk = np.cumsum(2 * np.tile(cells, 1 + ring) - 1)
            loads = walk - np.minimum.accumulate(np.minimum(walk, 0))
            cells = (np.diff(loads, prepend=0) < 0)[-len(cells) :].astype(np.int64)
        else:
            word = cells.tolist()
            load = reference.ring_load(word, capacity) if ring else 0
            cells = np.array(reference.step(word, capacity, load))
    return cells


def noise(sites, density, seed=0):
    return (np.random.default_rng(seed).random(sites) < density).astype(np.uint8)


def with_soliton(cells, start, size):
    cells = cells.copy()
    cells[start : start + size] = 1
    return cells


@settings(max_examples=25)
@given(
    sites=st.integers(1500, 6000),
    density=st.sampled_from([0.1, 0.3, 0.4]),
    giant=st.sampled_from([0, 0, 15, 16, 200, 255, 256, 300]),
    capacity=st.sampled_from([None, None, 1, 3, 15, 16, 255, 256]),
    every=st.sampled_from([1, 7, 64, 65, 130]),
    ring=st.booleans(),
    chunks=st.sampled_from([None, 1111, 2048]),
)
def test_many_steps(sites, density, giant, capacity, every, ring, chunks):
    cells = with_soliton(noise(sites, density / (1 + (giant > 0)), sites), sites // 3, giant)
    eta = bbs.configuration(cells, boundary="periodic" if ring else "half-line", chunks=chunks)
    steps = every * -(-100 // every)
    for state in bbs.evolve(eta, steps, capacity=capacity, every=every).values[0, 1:]:
        cells = numpy_evolve(cells, every, capacity, ring)
        assert_array_equal(state, cells)


@pytest.mark.parametrize("boundary", ["half-line", "periodic"])
@pytest.mark.parametrize(("density", "giant"), [(0.25, 0), (0.45, 0), (0.05, 100), (0.1, 700)])
def test_several_passes_of_the_pipeline(boundary, density, giant):
    cells = with_soliton(noise(20011, density), 500, giant)
    last = bbs.evolve(bbs.configuration(cells, boundary=boundary), 1100, every=1100).values[0, -1]
    assert_array_equal(last, numpy_evolve(cells, 1100, None, boundary == "periodic"))


@pytest.mark.parametrize("size", [15, 16, 255, 256])
@pytest.mark.parametrize("seats", [-1, 0, 1, None])
@pytest.mark.parametrize("start", [0, 56])
def test_a_load_at_the_top_of_a_counter(size, seats, start):
    cells = with_soliton(np.r_[np.zeros(900, np.uint8), noise(3000, 0.1)], start, size)
    capacity = None if seats is None else size + seats
    eta = bbs.configuration(cells, boundary="half-line")
    run = bbs.evolve(eta, 70, capacity=capacity, every=70)
    assert_array_equal(run.values[0, -1], numpy_evolve(cells, 70, capacity))


@pytest.mark.parametrize("density", [0.5, 0.8])
def test_a_crowded_ring_in_the_pipeline(density):
    cells = noise(4000, density)
    run = bbs.evolve(bbs.configuration(cells, boundary="periodic"), 90, capacity=4, every=90)
    assert_array_equal(run.values[0, -1], numpy_evolve(cells, 90, 4, ring=True))


@pytest.mark.parametrize("sites", [40000, 300000], ids=["few blocks", "grouped blocks"])
@pytest.mark.parametrize("giant", [0, 3000], ids=["right guesses", "wrong guesses"])
def test_guessed_loads_at_the_seams(giant, sites):
    cells = with_soliton(noise(sites, 0.2), 5000, giant)
    run = bbs.evolve(bbs.configuration(cells, boundary="half-line", chunks=8000), 80, every=80)
    assert_array_equal(run.values[0, -1], numpy_evolve(cells, 80, None))


@pytest.mark.parametrize("boundary", ["finite", "half-line", "whole-line", "periodic"])
@pytest.mark.parametrize("every", [1, 2, 12, 24])
@pytest.mark.parametrize("held_bits", [0, 2**30], ids=["long line", "short line"])
def test_stages_change_nothing(monkeypatch, boundary, every, held_bits):
    eta = bbs.sample(bbs.Bernoulli(0.2), 150, samples=2, seed=1, boundary=boundary, chunks=64)
    grow = "auto" if boundary == "finite" else None
    expected = bbs.evolve(eta.compute(), 24, grow=grow).values[:, ::every]
    monkeypatch.setattr(stepping, "_HELD_BITS", held_bits)
    monkeypatch.setattr(stepping, "_NARROWEST", 32)
    monkeypatch.setattr(stepping, "_STAGE_LOADS", 10)
    monkeypatch.setattr(stepping, "_STAGE_BITS", 512)
    monkeypatch.setattr(stepping, "CHUNK_CELLS", 256)
    for start in (eta, eta.compute()):
        assert_array_equal(bbs.evolve(start, 24, every=every, grow=grow), expected)
