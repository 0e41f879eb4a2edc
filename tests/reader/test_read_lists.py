"""Rows as programming languages print them, in a file and in a string."""

import json
import pprint

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import bbsarray as bbs


@pytest.fixture(params=["read", "configuration"])
def parse(request, read):
    return read if request.param == "read" else bbs.configuration


@pytest.mark.parametrize(
    "text",
    [
        "[1, 1, 0, 0]\n[0, 0, 1, 1]\n",
        "(1, 1, 0, 0)\n(0, 0, 1, 1)",
        "[[1, 1], [0, 0, 1, 1]]",
        "rows = [\n    [1, 1, 0, 0],\n    [0, 0, 1, 1],\n]",
        "['1100', '0011']",
        "['11..', '..11']",
        "[['1', '1', '0', '0'], ['0', '0', '1', '1']]",
        "[[np.int64(1), np.int64(1)], [np.False_, np.False_, np.True_, np.True_]]",
        "[array([1, 1, 0, 0]), array([0, 0, 1, 1], dtype=uint8)]",
        "Out[3]: array([[1, 1, 0, 0],\n       [0, 0, 1, 1]], shape=(2, 4))",
        "array(['1100', '0011'], dtype='<U4')",
        "[[1 1 0 0]]\n[[0 0 1 1]]",
        "[[true,true,false,false],[false,false,true,true]]",
        "[1] 1 1 0 0\n[1] 0 0 1 1",
        "[1] 1 1 0 0\n[2] 0 0 1 1",
        '[1] "1100" "0011"',
        "[[1]]\n[1] 1 1 0 0\n\n[[2]]\n[1] FALSE FALSE  TRUE\n[4]  TRUE\n",
        "     [,1] [,2] [,3] [,4]\n[1,]    1    1    0    0\n[2,]    0    0    1    1",
        "     [,1] [,2] [,3]\n[1,] 1 1 0\n[2,] 0 0 1\n     [,4]\n[1,] 0\n[2,] 1",
        "x <- list(c(1L, 1L, 0L, 0L), c(0, 0, \n1, 1))",
        "[1 1 0 0; 0 0 1 1]",
        "Bool[1 1 0 0; 0 0 1 1]",
        "UInt8[0x01, 0x01, 0x00, 0x00]\nInt8[0, 0, 1, 1]",
        "Vector{Int8}[[1, 1, 0, 0], [0, 0, 1, 1]]",
        "[1; 1; 0; 0]\n[0; 0; 1; 1]",
        "2×4 Matrix{Int64}:\n 1  1  0  0\n 0  0  1  1",
        "2-element Vector{Vector{Int64}}:\n [1, 1, 0, 0]\n [0, 0, 1, 1]",
        '2-element Vector{String}:\n "1100"\n "0011"',
        "{{1,1,0,0},{0,0,1,1}}",
        "Out[12]= {{1, 1, 0, \\\n0}, {False, False, True, True}};",
        "●●○○\n○○●●\n",
        "● ● ○ ○\n○ ○ ● ●",
        "1 1 0 0\r\n0 0 1 1",
        "1,1,0,0\n0,0,1,1",
    ],
)
def test_two_rows(parse, text):
    xr.testing.assert_identical(parse(text), bbs.configuration(["1100", "0011"]))


R_WRAPPED = " [1] 1 1 0 0 1 0 0 0 0 0\n[11] 1 0\n"


@pytest.mark.parametrize(
    ("text", "word"),
    [
        (R_WRAPPED, "110010000010"),
        ("[1] 1 1\n[3] 0 0\n[5] 1 0", "110010"),
        ("[1] 1\n[2] 1\n[3] 0", "110"),
        ("4-element BitVector:\n 1\n 1\n 0\n 0", "1100"),
        ("[\n  1,\n  1,\n  0\n]", "110"),
        (str(np.tile([1, 0], 37)), "10" * 37),
        ("[1]", "1"),
    ],
)
def test_one_row_on_many_lines(parse, text, word):
    assert bbs.to_strings(parse(text)) == [word]


