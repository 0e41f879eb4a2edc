"""What is saved comes back, through bbsarray and through plain xarray."""

import os

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st
from packaging.version import Version

import bbsarray as bbs
from bbsarray._store import chunking as grid
from bbsarray._store.inspection import describe


def window():
    values = np.random.default_rng(0).integers(0, 2, (2, 3, 41), np.uint8)
    coords = {
        "sample": pd.RangeIndex(2),
        "time": ("time", [0, 5, 10], {"long_name": "time"}),
        "site": pd.RangeIndex(-7, 34),
        "boundary": "whole-line",
        "past": ("sample", ['{"seed": 1}', '{"seed": 22, "η": 0}']),
        "ragged": True,
        "valid_stop": (("sample", "time"), np.arange(6).reshape(2, 3)),
    }
    attrs = {"long_name": "η", "seed": 2**63 - 1, "capacity": "inf", "measure": "Bernoulli(0.25)"}
    return xr.DataArray(values, coords, ("sample", "time", "site"), "eta", attrs)


OBJECTS = {
    "in memory": window,
    "chunks of one": lambda: window().chunk(site=1),
    "uneven chunks": lambda: window().chunk(time=(1, 2), site=(3, 30, 8)),
    "transposed": lambda: window().transpose("site", "sample", "time"),
    "reversed with a step": lambda: window().isel(site=slice(None, None, -3)),
    "picked labels": lambda: window().isel(site=[4, 1, 9]),
    "empty": lambda: window().isel(site=slice(0, 0)),
    "empty and lazy": lambda: window().chunk().isel(sample=[]),
    "0-d": lambda: window()[1, 1, 1],
    "0-d and lazy": lambda: window().chunk().sum(),
    "unnamed": lambda: xr.DataArray([1.5, np.nan, -np.inf]),
    "a coordinate": lambda: window()["time"],
    "no index": lambda: window().drop_indexes("time"),
    "another index": lambda: window().set_xindex("past"),
    "bool": lambda: window() > 0,
    "dataset": lambda: xr.Dataset(
        {"up": window().chunk(site=7), "mean": window().mean("site"), "z": ("quantity", [1j, 2])},
        {"quantity": ["density", "q"]},
        {"sizes": np.arange(3), "pair": (1, 2), "limit": np.float64("inf")},
    ),
    "empty dataset": xr.Dataset,
    "object strings": lambda: xr.DataArray(
        np.array(["a", ""], object), {"x": pd.Index(["u", "v"])}
    ),
    "dates": lambda: xr.DataArray([1, 2], {"day": pd.date_range("2020", periods=2)}, name="x"),
}


def variables(obj):
    return (obj if isinstance(obj, xr.Dataset) else obj.to_dataset(name="values")).variables


@pytest.mark.parametrize("case", OBJECTS)
def test_round_trip(case, tmp_path):
    obj = OBJECTS[case]()
    for _ in range(2):  # The second save names its chunks in the other way.
        bbs.save(obj, tmp_path / "s", overwrite=True)
        back = bbs.open(tmp_path / "s")
        xr.testing.assert_identical(back, obj)
        assert {k: v.dtype for k, v in variables(back).items()} == {
            k: v.dtype for k, v in variables(obj).items()
        }
        assert {k: type(i) for k, i in back.indexes.items()} == {
            k: type(i) for k, i in obj.indexes.items()
        }
        bbs.verify(tmp_path / "s")


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("consolidated", [True, False])
@pytest.mark.parametrize("case", ["uneven chunks", "0-d", "bool", "dataset", "empty", "dates"])
def test_plain_xarray_reads_the_same(case, consolidated, tmp_path):
    obj = OBJECTS[case]()
    expected = obj if isinstance(obj, xr.Dataset) else obj.to_dataset()
    for _ in range(2):
        bbs.save(obj, tmp_path / "s", overwrite=True)
        plain = xr.open_zarr(tmp_path / "s", consolidated=consolidated).load()
        assert set(plain.coords) == set(expected.coords)
        assert set(plain.data_vars) == set(expected.data_vars)
        for name, variable in expected.variables.items():
            assert plain[name].dims == variable.dims
            assert plain[name].attrs == variable.attrs
            assert plain[name].values.tolist() == variable.values.tolist()


