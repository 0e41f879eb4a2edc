"""Whatever the library gives can be saved, and can be worked on when it is opened."""

import os
import subprocess
import sys

import dask
import numpy as np
import pytest
import xarray as xr

import bbsarray as bbs
from bbsarray._store.contents import take_apart
from bbsarray._store.inspection import describe

MEASURE = bbs.Bernoulli(0.3)
UNEVEN = {"sample": (1, 2), "site": (1, 70, 19)}


def start(boundary="whole-line"):
    return bbs.sample(MEASURE, range(-20, 70), samples=3, seed=5, boundary=boundary)


def from_two_seeds(eta):
    other = bbs.sample(bbs.Markov(0.2, 0.4), range(-20, 70), seed=6).assign_coords(sample=[3])
    return bbs.evolve(xr.concat([eta, other], "sample", coords="different", compat="equals"), 2)


RESULTS = {
    "evolve": lambda eta: bbs.evolve(eta, 4, every=2, capacity=2),
    "carrier": bbs.carrier,
    "seat_labels": bbs.seat_labels,
    "records": bbs.records,
    "seats": lambda eta: bbs.seats(eta, 3),
    "skip": lambda eta: bbs.skip(bbs.evolve(eta, 2), 1),
    "seats of skip": lambda eta: bbs.seats(bbs.skip(eta, 1), 2),
    "slots": lambda eta: bbs.slots(eta, 3),
    "slot_index": lambda eta: bbs.slot_index(eta, 1),
    "offset": lambda eta: bbs.offset(bbs.evolve(eta, 1), 2),
    "statistics": lambda eta: bbs.statistics(eta, 9, window=40),
    "soliton_counts": lambda eta: bbs.soliton_counts(eta, 4),
    "seat_correlation": lambda eta: bbs.seat_correlation(eta, 2),
    "compare": lambda eta: bbs.compare(bbs.statistics(eta, 3), MEASURE),
    "expected": lambda eta: MEASURE.expected(3),
    "two seeds": from_two_seeds,
}


def variables(obj):
    return (obj if isinstance(obj, xr.Dataset) else obj.to_dataset()).variables


def round_trip(obj, path):
    bbs.save(obj, path)
    back, obj = bbs.open(path), obj.compute()
    xr.testing.assert_identical(back.compute(), obj)
    plain = xr.open_zarr(path, chunks=None)
    for name, variable in variables(obj).items():
        assert variables(back)[name].dtype == variable.dtype
        np.testing.assert_array_equal(plain[name], variable)
    return back


@pytest.mark.slow
@pytest.mark.parametrize("name", RESULTS)
def test_results_round_trip(name, tmp_path):
    round_trip(RESULTS[name](start().compute()), tmp_path / "from memory")
    round_trip(RESULTS[name](start().chunk(UNEVEN)), tmp_path / "lazy")


@pytest.mark.slow
@pytest.mark.parametrize("skipped", [0, 1])
@pytest.mark.parametrize("boundary", ["whole-line", "half-line", "finite", "periodic"])
def test_an_opened_trajectory_evolves_on(boundary, skipped, tmp_path):
    eta = start(boundary).chunk(UNEVEN)
    eta = bbs.skip(eta, skipped) if skipped else eta
    longer = bbs.evolve(eta, 12, every=6, grow=80 * (boundary == "finite"))
    back = round_trip(longer.isel(time=[0, 1]), tmp_path / "s")
    onwards = bbs.evolve(back.isel(time=-1), 6, every=6)
    xr.testing.assert_identical(onwards.compute(), longer.isel(time=[1, 2]).compute())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_window_that_xarray_wrote_keeps_its_past(zarr_format, tmp_path):
    eta = bbs.skip(start(), 1).compute()
    eta.to_zarr(tmp_path / "s", zarr_format=zarr_format)
    xr.testing.assert_identical(bbs.evolve(bbs.open(tmp_path / "s"), 5), bbs.evolve(eta, 5))


def test_opened_slots_give_the_configuration_back(tmp_path):
    eta = start("finite")
    zeta = round_trip(bbs.slots(eta, 12), tmp_path / "s")
    np.testing.assert_array_equal(bbs.from_slots(zeta), eta)


def test_a_store_says_how_it_was_made(tmp_path):
    bbs.save(bbs.evolve(start(), 1, capacity=3), tmp_path / "s")
    expected = {"boundary": "whole-line", "measure": repr(MEASURE), "seed": 5, "capacity": 3}
    assert describe(tmp_path / "s").items() >= expected.items()


