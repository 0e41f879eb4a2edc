"""What one carrier does along a row, for any load and capacity.

A *carrier* is an array of counts. Entry 0 is its room, and entry c its balls of colour c. Outside
the kernels the room is left out, and what remains is called its *load*.

`box` is the number of balls that a box holds. With 1, a cell is a colour. With more, a cell is a
number of balls, which all have colour 1.
"""

import numpy as np

from bbsarray._kernels.jit import helper, kernel


@helper
def exchange(carrier: np.ndarray, cell: int, box: int) -> tuple[int, int]:
    """Pass one box. Return what the box then holds, and what the pass adds to the energy."""
    if box > 1:
        taken, dropped = min(cell, carrier[0]), min(box - cell, carrier[1])
        carrier[0] -= taken - dropped
        carrier[1] += taken - dropped
        return cell - taken + dropped, taken
    # Room counts as letters 0. The search goes down from the cell's letter, and then from the top.
    letter = cell
    while True:
        letter = (letter if letter > 0 else len(carrier)) - 1
        if carrier[letter] > 0:
            break
    carrier[letter] -= 1
    carrier[cell] += 1
    return letter, 1 if letter < cell else 0


@helper
def lap(cells: np.ndarray, carrier: np.ndarray, box: int) -> int:
    """Take `carrier` past `cells`, which stay as they are, and return the energy."""
    energy = 0
    for site in range(len(cells)):
        energy += exchange(carrier, np.int64(cells[site]), box)[1]
    return energy


@helper
def loaded(load: np.ndarray, capacity: int) -> np.ndarray:
    """The carrier that holds `load`."""
    carrier = np.empty(len(load) + 1, np.int64)
    carrier[0] = capacity
    for colour in range(len(load)):
        carrier[colour + 1] = load[colour]
        carrier[0] -= load[colour]
    return carrier


@helper
def unload(carrier: np.ndarray, load: np.ndarray) -> None:
    """The inverse of `loaded`."""
    for colour in range(len(load)):
        load[colour] = carrier[colour + 1]


@kernel
def loads_along(
    cells: np.ndarray, loads: np.ndarray, capacity: int, box: int, out: np.ndarray
) -> int:
    """Write the load after each site over (row, colour, site), and return the highest count."""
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
    cells: np.ndarray, loads: np.ndarray, capacity: int, box: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the least capacity that would have done as well, and its last record or -1.

    A record is an empty box that an empty carrier meets. `loads` become those that leave.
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
        unload(carrier, loads[row])
    return needed, records


@kernel
def energies(
    cells: np.ndarray, loads: np.ndarray, capacity: int, box: int, cuts: np.ndarray
) -> np.ndarray:
    """The energy of each row before its site in `cuts`, and from there on, over (row, part).

    `loads` become those that leave.
    """
    parts = np.empty((len(cells), 2), np.int64)
    for row in range(len(cells)):
        carrier = loaded(loads[row], capacity)
        parts[row, 0] = lap(cells[row, : cuts[row]], carrier, box)
        parts[row, 1] = lap(cells[row, cuts[row] :], carrier, box)
        unload(carrier, loads[row])
    return parts
