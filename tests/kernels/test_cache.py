"""The cache of compiled kernels never mixes versions, and survives damage."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bbsarray as bbs

pytestmark = pytest.mark.slow

# `balls_before` has the helper `low_bits` of another file compiled into it.
PROGRAM = """
import gc, numpy as np
from bbsarray._kernels.packed.counting import balls_before
balls = balls_before(np.array([[255]], np.uint64), np.array([[3]]))
assert gc.isenabled()
print(balls.item(), "cached" if balls_before.stats.cache_hits else "compiled")
"""


def test_an_edited_helper_and_a_truncated_file_are_compiled_again(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(Path(bbs.__file__).parent, tmp_path / "bbsarray", ignore=ignored)
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run():
        command, options = [sys.executable, "-c", PROGRAM], {"capture_output": True, "text": True}
        return subprocess.run(command, cwd=tmp_path, env=environment, **options).stdout.strip()

    assert run() == "3 compiled"
    helper = package / "_kernels" / "packed" / "bits.py"
    helper.write_text(helper.read_text("utf-8").replace("count >= 64", "count >= 3"), "utf-8")
    assert run() == "8 compiled"
    for pattern in ("*.nbi", "*.nbc"):
        (file,) = (tmp_path / "cache").rglob(pattern)
        file.write_bytes(file.read_bytes()[:100])
        assert run() == "8 compiled"
    assert run() == "8 cached"
