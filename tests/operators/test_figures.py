"""The worked figures of the paper, and small cases that the manual promises."""

import numpy as np
import pytest

import bbsarray as bbs

WORD = "1100011101010000"


@pytest.fixture(params=[None, 1, 3], ids=["memory", "chunks of 1", "chunks of 3"])
def word(request):
    return lambda text, **options: bbs.configuration(text, chunks=request.param, **options)


def test_two_solitons_collide(word):
    run = bbs.evolve(word("1110000001"), 4, grow="auto").compute().isel(sample=0)
    assert [state.site[state == 1].values.tolist() for state in run] == [
        [1, 2, 3, 10],
        [4, 5, 6, 11],
        [7, 8, 9, 12],
        [10, 11, 13, 14],
        [12, 15, 16, 17],
    ]
    assert run.sizes["site"] == 17


def test_seats_of_11011000(word):
    assert bbs.seat_labels(word("11011000")).values.tolist() == [[1, 2, -1, 1, 3, -1, -2, -3]]
    assert bbs.carrier(word("11011000")).values.tolist() == [[1, 2, 1, 2, 3, 2, 1, 0]]


def test_the_1_skip(word):
    assert bbs.to_strings(bbs.skip(word(WORD), 1)) == ["10011000" + "0" * 8]
    assert bbs.soliton_counts(bbs.skip(word(WORD), 1)).values.tolist() == [[1, 1]]


def test_the_slot_decomposition(word):
    zeta = bbs.slots(word(WORD), 4).isel(sample=0).to_series()
    assert zeta[zeta > 0].to_dict() == {(1, 5): 2, (2, 0): 1, (3, 1): 1}


def test_a_crowded_ring_moves_at_finite_capacity(word):
    run = bbs.evolve(word("110", boundary="periodic"), 1, capacity=3)
    assert bbs.to_strings(run) == ["110", "011"]


def test_trailing_empty_boxes_change_no_sum(word):
    short, long = (bbs.statistics(word(text), 3) for text in ("0111", "0111000"))
    for name in ("soliton_density", "seat_occupancy", "hole_density", "current"):
        np.testing.assert_allclose(short[name] * 4, long[name] * 7)
    assert short.velocity.sel(k=3) == 3
    assert bbs.soliton_counts(word("0111")).values.tolist() == [[0, 0, 1]]


def test_project_euler_426_for_eleven_runs(word):
    state, runs = 290797, []
    for _ in range(11):
        runs.append(state % 64 + 1)
        state = state**2 % 50515093
    counts = bbs.soliton_counts(bbs.from_runs(runs, chunks=50)).isel(sample=0).compute()
    assert np.repeat(counts.k.values, counts.values).tolist() == [1, 3, 10, 24, 51, 75]
