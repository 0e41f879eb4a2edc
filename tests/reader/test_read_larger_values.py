"""Cells above 1 are read only where the largest value allows them."""

import numpy as np
import pytest

import bbsarray as bbs
from bbsarray._reader.read import ReadOptions, read_file


@pytest.fixture
def values(tmp_path):
    def write_and_read(text, largest, name="rows.txt", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        eta = read_file(tmp_path / name, ReadOptions(colours=largest, **options)).eta
        assert eta.dtype == np.uint8
        return eta.values.tolist()

    return write_and_read


@pytest.mark.parametrize("largest", [3, 12, 255])
@pytest.mark.parametrize(
    "text",
    [
        "3220\n0013",
        "322.\n..13",
        "Run 1\n3 2 2 0\n0 0 1 3",
        "3.0,2.0,2.0,0.0\n0.0,0.0,1.0,3.0",
        "sample,1,2,3,4\n0,3,2,2,0\n1,0,0,1,3",
        "[[3, 2, 2, 0], [0, 0, 1, 3]]",
        "['3220', '0013']",
        "sample,site,eta\n0,1,3\n0,2,2\n0,3,2\n0,4,0\n1,1,0\n1,2,0\n1,3,1\n1,4,3",
    ],
)
def test_every_notation(values, text, largest):
    assert values(text, largest) == [[3, 2, 2, 0], [0, 0, 1, 3]]
    for smaller in (1, 2):
        with pytest.raises(bbs.errors.InputError, match="'3"):
            values(text, smaller)


def test_values_of_several_digits(values):
    assert values("255 10 0\n0 12 1", 255) == [[255, 10, 0], [0, 12, 1]]
    with pytest.raises(bbs.errors.InputError, match="'256' is not a whole number from 0 to 255"):
        values("256 10 0", 255)


def test_symbols(values):
    assert values("rgb_\n_rrb", 3, symbols="_rgb") == [[1, 2, 3, 0], [0, 1, 1, 3]]


def test_a_rising_row_or_column_is_not_dropped(values):
    assert values("1 2 3\n2 0 1\n3 1 0", 3) == [[1, 2, 3], [2, 0, 1], [3, 1, 0]]


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("1,2,3\n0,0,1", [[[1, 2, 3], [0, 0, 1]], [[0, 0, 1]]]),
        ("1,0,0\n2,0,1\n3,1,0", [[[1, 0, 0], [2, 0, 1], [3, 1, 0]], [[0, 0], [0, 1], [1, 0]]]),
        ("12\n10", [[[1, 2], [1, 0]], [[12, 10]], [[12], [10]]]),
    ],
)
def test_questions_that_only_larger_values_raise(values, text, readings):
    with pytest.raises(bbs.errors.InputError) as refusal:
        values(text, 12)
    assert [values(text, 12, **advice.options) for advice in refusal.value.advice] == readings


def test_npy(tmp_path):
    np.save(tmp_path / "rows.npy", [[0, 200, 7]])
    eta = read_file(tmp_path / "rows.npy", ReadOptions(colours=200)).eta
    assert eta.values.tolist() == [[0, 200, 7]]
    with pytest.raises(bbs.errors.InputError, match="0 to 199, but this one holds 200"):
        read_file(tmp_path / "rows.npy", ReadOptions(colours=199)).eta.compute()
