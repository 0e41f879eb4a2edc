"""What one carrier does along a row, for any load and capacity.

A *carrier* is an array of counts. Entry 0 is its room, which counts as the *letter* 0, and entry c
its balls of colour c. Outside the kernels the room is left out, and what remains is its *load*.

`box` is the number of balls that a box holds. With 1, a cell is a colour. With more, a cell is a
number of balls, which all have colour 1.
"""

import numpy as np

from bbsarray._kernels.jit import Byte2D, Int1D, Int2D, Int32_3D, ReadonlyByte2D, helper, kernel


@helper
def exchange(carrier: np.ndarray, cell: int, box: int) -> int:
    """Take `carrier` past one box that holds `cell`. Return what the box then holds."""
    if box > 1:
        taken, dropped = min(cell, carrier[0]), min(box - cell, carrier[1])
        carrier[0] -= taken - dropped
        carrier[1] += taken - dropped
        return cell - taken + dropped
    # The search goes down from the cell's letter, and then from the top.
    letter = cell
    while True:
        letter = (letter if letter > 0 else len(carrier)) - 1
        if carrier[letter] > 0:
            break
    carrier[letter] -= 1
    carrier[cell] += 1
    return letter


@helper
def lap(cells: np.ndarray, carrier: np.ndarray, box: int) -> int:
    """Take `carrier` past `cells`, which stay as they are.

    For colours, return the number of boxes at which it had no smaller letter.
    """
    count = 0
    for site in range(len(cells)):
        count += 1 if exchange(carrier, np.int64(cells[site]), box) >= cells[site] else 0
    return count


@helper
def loaded(load: np.ndarray, capacity: int) -> np.ndarray:
    """A new carrier of that `capacity`, which holds the counts `load` of each colour."""
    carrier = np.empty(len(load) + 1, np.int64)
    carrier[0] = capacity
    for colour in range(len(load)):
        carrier[colour + 1] = load[colour]
        carrier[0] -= load[colour]
    return carrier


@helper
def unload(carrier: np.ndarray, load: np.ndarray) -> None:
    """Write the carrier's count of each colour to `load`."""
    for colour in range(len(load)):
        load[colour] = carrier[colour + 1]


@kernel
def loads_along(cells: ReadonlyByte2D, loads: Int2D, capacity: int, box: int, out: Int32_3D) -> int:
    """Write the load after each site to `out`, over (row, colour, site). Return its maximum."""
    highest = 0
    for row in range(len(cells)):
        carrier = loaded(loads[row], capacity)
        for site in range(cells.shape[1]):
            exchange(carrier, np.int64(cells[row, site]), box)
            for colour in range(out.shape[1]):
                out[row, colour, site] = carrier[colour + 1]
                highest = max(highest, carrier[colour + 1])
    return highest


@kernel
def survey(
    cells: ReadonlyByte2D, loads: Int2D, capacity: int, box: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the least capacity that gives the same step, and the last record or -1.

    A record is an empty box that an empty carrier meets.
    """
    needed, records = np.empty(len(cells), np.int64), np.empty(len(cells), np.int64)
    for row in range(len(cells)):
        carrier = loaded(loads[row], capacity)
        most, record = capacity - carrier[0], -1
        for site in range(cells.shape[1]):
            cell, before = np.int64(cells[row, site]), capacity - carrier[0]
            record = site if before + cell == 0 else record
            exchange(carrier, cell, box)
            # The balls of a large box need room before any are dropped.
            most = max(most, before + cell if box > 1 else capacity - carrier[0])
        needed[row], records[row] = most, record
    return needed, records


@kernel
def energies(
    cells: ReadonlyByte2D, after: Byte2D, rooms: Int1D, box: int, cuts: Int1D
) -> np.ndarray:
    """The energy of the step from `cells` to `after`, whose carriers entered with these `rooms`.

    It lies over (row, part): before the row's site in `cuts`, and from there on.
    """
    parts = np.empty((len(cells), 2), np.int64)
    for row in range(len(cells)):
        old, new, room, edges = cells[row], after[row], rooms[row], (0, cuts[row], cells.shape[1])
        for part in range(2):
            energy, sites = 0, range(np.uint64(edges[part]), np.uint64(edges[part + 1]))
            if box > 1:
                for site in sites:
                    energy += min(old[site], room)
                    room += np.int64(new[site]) - np.int64(old[site])
            else:
                for site in sites:
                    energy += 1 if new[site] < old[site] else 0
            parts[row, part] = energy
    return parts
