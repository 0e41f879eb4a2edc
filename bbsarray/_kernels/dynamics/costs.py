"""What stepping and jumping cost, in nanoseconds of one core. Only their ratio matters.

The constants were fitted to random rows, and `benchmarks/late_times.py` checks the choices that
follow from them. A `density` is the share of the sites that hold a ball.
"""

import math

# One site update in the sliced kernel, keyed by the highest load. The counters have 2, 4 or 8
# digits, and at the highest loads the carriers must often start again.
_SLICED_UPDATE = {3: 0.0066, 15: 0.013, 100: 0.03, 255: 0.2}
# One site update in a sweep: for loads beyond those, and in a small block.
_SWEEP_UPDATE, _SMALL_SWEEP_UPDATE = 0.6, 0.2
# Overheads of a step: for a sliced block, for a swept row, and for a sliced row (in sites).
_SLICED_STEP, _SWEEP_STEP, _ROW_SITES = 2000, 100, 350
# Eliminating or rebuilding a site costs this much, and this much more for each ball on it.
_JUMP_SITE, _JUMP_BALL = 0.1, 3.4
# The binary searches for the sites in view at one time, for each row and size of soliton.
_JUMP_SIZE = 170
# A smaller gain is not worth the calls, nor compiling the kernels of a jump.
_LEAST_GAIN = 3e5


def stepping(rows: int, sites: float, steps: int, density: float, capacity: int | None) -> float:
    """The nanoseconds that it takes to step `rows` rows of `sites` sites `steps` times."""
    # The counters are as wide as the highest load of a tile needs, with some room to spare.
    load = min(highest_load(min(rows * sites, 2**20), density) + 2, capacity or math.inf)
    update = next((cost for most, cost in _SLICED_UPDATE.items() if load <= most), _SWEEP_UPDATE)
    sliced = _SLICED_STEP + rows * (sites + _ROW_SITES) * update
    swept = rows * (_SWEEP_STEP + sites * _SMALL_SWEEP_UPDATE)
    return steps * (min(sliced, swept) if rows * sites < 2**16 else sliced)


def jumping(rows: int, sites: float, view: float, frames: float, density: float) -> float:
    """The nanoseconds to eliminate `rows` × `sites`, and rebuild `view` sites `frames` times."""
    per_site = _JUMP_SITE + _JUMP_BALL * min(density, 1 - density)
    sizes = min(highest_load(sites, density), math.sqrt(sites) / 2)
    # Rebuilding goes from record to record, so it covers the excursion around the view too.
    view += min(1 / max(1 - 2 * density, 1e-9) ** 2, max(sites - view, 0))
    return rows * ((sites + frames * view) * per_site + frames * sizes * _JUMP_SIZE)


def jumping_pays(by_steps: float, by_jumps: float) -> bool:
    """Whether to jump, given the two costs. Every such choice is made here."""
    return by_jumps + _LEAST_GAIN < by_steps


def highest_load(sites: float, density: float) -> float:
    """About the highest load of an infinite carrier on `sites` independent sites, at least 1."""
    if density >= 0.5:
        return max(math.sqrt(sites), (2 * density - 1) * sites, 1)
    # The chance of a load falls by the factor density / (1 − density) with each ball.
    trials = 2 * sites * (1 - 2 * density) ** 2
    height = math.log(trials + 2) / math.log(1 / max(density, 1e-9) - 1)
    return max(min(height, math.sqrt(sites)), 1)


def margin_sites(steps: int, density: float, capacity: int | None) -> float:
    """About how many sites on its left can reach a site in `steps` steps. It may be infinite."""
    if density >= 0.5:
        return math.inf
    records = 1 - 2 * density
    speed = min(highest_load(steps / records**2, density), capacity or math.inf)
    return steps * speed / records


def longest_margin(rows: int, steps: int) -> int:
    """The most sites in the margin of a block that still jumps, for the sake of memory.

    It grows with the steps, since stepping then costs more, and holds a load for each.
    """
    return max(2**28 // max(rows, 1), 256 * steps)