def test_the_markers_of_r_are_the_index(read):
    assert bbs.to_strings(read(R_WRAPPED, index=True)) == ["110010000010"]


@pytest.mark.slow
@given(
    array_shapes(max_dims=3, max_side=3).flatmap(
        lambda shape: st.integers(2, 80).flatmap(lambda n: arrays(bool, (*shape[1:], n)))
    ),
    st.sampled_from([bool, np.uint8, int, float]),
)
def test_whatever_python_prints(values, dtype):
    values = values.astype(dtype)
    lists = values.tolist()
    texts = [str(values), repr(values), pprint.pformat(lists), json.dumps(lists, indent=1)]
    for text in [*texts, str(list(values))]:
        xr.testing.assert_identical(bbs.configuration(text), bbs.configuration(values))


def test_trajectories_in_a_file(read):
    run = bbs.evolve(bbs.configuration(["1100", "1000"]), 2)
    xr.testing.assert_identical(read(repr(run.values)), bbs.configuration(run.values))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (str(np.ones(2000, int)), "shortened"),
        (repr(np.ones((2000, 2), int)), "shortened"),
        ("{1, 1, <<96>>, 0, 0}", "shortened"),
        ("100-element Vector{Int64}:\n 1\n ⋮\n 0", "shortened"),
        ("3-element Vector{Int64}:\n 1\n 0", "announces 3 lines, but 2"),
        ("2×3 Matrix{Int64}:\n 1 0 0\n 0 1", "line 3, .*expected 3 values"),
        (" [1] 1 1 0 0\n[9] 1 0", r"line 2: \[9\] does not follow"),
        (" [5] 1 1 0 0\n[9] 1 0", r"line 1: \[5\] does not follow"),
        ('[1] 1 1 0\n [ reached getOption("max.print") -- omitted 9 entries ]', "line 2"),
        ("  [,1] [,2]\n[1,] 1 1\n[2,] 0 0\n  [,3]\n[1,] 1", "cut short"),
        ("structure(c(1, 0, 1, 0), dim = c(2L, 2L))", "'structure\\(' has no place"),
        ("[[1, 1, 0],\n [0, 1", "line 2: .*never closed"),
        ("[1, 1, 0)", "has no place"),
        ("[1, 1, 0] * 3", "'\\* 3' stands between"),
        ("[[1, 1], 0]", "'0' stands between"),
        ("[1, , 0]", "missing between two commas"),
        ("[1, 1, None]", "column 3: 'None'"),
        ("[1100, 11]", "column 1: '1100'"),
        ("[1 1 0\n 0 0 1]", "one row that is wrapped, or a matrix"),
        ("[[[1, 0]], [[1, 0], [0, 1]]]", "same times for each sample"),
        ("[[[[1, 0]]]]", "must run over"),
        ("[" * 5000 + "]" * 5000, "has no place"),
        ("[]", "site"),
    ],
    ids=lambda text: text[:30],
)
def test_a_list_that_is_not_whole(parse, text, message):
    with pytest.raises(bbs.errors.InputError, match=message):
        parse(text)


def test_what_may_stand_above_a_list(read):
    assert bbs.to_strings(read("First try\n(* by hand *)\n>>> eta\n[1, 1, 0] # one row")) == ["110"]
    with pytest.raises(ValueError, match="line 1: '0110' stands above lists"):
        read("0110\n[1, 1, 0]")


@pytest.mark.parametrize("text", ["[2, 3, 6]", "{2, 3, 6}", "[1] 2 3 6", '["2", "3", "6"]'])
def test_a_list_of_positions(read, text):
    assert bbs.to_strings(read(text, format="positions")) == ["011001"]


def test_lists_of_one_or_no_position(read):
    assert bbs.to_strings(read("[[2], [], [1]]", format="positions")) == ["01", "00", "10"]
    assert bbs.to_strings(read("[[2], [1]]", format="positions")) == ["01", "10"]


def test_a_printed_column(follow):
    assert follow("[[1]\n [1]\n [0]]") == [
        ({"format": "columns"}, ["110"]),
        ({"format": "table"}, ["1", "1", "0"]),
    ]
