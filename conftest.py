"""Names that the examples in docstrings take for granted."""

import numpy as np
import pytest
import xarray as xr

import bbsarray as bbs


@pytest.fixture(autouse=True)
def _doctest_setting(request, doctest_namespace):
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace.update(bbs=bbs, np=np, xr=xr)
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