@st.composite
def splits(draw, length):
    edges = sorted({0, length, *draw(st.lists(st.integers(0, length), max_size=5))})
    return tuple(np.diff(edges).tolist())


@pytest.mark.slow
@settings(max_examples=25, deadline=None)
@given(st.tuples(splits(2), splits(3), splits(41)), st.sampled_from([8, 16, 40]))
def test_any_chunks_onto_any_grid(blocks, smallest):
    eta = window().reset_coords(drop=True)
    store = zarr.storage.MemoryStore()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(grid, "SMALLEST_CHUNK", smallest)
        patch.setattr(grid, "LARGEST_CHUNK", 48)
        bbs.save(eta.chunk(dict(zip(eta.dims, blocks, strict=True))), store)
        xr.testing.assert_identical(bbs.open(store), eta)
    np.testing.assert_array_equal(zarr.open_array(store, path="eta")[...], eta)


def refuse_to_compute(*args, **kwargs):
    raise AssertionError("something was computed")


def test_open_is_lazy_but_for_coordinates(tmp_path):
    bbs.save(window().chunk(), tmp_path / "s")
    with dask.config.set(scheduler=refuse_to_compute):
        back = bbs.open(tmp_path / "s")
    assert isinstance(back.data, da.Array)
    assert all(coordinate.chunks is None for coordinate in back.coords.values())


def test_shared_tasks_run_once(tmp_path):
    calls = []

    def counted(block):
        calls.append(1)
        return block

    data = da.ones((2, 40), chunks=(1, 10)).map_blocks(counted, meta=np.empty((0, 0)))
    shared = xr.DataArray(data, dims=("sample", "site"))
    bbs.save(xr.Dataset({"a": shared, "b": -shared}, {"c": shared.sum("site")}), tmp_path / "s")
    assert len(calls) == 8


def test_long_ranges_of_labels_are_never_materialised(tmp_path):
    sites = pd.RangeIndex(-5, 10**13)
    obj = xr.Dataset({"density": 0.25}, {"site": sites, "window": sites[:: 10**3]})
    bbs.save(obj, tmp_path / "s")
    back = bbs.open(tmp_path / "s")
    assert back.indexes["site"].identical(obj.indexes["site"])
    assert back.indexes["window"].identical(obj.indexes["window"])
    assert set(xr.open_zarr(tmp_path / "s").variables) == {"density"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "chunks"),
    [
        ((1, 10**7), -1),
        ((1, 3_000_001), (1, 1_000_003)),
        ((3, 1_000_001), (1, 20_001)),
        ((30_001, 101), (7_001, 101)),
    ],
)
def test_about_one_bit_a_site(shape, chunks, tmp_path):
    values = np.random.default_rng(1).integers(0, 2, shape, np.uint8)
    coords = {"sample": pd.RangeIndex(shape[0]), "site": pd.RangeIndex(1, shape[1] + 1)}
    bbs.save(xr.DataArray(da.from_array(values, chunks), coords, name="eta"), tmp_path / "s")
    assert 8 * describe(tmp_path / "s")["bytes"] <= 1.1 * values.size
    plain = xr.open_zarr(tmp_path / "s")
    np.testing.assert_array_equal(plain.site, np.arange(1, shape[1] + 1))
    assert np.array_equal(plain.eta, values)


@pytest.mark.parametrize("largest", [1, 2, 255])
def test_cells_of_any_value(largest, tmp_path):
    values = np.random.default_rng(1).integers(0, 2, (3, 2**18), np.uint8)
    values[1, 77_777] = largest
    eta = xr.DataArray(values, {"colours": 255}, ("sample", "site"), "eta")
    bbs.save(eta.chunk(sample=1), tmp_path / "s")
    xr.testing.assert_identical(bbs.open(tmp_path / "s"), eta)
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "s").eta, eta)


