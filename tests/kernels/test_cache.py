"""The cache of compiled kernels never mixes versions."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bbsarray as bbs
from bbsarray._kernels import jit

# `balls_before` has the helper `low_bits` of another file compiled into it.
PROGRAM = """
import gc, resource, sys, numpy as np
from bbsarray._kernels.packed.counting import balls_before
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)
balls = balls_before(np.array([[255]], np.uint64), np.array([[3]]))
assert gc.isenabled()
print(balls.item(), "cached" if balls_before.stats.cache_hits else "compiled")
"""


@pytest.mark.slow
def test_no_edit_or_full_disk_leaves_old_code_in_use(tmp_path):
    resource = pytest.importorskip("resource")
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(Path(bbs.__file__).parent, tmp_path / "bbsarray", ignore=ignored)
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run(largest_file=resource.RLIM_INFINITY):
        command = [sys.executable, "-c", PROGRAM, str(largest_file)]
        options = {"capture_output": True, "text": True}
        return subprocess.run(command, cwd=tmp_path, env=environment, **options).stdout.strip()

    assert run() == "3 compiled"
    helper = package / "_kernels" / "packed" / "bits.py"
    helper.write_text(helper.read_text("utf-8").replace("count >= 64", "count >= 3"), "utf-8")
    # Numba's own index would fit in this, and would then point to the old code.
    assert run(largest_file=8000) == "8 compiled"
    assert len(list((tmp_path / "cache").rglob("*.*"))) == 1
    assert run() == "8 compiled"
    assert run() == "8 cached"


def test_a_kernel_depends_on_the_subpackages_that_it_imports(tmp_path, monkeypatch):
    kernels = shutil.copytree(
        Path(jit.__file__).parent,
        tmp_path / "kernels",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    monkeypatch.setattr(jit, "__file__", str(kernels / "jit.py"))
    digest = jit._kernels_digest.__wrapped__
    before = digest("seats")
    (kernels / "packed" / "new.py").write_text("")
    assert digest("seats") != before
    # The digest sees no other place, and no other way to import.
    for path in kernels.rglob("*.py"):
        source = path.read_text("utf-8")
        assert len(path.relative_to(kernels).parts) == 2 or path.stem in ("jit", "__init__")
        assert not re.search(r"^\s*from (\.|bbsarray\._kernels import)", source, re.MULTILINE)
