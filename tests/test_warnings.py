"""A warning names the line that called the library."""

import pytest

import bbsarray as bbs
from bbsarray.errors import ShapeWarning


def test_a_script_whose_path_starts_like_the_package_is_no_part_of_it():
    script = f"{bbs.__path__[0]}_demo.py"
    with pytest.warns(ShapeWarning) as caught:
        exec(compile("bbs.configuration([[1], [0]])", script, "exec"))
    assert caught[0].filename == script
