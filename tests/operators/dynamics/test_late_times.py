"""Jumping equals stepping, each forced in turn, and late times that no stepping could reach."""

import logging
from contextlib import contextmanager

import numpy as np
import pytest
import reference
import strategies
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import bbsarray as bbs
from bbsarray._kernels.dynamics import costs
from bbsarray._operators.dynamics import evolution_graph, late_times, plan
from bbsarray.errors import InputError, InputOverflowError, LimitError, PastMismatchWarning

MEASURE = bbs.Bernoulli(0.25)
WINDOWS = [
    *strategies.MEASURES,
    bbs.DomainWall(bbs.Bernoulli(0.35), bbs.Bernoulli(0.05)),
    bbs.DensityProfile([-200, 0, 50], [0.1, 0.35, 0.2]),
    bbs.Piecewise([MEASURE, bbs.Markov(0.15, 0.55), bbs.Bernoulli(0.1)], [-100, 20]),
]


@contextmanager
def forced(jumping, *, frames=99, width=0, long_margin=None):
    """Always or never jump, with `frames` times and at least `width` sites in a task.

    The blocks after a margin of more than `long_margin` sites step.
    """

    def with_few_frames(job):
        usual = plan.plan(job)
        return usual._replace(block=usual.block._replace(frames=min(frames, usual.block.frames)))

    def is_too_long(margin, *_):
        return long_margin is not None and margin.block.width > long_margin

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(costs, "jumping_pays", lambda *_: jumping)
        patch.setattr(evolution_graph, "plan", with_few_frames)
        patch.setattr(evolution_graph, "jump_width", lambda *_: width)
        patch.setattr(late_times, "_is_too_long", is_too_long)
        yield


cases = strategies.cases(crowded=True) | strategies.cases(ragged=True)
layouts = st.fixed_dictionaries(
    {
        "frames": st.sampled_from([1, 2, 99]),
        "width": st.sampled_from([0, 0, 30, 1000]),
        "long_margin": st.sampled_from([None, None, 0, 20]),
    }
)


def assert_both_ways_agree(job, **layout):
    """`job()` gives the same result, or the same refusal."""

    def outcome(jumping):
        with forced(jumping, **layout):
            try:
                return job().compute(scheduler="sync")
            except InputError as error:
                return xr.DataArray(str(error))

    xr.testing.assert_identical(outcome(True), outcome(False))


@given(
    cases,
    strategies.capacities,
    st.integers(1, 9),
    st.integers(-3, 4),
    layouts,
)
def test_frames(case, capacity, every, frames, layout):
    """The words have giant solitons and any density."""
    steps = every * (frames if case.boundary in ("finite", "periodic") else abs(frames))
    grow = "auto" if case.boundary == "finite" else None
    assert_both_ways_agree(
        lambda: bbs.evolve(case.eta, steps, capacity=capacity, every=every, grow=grow), **layout
    )


@given(cases, strategies.capacities, layouts, st.data())
def test_currents(case, capacity, layout, data):
    sites, every = st.sampled_from(case.sites), data.draw(st.integers(1, 9))
    at = data.draw(st.none() | sites | st.lists(sites, min_size=1, max_size=3))
    assert_both_ways_agree(
        lambda: bbs.integrated_current(case.eta, 3 * every, capacity=capacity, every=every, at=at),
        **layout,
    )


@pytest.mark.slow
@pytest.mark.parametrize(("measure", "capacity"), list(zip(WINDOWS, [None, 2] * 3, strict=True)))
def test_a_past_of_skips_and_evolutions(measure, capacity):
    def job():
        eta = bbs.sample(measure, range(-30, 270), samples=3, seed=1, chunks={"site": 100})
        earlier = bbs.skip(bbs.evolve(eta, 150, capacity=3, every=150).isel(time=-1), 1)
        run = bbs.evolve(earlier, 300, capacity=capacity, every=100)
        last = run.isel(time=-1).compute()  # Its cells are checked against its past.
        return xr.Dataset(
            {
                "loads": (run.dims, bbs.carrier(bbs.skip(run, 1)).data),
                "current": (("sample", "step"), bbs.integrated_current(last, 40).data),
            }
        )

    assert_both_ways_agree(job)


def test_the_loads_of_a_past_are_found_by_jumps_while_the_window_steps(monkeypatch):
    eta = bbs.sample(MEASURE, 100, samples=3, seed=2).compute()
    with forced(False):
        expected = bbs.evolve(eta, 200)
    monkeypatch.setattr(evolution_graph.Evolution, "jumps", lambda *_: None)
    with forced(True):
        assert bbs.evolve(eta, 200).identical(expected)


@pytest.mark.parametrize("steps", [60, -60])
@pytest.mark.parametrize("long_margin", [None, 0])
def test_the_step_at_which_a_ball_falls_off(steps, long_margin):
    eta = bbs.configuration("0" * 40 + "110100" + "0" * 40, chunks={"site": 30})
    with forced(True, long_margin=long_margin), pytest.raises(InputError, match=r"step -?\d\d:"):
        bbs.evolve(eta, steps, every=30).compute()
    assert_both_ways_agree(lambda: bbs.evolve(eta, steps, every=30), long_margin=long_margin)


