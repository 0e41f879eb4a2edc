"""The arguments of `sample`, and the guards on memory. Its laws are tested in tests/measures."""

import distributed.system
import pytest
import xarray as xr

import bbsarray as bbs
from bbsarray.errors import LimitError

MEASURE = bbs.Bernoulli(0.25)


@pytest.mark.parametrize("seed", [5, 2**63, 2**200])
def test_the_seed_in_the_attributes_draws_the_same_again(seed):
    eta = bbs.sample(MEASURE, 100, seed=seed)
    xr.testing.assert_identical(bbs.sample(MEASURE, 100, seed=eta.attrs["seed"]), eta)


@pytest.mark.parametrize("chunks", ["1MiB", {"sample": "1MiB", "site": "1MiB"}])
def test_a_size_in_bytes_is_that_of_the_whole_chunk(chunks):
    rows, sites = bbs.sample(MEASURE, 10**7, samples=8, seed=1, chunks=chunks).data.chunksize
    assert rows * sites == 2**20


def test_too_many_samples_are_refused():
    with pytest.raises(LimitError, match="1,000,000,000,000 samples"):
        bbs.sample(MEASURE, 10, samples=10**12)


@pytest.mark.parametrize("source", ["container", "Slurm"])
def test_the_guards_know_the_limit_of_a_job(monkeypatch, source):
    if source == "Slurm":
        monkeypatch.setenv("SLURM_MEM_PER_NODE", "500")
    else:
        monkeypatch.setattr(distributed.system, "memory_limit", lambda: 500 * 2**20)
    ring = bbs.configuration("1" + "0" * 999, boundary="periodic")
    with pytest.raises(LimitError, match=r"the limit here is 0\.5 GB"):
        bbs.evolve(ring, 10**6)
    with pytest.raises(LimitError, match="10,000,000,000 samples"):
        bbs.sample(MEASURE, 10, samples=10**10)