def joined(parts, dim):
    return xr.concat(parts, dim, data_vars="all", coords="all", compat="equals", join="outer")


def test_a_sweep_does_not_name_its_first_measure(tmp_path):
    rows = [bbs.sample(bbs.Bernoulli(p), 90, samples=2, seed=1) for p in (0.1, 0.2)]
    results = [bbs.statistics(eta, 2).compute() for eta in rows]
    sweeps = [joined(results, "p"), xr.concat(rows, "density", coords="all", compat="equals")]
    for number, sweep in enumerate(sweeps):
        path = tmp_path / str(number)
        bbs.save(sweep, path)
        assert sweep.attrs["measure"] == repr(bbs.Bernoulli(0.1))
        xr.testing.assert_equal(bbs.open(path), sweep)
        assert describe(path)["measure"] is None
        assert "Bernoulli(density" not in (path / "zarr.json").read_text()


def test_runs_of_one_measure_keep_its_name(tmp_path):
    rows = [bbs.sample(MEASURE, 90, seed=seed) for seed in (1, 2)]
    round_trip(xr.concat(rows, "run", coords="all", compat="equals"), tmp_path / "seeds")
    round_trip(start("periodic").expand_dims("run"), tmp_path / "one")
    round_trip(xr.DataArray([1, 2], name="x", attrs={"measure": "metres"}), tmp_path / "own")


def test_data_and_lazy_coordinates_share_their_work(tmp_path):
    calls = []

    def counted(block):
        calls.append(1)
        return block

    eta = start("half-line").chunk(UNEVEN)
    eta.data = eta.data.map_blocks(counted, meta=np.uint8([[]]))
    seats = bbs.seats(bbs.skip(eta, 1), 2)
    assert seats.valid_stop.chunks is not None
    bbs.save(seats, tmp_path / "s")
    assert len(calls) == eta.data.npartitions


def test_seat_arrays_take_about_one_bit_a_site(tmp_path):
    seats = bbs.seats(bbs.sample(bbs.Bernoulli(0.45), 10**5, samples=5, seed=1), 2)
    bbs.save(seats.occupied, tmp_path / "s")
    assert 8 * describe(tmp_path / "s")["bytes"] <= 1.1 * seats.occupied.size


SHAPES = {
    "a long line": lambda: bbs.sample(MEASURE, 10**10, seed=1),
    "many samples": lambda: bbs.sample(MEASURE, 100, samples=10**6, seed=1),
    "many times": lambda: bbs.evolve(bbs.sample(MEASURE, 10**4, boundary="periodic"), 10**5),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_default_chunks_are_stored_as_they_are(shape):
    eta = SHAPES[shape]()
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        contents, _ = take_apart(eta)
    (layout,) = (layout for layout in contents.variables if layout.role == "data")
    assert layout.chunk == eta.data.chunksize
    assert 2**22 <= np.prod(layout.chunk) <= 2**25


INTERRUPTED_SAVE = """
import runpy, signal, sys, bbsarray, dask
from bbsarray._store.folder import Folder

def put_and_interrupt(folder, key, content, put=Folder.put):
    put(folder, key, content)
    if key == "eta/c/0/0/0":
        signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
Folder.put = put_and_interrupt
dask.config.set(scheduler="sync")
bbsarray.save(runpy.run_path(sys.argv[1])["long_run"](), sys.argv[2])
"""


def long_run():
    eta = bbs.sample(MEASURE, 2**20, seed=2, chunks=2**18)
    return bbs.skip(bbs.evolve(eta, 2), 1)


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="needs SIGINT")
def test_ctrl_c_and_resume_in_another_process(tmp_path):
    path = tmp_path / "s"
    command = [sys.executable, "-c", INTERRUPTED_SAVE, __file__, path]
    assert b"KeyboardInterrupt" in subprocess.run(command, capture_output=True).stderr
    with pytest.raises(ValueError, match="incomplete"):
        bbs.open(path)
    written = (path / "eta/c/0/0/0").stat()
    bbs.save(long_run(), path, resume=True)
    assert (path / "eta/c/0/0/0").stat().st_mtime_ns == written.st_mtime_ns
    xr.testing.assert_identical(bbs.open(path).compute(), long_run().compute())
