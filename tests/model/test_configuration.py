"""`configuration` and `from_runs`. The notations of strings are tested with the reader's."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bbsarray as bbs
from bbsarray.errors import InputError, InputTypeError, ShapeWarning

ETA = bbs.configuration(["1100", "0011"], first_site=-2)


@pytest.mark.parametrize(
    "data",
    [
        "1100",
        b"11..",
        " 1100\n",
        "1 1 0 0",
        "1;1;0;0;",
        "●●○○",
        ["1 1 0 0"],
        [1, 1, 0, 0],
        (bool(n) for n in [1, 1, 0, 0]),
        np.array(["1100"]),
        da.from_array(np.array([1.0, 1, 0, 0]), 3),
        pd.Series([1, 1, 0, 0]),
        pd.DataFrame([[1, 1, 0, 0]]),
    ],
    ids=lambda data: type(data).__name__,
)
def test_one_row(data):
    eta = bbs.configuration(data)
    assert (eta.dims, eta.dtype) == (("sample", "site"), np.uint8)
    assert (eta.values.tolist(), list(eta.site)) == ([[1, 1, 0, 0]], [1, 2, 3, 4])


@pytest.mark.parametrize(
    "data",
    [list("1100"), pd.DataFrame({"eta": [1, 1, 0, 0]}), np.array([[1], [1], [0], [0]])],
    ids=["list", "frame", "array"],
)
def test_a_column_warns_and_says_how_to_get_a_row(data):
    with pytest.warns(ShapeWarning, match=r"4 samples of one site.*np\.ravel\(data\)") as caught:
        assert bbs.configuration(data).shape == (4, 1)
    assert caught[0].filename == __file__
    assert bbs.to_strings(bbs.configuration(np.ravel(data).astype(int))) == ["1100"]


def test_a_column_with_named_dimensions_does_not_warn():
    assert bbs.configuration(xr.DataArray([[1], [0]], dims=("sample", "site"))).shape == (2, 1)


@pytest.mark.parametrize(
    "convert", [xr.DataArray.to_pandas, xr.DataArray.to_series, lambda eta: eta.T.to_pandas()]
)
def test_pandas_keeps_the_labels(convert):
    eta = ETA.assign_coords(sample=ETA.sample.copy(data=[3, 7]))
    xr.testing.assert_identical(bbs.configuration(convert(eta)), eta)
    assert list(bbs.configuration(convert(eta), first_site=5).site) == [5, 6, 7, 8]


def test_one_row_through_pandas():
    for data in (ETA[0].to_pandas(), ETA[0].to_pandas().to_frame()):
        xr.testing.assert_identical(bbs.configuration(data), ETA[:1])


@pytest.mark.parametrize(
    ("text", "symbols"),
    [("bb__", "_b"), ("b b _ _", "_b"), ("2211", "12"), ("[2, 2, 1, 1]", "12"), ("##..", ".#")],
)
def test_the_advised_symbols(text, symbols):
    with pytest.raises(InputError) as refusal:
        bbs.configuration(text)
    usual, reverse = (advice.options for advice in refusal.value.advice)
    assert usual == {"symbols": symbols}
    assert bbs.to_strings(bbs.configuration(text, **usual)) == ["1100"]
    assert bbs.to_strings(bbs.configuration(text, **reverse)) == ["0011"]


def test_symbols_are_advised_for_all_rows_at_once():
    for data in (["bbbb", "__bb"], "bbbb\n__bb"):
        with pytest.raises(InputError) as refusal:
            bbs.configuration(data)
        assert refusal.value.advice[0].options == {"symbols": "_b"}
        assert bbs.to_strings(bbs.configuration(data, symbols="_b")) == ["1111", "0011"]
    with pytest.raises(InputError) as refusal:
        bbs.configuration(["0x00", "0110"])
    assert [advice.options for advice in refusal.value.advice] == [{"symbols": ...}]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (["01", "1"], {"boundary": "periodic"}),
        ("01", {"boundary": "whole-line"}),
        ([0, 1], {"symbols": "10"}),
        (np.array([0, 1]), {"symbols": "10"}),
        (bbs.configuration("01"), {"symbols": "10"}),
    ],
)
def test_advice_works(data, options):
    with pytest.raises(InputError) as refusal:
        bbs.configuration(data, **options)
    eta = bbs.configuration(data, **options | refusal.value.advice[-1].options)
    assert bbs.to_strings(eta)[0] == "01"


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("0120", {}, "character 3"),
        ([0, 1, 2], {}, "only 0 and 1, but this one holds 2"),
        ("0110 0011", {}, "line of its own"),
        ("1,,0", {}, "column 2: an empty field"),
        ("1 1; 0 0", {}, "column 1: '1 1'"),
        ("", {}, "at least one site"),
        (" \n", {}, "at least one site"),
        ([[0, 1], 1], {}, "rows of numbers"),
        (np.zeros((1, 1, 1, 2)), {}, "needs labels"),
        ("ab", {"symbols": "aa"}, "2 different characters"),
        ("ab", {"symbols": "abc"}, "2 different characters"),
        ("a ", {"symbols": " a"}, "cannot be a symbol"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(InputError, match=message):
        bbs.configuration(data, **options)


@pytest.mark.parametrize(
    "call",
    [
        lambda: bbs.configuration(110),
        lambda: bbs.configuration(ETA.to_dataset()),
        lambda: bbs.configuration("12", symbols=12),
        lambda: bbs.from_runs(3),
    ],
)
def test_wrong_types(call):
    with pytest.raises(InputTypeError):
        call()


@pytest.mark.parametrize("chunks", [None, 2])
def test_from_runs(chunks):
    eta = bbs.from_runs([[3, 2, 1], [0, 1, 2, 1], []], first_site=0, chunks=chunks)
    expected = bbs.configuration(["111001", "0110", ""], first_site=0)
    xr.testing.assert_identical(eta, expected)


@pytest.mark.parametrize("largest", [3, 255])
@pytest.mark.parametrize(
    "data",
    ["3220", "3 2 2 0", "[3, 2, 2, 0]", [[3, 2, 2, 0]], da.from_array(np.array([3.0, 2, 2, 0]))],
    ids=str,
)
def test_larger_values(data, largest):
    assert bbs.configuration(data, colours=largest).values.tolist() == [[3, 2, 2, 0]]
    with pytest.raises(InputError, match="0 to 2"):
        bbs.configuration(data, colours=2).compute()


@pytest.mark.parametrize("value", [-1, 256, 2.5, np.nan, np.inf])
def test_no_value_wraps_round(value):
    with pytest.raises(InputError, match="0 to 255"):
        bbs.configuration([0, value], colours=255)


def test_a_number_that_may_be_a_word():
    with pytest.raises(InputError, match=r"one site or 2: write '\[12\]', or write '1 2'"):
        bbs.configuration("12", colours=12)
    assert bbs.configuration("[12]", colours=12).values.tolist() == [[12]]
    assert bbs.configuration("1 2", colours=12).values.tolist() == [[1, 2]]
