"""Many steps of some `rows` of a block, one carrier at a time and for any load.

The other arguments are those of `evolve_tiles`. Lines have a kernel of their own, so that they
need not compile the closing of rings.
"""

import numpy as np

from bbsarray._kernels.jit import helper, kernel
from bbsarray._kernels.rules.closing import ONE, close
from bbsarray._kernels.rules.exchange import exchange, loaded, unload


@helper
def _step(cells: np.ndarray, carrier: np.ndarray, box: int, leaving: np.ndarray) -> None:
    for site in range(len(cells)):
        cells[site] = exchange(carrier, np.int64(cells[site]), box)
    unload(carrier, leaving)


@helper
def _keep(cells: np.ndarray, step: int, kept: np.ndarray, frames: np.ndarray, frame: int) -> int:
    """Write `cells` if `frame` is the one after `step` steps, and return the frame that is next."""
    if frame == len(kept) or kept[frame] != step:
        return frame
    for site in range(len(cells)):
        frames[frame, site] = cells[site]
    return frame + 1


@kernel
def evolve_lines(
    cells: np.ndarray,
    rows: np.ndarray,
    loads: np.ndarray,
    capacity: int,
    box: int,
    kept: np.ndarray,
    frames: np.ndarray,
) -> None:
    for row in rows:
        now, frame = cells[row].copy(), np.int64(0)
        for step in range(loads.shape[1] + 1):
            if step:
                _step(now, loaded(loads[row, step - 1], capacity), box, loads[row, step - 1])
            frame = _keep(now, step, kept, frames[row], frame)


@kernel
def evolve_rings(
    cells: np.ndarray,
    rows: np.ndarray,
    loads: np.ndarray,
    capacity: int,
    box: int,
    kept: np.ndarray,
    frames: np.ndarray,
) -> int:
    """Return `ONE`, or stop at a ring that is closed by `NONE` or by `SEVERAL`."""
    carrier = np.empty(loads.shape[2] + 1, np.int64)
    for row in rows:
        now, frame = cells[row].copy(), np.int64(0)
        for step in range(loads.shape[1] + 1):
            if step:
                found = close(now, carrier, capacity, box)
                if found != ONE:
                    return found
                _step(now, carrier, box, loads[row, step - 1])
            frame = _keep(now, step, kept, frames[row], frame)
    return ONE
