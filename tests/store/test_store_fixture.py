"""Every version must open the store in tests/data, with its past. Never write that store anew.

Its rows are sites -8 to 39 of Bernoulli(0.35), Markov(0.25, 0.5), SolitonGas([0.2, 0.1, 0.05]) and
DomainWall(Bernoulli(0.4), Bernoulli(0.1)), with seeds 1 to 4, at times 0, 2 and 4 under T_3.
"""

import shutil
from pathlib import Path

import xarray as xr

import bbsarray as bbs

STORE = Path(__file__).parent / "data" / "format-1.zarr"
AT_TIME_4 = [
    "100000000100000110011000001001101110000110100001",
    "110011100110011000000001100110100000000000101000",
    "010010100101010001000100001011100001110001110001",
    "101111100001000000010000000110100000000000011000",
]
# Nearly every ball has come in from the past. A plain carrier from site -3000 gives the same.
AT_TIME_44 = [
    "101100100010001010100000001000110000010000000011",
    "100010100000000011010000000000000000000000001011",
    "000000000000110000010000100000010100101001010101",
    "100000000100000100101000011000010011100110010000",
]


def test_it_opens():
    bbs.verify(STORE)
    run = bbs.open(STORE)
    assert (run.dims, run.boundary, run.capacity) == (("sample", "time", "site"), "whole-line", 3)
    assert run.site.values.tolist() == list(range(-8, 40))
    assert bbs.to_strings(run.sel(time=4)) == AT_TIME_4
    assert bbs.to_strings(xr.open_zarr(STORE).eta.sel(time=4)) == AT_TIME_4


def test_it_evolves_on():
    later = bbs.evolve(bbs.open(STORE).sel(time=2), 42, capacity=3)
    assert bbs.to_strings(later.sel(time=4)) == AT_TIME_4
    assert bbs.to_strings(later.sel(time=44)) == AT_TIME_44


def test_it_can_be_extended(tmp_path):
    copy = shutil.copytree(STORE, tmp_path / "copy.zarr")
    bbs.extend(copy, 40)
    assert bbs.to_strings(bbs.open(copy).sel(time=44)) == AT_TIME_44
