"""Speed and memory of reading text: python benchmarks/reading.py"""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
from timing import best, require_equal

import bbsarray as bbs

ROWS, SITES = 500, 10**4
# The format of a cell, and what stands between two.
STYLES = [("%d", ""), ("%d", ","), ("%.1f", ",")]


def peak_bytes(work):
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def measure(path, cells, cell_format, delimiter):
    np.savetxt(path, cells, fmt=cell_format, delimiter=delimiter)
    seconds, eta = best(lambda: bbs.read(path))
    require_equal(eta.values, cells)
    memory = peak_bytes(lambda: bbs.read(path)) / path.stat().st_size
    example = delimiter.join(cell_format % cell for cell in (0, 1, 1, 0))
    print(f"| `{example}` | {cells.size / seconds / 1e6:.3g} | {memory:.1f} |", flush=True)


if __name__ == "__main__":
    cells = bbs.sample(bbs.Bernoulli(0.25), SITES, samples=ROWS, seed=1).values
    print("| written as | 10^6 sites/s | peak memory ÷ file size |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for style in STYLES:
            measure(Path(folder) / "rows.txt", cells, *style)