@pytest.mark.parametrize(
    ("times", "stored"),
    [
        ((8, 1), 9),
        ((4, 4, 1), 4),
        ((4, 4, 3, 1), 4),
        ((1, 1), 1),
        ((1, 1, 1), 1),
        ((2, 2, 1, 1), 2),
    ],
)
def test_a_last_time_in_a_chunk_of_its_own(times, stored):
    assert grid.stored_shape(("time", "site"), (times, (2**20,) * 2), 1) == (stored, 2**20)


def test_task_names_follow_the_content(tmp_path):
    bbs.save(window(), tmp_path / "s")
    name = bbs.open(tmp_path / "s").data.name
    assert bbs.open(str(tmp_path / "s")).data.name == name
    bbs.save(1 - window(), tmp_path / "s", overwrite=True)
    assert bbs.open(tmp_path / "s").data.name != name


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning", "ignore:The data type")
@pytest.mark.parametrize("zarr_format", [2, 3])
def test_stores_that_xarray_wrote(zarr_format, tmp_path):
    path, eta = tmp_path / "s", window()
    encoding = {"eta": {"_FillValue": 0}} if zarr_format == 2 else {}
    eta.chunk(site=10).to_zarr(path, zarr_format=zarr_format, encoding=encoding)
    back = bbs.open(path)
    xr.testing.assert_identical(back, eta)
    assert back.dtype == np.uint8
    assert back.past.chunks is None
    assert bbs.open(path).data.name == back.data.name
    assert describe(path)["boundary"] == "whole-line"
    bbs.save(back.chunk(site=7), tmp_path / "copy")
    xr.testing.assert_identical(bbs.open(tmp_path / "copy"), eta)

    zarr.open_array(path / "eta")[0, 0, 0] = 1 - eta.values[0, 0, 0]
    assert bbs.open(path).data.name != back.data.name
    with pytest.raises(ValueError, match="not written by bbsarray"):
        bbs.verify(path)

    both = xr.Dataset({"a": eta, "b": eta / 2, "c": 0.5})
    both.to_zarr(path, mode="w", zarr_format=zarr_format)
    xr.testing.assert_identical(bbs.open(path), both)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_part_copied_by_xarray_keeps_its_own_labels(tmp_path):
    bbs.save(window(), tmp_path / "s")
    # Older versions of xarray warn when they write lazy strings.
    part = xr.open_zarr(tmp_path / "s").sel(site=slice(3, 9)).load()
    part.drop_encoding().to_zarr(tmp_path / "part")
    xr.testing.assert_equal(bbs.open(tmp_path / "part"), window().sel(site=slice(3, 9)))


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_what_open_cannot_take_gets_directions(zarr_format, tmp_path):
    zarr.create_array(tmp_path / "bare", data=np.eye(2), zarr_format=zarr_format)
    with pytest.raises(ValueError, match=r"single Zarr array.*from_zarr"):
        bbs.open(tmp_path / "bare")
    (tmp_path / "rows.txt").write_text("0110")
    with pytest.raises(FileNotFoundError, match=r"bbsarray\.read"):
        bbs.open(tmp_path / "rows.txt")


def test_describe(tmp_path):
    bbs.save(window(), tmp_path / "s")
    summary = describe(tmp_path / "s")
    files = [path for path in (tmp_path / "s").rglob("*") if path.is_file()]
    assert summary.pop("bytes") == sum(map(os.path.getsize, files))
    assert summary.pop("variables")["eta"]["shape"] == (2, 3, 41)
    assert summary == {
        "rule": None,
        "format_version": 1,
        "library_version": bbs.__version__,
        "complete": True,
        "boundary": "whole-line",
        "measure": "Bernoulli(0.25)",
        "seed": 2**63 - 1,
        "capacity": "inf",
    }


@pytest.mark.parametrize(
    ("obj", "cause"),
    [
        (np.zeros(3), "DataArray or a Dataset"),
        (window().rename("../up"), "cannot name its folder"),
        (window().rename(3), "must be a string"),
        (window().assign_attrs(bad=object()), "attributes of 'eta'"),
        (window().stack(row=("sample", "time")), "reset_index"),
        (xr.DataArray(np.array([None, "a"]), name="x"), "not strings"),
        (xr.DataArray(np.array([b"a"])), "no values of type"),
        (xr.Dataset({"q": 1, "Q": 2}), "only in case"),
    ],
)
def test_what_cannot_be_saved_is_refused(obj, cause, tmp_path):
    with pytest.raises((bbs.errors.InputTypeError, bbs.errors.InputError), match=cause):
        bbs.save(obj, tmp_path / "s")
    assert not list(tmp_path.iterdir())