def test_selected_times_and_no_rows():
    eta = bbs.sample(MEASURE, 200, samples=2, seed=3, chunks={"site": 70})
    for index in [np.s_[:, -1], np.s_[:, 0], np.s_[1:, ::-2], np.s_[:0]]:
        assert_both_ways_agree(lambda at=index: bbs.carrier(bbs.evolve(eta, 40, every=8)[at]))
    assert_both_ways_agree(lambda: bbs.evolve(eta[:0], 40, every=8))


def test_an_edited_window_keeps_its_past():
    eta = bbs.sample(MEASURE, 300, samples=2, seed=4)
    edited = eta.where((eta.site < 20) | (eta.site > 60), 1)
    with forced(True), pytest.warns(PastMismatchWarning):
        jumped = bbs.evolve(edited, 50, every=25).compute()
    with forced(False), pytest.warns(PastMismatchWarning):
        assert bbs.evolve(edited, 50, every=25).compute().identical(jumped)


def test_a_crowded_line_steps_once_its_margin_is_too_long(monkeypatch):
    """Nothing tells the plan of this density, so it starts with jumps."""
    word, stepped = strategies.noise(4000, 0.7), []
    evolve_line = late_times.evolve_line
    monkeypatch.setattr(late_times, "evolve_line", lambda *a: stepped.append(a) or evolve_line(*a))
    monkeypatch.setattr(costs, "jumping_pays", lambda *_: True)
    monkeypatch.setattr(costs, "longest_margin", lambda *_: 1500)
    eta = bbs.configuration(word, boundary="half-line", chunks={"site": 500})
    last = bbs.evolve(eta, 10, capacity=4, every=10)[0, -1]
    assert_array_equal(last, reference.evolve(word.tolist(), 10, 4)[-1])
    assert stepped


def test_a_ring_at_a_time_that_no_stepping_reaches(caplog):
    word = [int(cell) for cell in "1110010110000010000"]
    frames = reference.evolve(word, 2000, ring=True)
    period = frames.index(word, 1)
    totals = np.cumsum([0, *(reference.ring_load(frame) for frame in frames[:period])])
    ring = bbs.configuration(word, boundary="periodic")
    with caplog.at_level(logging.DEBUG, "bbsarray"):
        run = bbs.evolve(ring, 10**12, every=10**11)
    assert "jumps=True" in caplog.text
    laps, rest = np.divmod(run.time.values, period)
    assert_array_equal(run[0], [frames[time] for time in rest])
    current = bbs.integrated_current(ring, 10**12, every=10**11)
    assert_array_equal(current[0], laps * totals[-1] + totals[rest])
    with pytest.raises(InputOverflowError):
        bbs.integrated_current(ring, 2**62, every=2**62)


@pytest.mark.slow
def test_a_late_window_is_that_of_a_longer_run_and_of_its_store(tmp_path):
    eta, path = bbs.sample(MEASURE, 3000, seed=5), tmp_path / "run.zarr"
    bbs.save(bbs.evolve(eta, 10**5, every=10**5), path)
    bbs.extend(path, 10**5)
    # The same sample as a finite row, which begins beyond the reach of any 20-soliton.
    wide = bbs.sample(MEASURE, range(-(10**7), 3001), seed=5).compute()
    row = bbs.configuration(wide, boundary="finite")
    assert_array_equal(bbs.open(path)[:, -1], bbs.jump(row, 2 * 10**5, sites=3000))


def test_a_job_that_must_step_too_often_is_refused():
    ring = bbs.configuration("2100100", boundary="periodic", colours=2)
    with pytest.raises(LimitError, match=r"1e\+11 steps: take fewer"):
        bbs.evolve(ring, 10**12, every=10**12)


@pytest.mark.parametrize("boundary", ["half-line", "whole-line"])
@pytest.mark.parametrize("time", [0, 7, 5000])
def test_jump_is_the_last_frame(boundary, time):
    eta = bbs.skip(bbs.sample(MEASURE, 400, samples=2, seed=6, boundary=boundary), 1)
    with forced(False):
        last = bbs.evolve(eta, time, capacity=3, every=time or 1).isel(time=-1).compute()
    xr.testing.assert_identical(bbs.jump(eta, time, capacity=3), last)
    assert bbs.jump(eta, time, capacity=3, sites=range(5, 9)).identical(last[:, 4:8])
    for options in [{"time": -1}, {"time": 2**70}, {"time": 1, "sites": 401}]:
        with pytest.raises(InputError, match=boundary):
            bbs.jump(eta, **options)


@pytest.mark.parametrize("boundary", strategies.BOUNDARIES)
def test_jump_of_no_rows(boundary):
    eta = bbs.sample(MEASURE, 10, seed=1, boundary=boundary).compute()
    assert bbs.jump(eta[:0], 1000).shape == (0, 10)