NAMES = ["low", "high"]
LABELS = {
    "pandas": pd.Index(NAMES),
    "pandas string": pd.Index(NAMES, dtype="string"),
    "NumPy objects": np.array(list(np.array(NAMES)), object),
    "StringDType": np.array(NAMES, np.dtypes.StringDType(na_object=None)),
    "categorical": pd.CategoricalIndex(NAMES),
}


@pytest.mark.parametrize("kind", LABELS)
def test_string_labels(kind, tmp_path):
    if kind == "pandas string" and Version(xr.__version__) <= Version("2025.11.0"):
        pytest.skip("this xarray cannot join along such an index")
    labels = LABELS[kind]
    labels = labels.rename("case") if isinstance(labels, pd.Index) else xr.Variable("case", labels)
    sweep = xr.concat([xr.Dataset({"a": 1}), xr.Dataset({"a": 2})], labels, data_vars="all")
    sweep["lazy"] = "case", da.from_array(sweep.case.values, 1)
    bbs.save(sweep, tmp_path)
    opened = bbs.open(tmp_path)
    assert opened.case.values.tolist() == opened.lazy.values.tolist() == NAMES
    assert opened.a.sel(case="high") == 2


@pytest.mark.skipif(Version(pd.__version__).major < 3, reason="xarray then fails above 10^308")
@pytest.mark.parametrize("shape", [(), (3,), (3, 1)])
def test_python_integers_of_any_size(shape, tmp_path):
    numbers = np.resize(np.array([-(7**6000), 0, 19], object), shape)
    bbs.save(xr.DataArray(numbers, name="n"), tmp_path / "eager")
    bbs.save(bbs.open(tmp_path / "eager"), tmp_path / "lazy")
    for name in ("eager", "lazy"):
        assert bool(bbs.open(tmp_path / name).values.tolist() == numbers.tolist())
    assert xr.open_zarr(tmp_path / "lazy").n.values.flat[0][:4] == "-387"
    with pytest.raises(bbs.errors.InputTypeError, match=r"nan.*not all integers"):
        bbs.save(xr.DataArray(np.array([19, np.nan], object)), tmp_path / "mixed")


def test_a_missing_label_is_refused(tmp_path):
    sweep = xr.DataArray([1, 2], {"case": pd.Index(["low", None])})
    with pytest.raises(bbs.errors.InputTypeError, match=r"'case'.*not strings, such as"):
        bbs.save(sweep, tmp_path / "s.zarr")
    assert not any(tmp_path.iterdir())


def test_the_zeros_of_foreign_floats_are_no_gaps(tmp_path):
    group = zarr.open_group(tmp_path / "zarr", mode="w", zarr_format=2)
    array = group.create_array("eta", data=np.array([1.0, 1, 0, 0]))
    with pytest.raises(bbs.errors.InputError, match="dimensions have no names"):
        bbs.open(tmp_path / "zarr")
    array.attrs["_ARRAY_DIMENSIONS"] = ["site"]
    assert bbs.open(tmp_path / "zarr").values.tolist() == [1, 1, 0, 0]

    gaps, encoding = xr.DataArray([1, np.nan], name="a"), {"a": {"_FillValue": 0.0}}
    gaps.to_zarr(tmp_path / "xarray", encoding=encoding, zarr_format=3, consolidated=False)
    xr.testing.assert_identical(bbs.open(tmp_path / "xarray"), gaps)


def test_a_foreign_store_of_groups_names_them(tmp_path):
    part = xr.DataArray([1, 0], dims="site", name="eta")
    for group in ("b", "a"):
        part.to_zarr(tmp_path, group=group, mode="a", consolidated=False)
    with pytest.raises(bbs.errors.InputError, match="the groups a, b"):
        bbs.open(tmp_path)
    xr.testing.assert_identical(bbs.open(tmp_path / "a"), part)
