"""The period of a ring, and the number of rings with given solitons.

docs/solitons.md has the formulas. A ring of L sites has m_k solitons of size k, which lie in
p_k = L − 2 Σ_j min(k, j) m_j slots.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import accumulate, pairwise, repeat
from typing import NamedTuple, overload

import numpy as np
import xarray as xr

from bbsarray._checks import carrier_capacity, require_memory, whole_counts, whole_number
from bbsarray._chunked import tasks
from bbsarray._kernels.packed.block import PackedBlock
from bbsarray._kernels.solitons import scattering
from bbsarray._kernels.solitons.elimination import eliminate, symmetry_orders
from bbsarray._model.boundary import PERIODIC
from bbsarray._model.rows import Rows
from bbsarray._model.rule import is_named_in
from bbsarray._model.seat_states import require_carrier
from bbsarray._operators.solitons.whole_rows import require_room_for_solitons
from bbsarray._variables import described
from bbsarray.errors import Advice, InputError, PythonAdvice


def period(ring: xr.DataArray, *, capacity: float | None = None) -> xr.DataArray:
    """The least number of steps after which a ring is back. Eager.

    It follows from the ring's solitons, so no step is made.

    Parameters
    ----------
    ring : DataArray
        A configuration or a trajectory with a periodic boundary.
    capacity : int, optional
        ℓ. The default is infinite, which a ring more than half full does not allow.

    Returns
    -------
    DataArray
        ``period``, over the dimensions of `ring` other than ``site``. It holds Python integers,
        since the period of a few thousand sites outgrows int64.

    See Also
    --------
    count_rings : How many rings have the same solitons.
    jump : A ring at any time.

    References
    ----------
    A. Kuniba, T. Takagi and A. Takenouchi, "Bethe ansatz and inverse scattering transform in a
    periodic box-ball system", Nucl. Phys. B 747, 354.

    Examples
    --------
    >>> ring = bbs.configuration("1110010011000100000", boundary="periodic")
    >>> [bbs.period(ring, capacity=capacity).item() for capacity in (1, 2, None)]
    [19, 209, 1463]
    >>> bbs.to_strings(bbs.jump(ring, 1463))
    ['1110010011000100000']
    """
    rows = Rows.of(ring, "period")
    rows.require("period", PERIODIC, advice=Advice("declare {boundary}", boundary="periodic"))
    capacity = carrier_capacity(capacity)
    periods = tasks.assemble(rows.chunks, object, _periods, rows.whole_rows, capacity)
    result = rows.labelled("period", periods, (), {})
    return result.assign_attrs(described("period", capacity)).compute()


@overload
def count_rings(sites: int, counts: Sequence[int] | np.ndarray) -> int: ...
@overload
def count_rings(sites: int, counts: xr.DataArray) -> xr.DataArray: ...
def count_rings(
    sites: int, counts: Sequence[int] | np.ndarray | xr.DataArray
) -> int | xr.DataArray:
    """How many rings have the given solitons. Eager.

    Rings that are rotations of each other count as different. All are at most half full, since a
    fuller ring has no solitons.

    Parameters
    ----------
    sites : int
        The length of the rings.
    counts : sequence of int, or DataArray
        The numbers of 1-solitons, 2-solitons, and so on. A DataArray has the sizes as the labels
        of its dimension ``k``, as the result of `soliton_counts` has. A size that is not listed
        does not occur.

    Returns
    -------
    int or DataArray
        0 if the solitons do not fit. A DataArray gives ``ring_count`` over its other dimensions,
        which holds Python integers.

    See Also
    --------
    period : After how many steps one of the rings is back.
    soliton_counts : The solitons of a ring.

    References
    ----------
    A. Kuniba, T. Takagi and A. Takenouchi, "Bethe ansatz and inverse scattering transform in a
    periodic box-ball system", Nucl. Phys. B 747, 354.

    Examples
    --------
    >>> bbs.count_rings(19, [2, 1, 1])
    8778
    >>> ring = bbs.configuration("1110010011000100000", boundary="periodic")
    >>> bbs.count_rings(19, bbs.soliton_counts(ring)).values
    array([8778], dtype=object)
    """
    length = whole_number(sites, "sites", 1)
    if not isinstance(counts, xr.DataArray):
        # Not a dict or a Series, whose keys could be meant as sizes.
        if not isinstance(counts, Sequence | np.ndarray) or any(map(np.ndim, counts)):
            advice = PythonAdvice("pass a DataArray with a dimension 'k'")
            raise InputError("counts must be one list of numbers, from size 1 on", advice)
        return _ring_count(length, range(1, len(counts) + 1), whole_counts(counts, "counts"))
    if is_named_in(counts.attrs):
        raise InputError(f"count_rings exists only for the basic rule, not {counts.attrs['rule']}")
    labels = counts.indexes.get("k")
    if labels is None or not labels.is_unique or 0 in labels:
        raise InputError("counts needs a dimension 'k' whose labels are different soliton sizes")
    counts = counts.sortby("k").transpose(..., "k").compute()
    sizes, table = whole_counts(counts["k"], "sizes").tolist(), whole_counts(counts, "counts")
    result = counts.sum("k").astype(object)
    for row in np.ndindex(result.shape):
        result.data[row] = _ring_count(length, sizes, table[row])
    return result.rename("ring_count").drop_attrs(deep=False).assign_attrs(described("ring_count"))


class _Group(NamedTuple):
    """The solitons of one size on a ring: k, m_k, and the order g_k of their symmetry."""

    size: int
    solitons: int
    symmetry: int = 1


def _periods(rings: PackedBlock, capacity: int | None) -> np.ndarray:
    """The period of each of `rings` under T_`capacity`, as Python integers."""
    require_carrier(rings, capacity)
    require_room_for_solitons(rings, 32)
    # At a finite capacity, swapping balls and empty boxes keeps the period.
    rings = scattering.inverted_where(2 * rings.ones() > rings.lengths, rings)
    found = eliminate(scattering.from_lowest_point(rings)[0]).riggings
    columns = found.sizes, np.diff(found.bounds), symmetry_orders(found, rings.lengths)
    groups = list(map(_Group._make, np.column_stack(columns).tolist()))
    cached = cache(_period)  # Short rings often have the same groups.
    by_row = (tuple(groups[start:stop]) for start, stop in pairwise(found.row_bounds.tolist()))
    return np.fromiter(map(cached, rings.lengths.tolist(), by_row, repeat(capacity)), object)


def _period(length: int, groups: Sequence[_Group], capacity: int | None) -> int:
    """The period of a ring of `length` sites whose solitons are in `groups`, by increasing size.

    The k-solitons go x_k times round their slots in a step. The ring is back when every g_k x_k has
    added up to a whole number, where g_k is the order of their symmetry.
    """
    slots = _slot_counts(length, groups)
    sizes = [0, *(group.size for group in groups)]
    speeds = [min(size, capacity or size) for size in sizes]
    # x_i − x_{i−1}, from the largest size down. `solitons` and `above` are the docs' M_i and V_i.
    differences, solitons, above = [], 0, 0
    for i in range(len(groups), 0, -1):
        solitons += groups[i - 1].solitons
        gain = speeds[i] - speeds[i - 1]
        # Only the largest size can lack slots, and there `above` is 0.
        delay = Fraction(2 * (sizes[i] - sizes[i - 1]) * above, slots[i]) if above else 0
        differences.append(Fraction(gain - delay, slots[i - 1]))
        above += solitons * gain
    turns = accumulate(reversed(differences))
    periods = ((x * group.symmetry).denominator for x, group in zip(turns, groups, strict=True))
    return math.lcm(*periods)


def _ring_count(length: int, sizes: Sequence[int], counts: np.ndarray) -> int:
    """The number of rings of this `length` with `counts` solitons of the increasing `sizes`."""
    groups = [_Group(k, m) for k, m in zip(sizes, counts.tolist(), strict=True) if m]
    slots = _slot_counts(length, groups)
    if slots[-1] < 0:
        return 0
    pairs = [(p, group.solitons) for p, group in zip(slots[1:], groups, strict=True)]
    bits = sum(min(p, m) * (p + m).bit_length() for p, m in pairs)
    require_memory(bits / 8, "the exact number of rings")
    determinant = math.prod(slots[:-1])
    placings = math.prod(math.comb(p + m - 1, m - 1) for p, m in pairs)
    return determinant * placings // math.prod(m for _, m in pairs)


def _slot_counts(length: int, groups: Sequence[_Group]) -> list[int]:
    """`length`, and then the number of k-slots for each of `groups`, by increasing size k."""
    slots, smaller, not_smaller = [length], 0, sum(group.solitons for group in groups)
    for size, solitons, _ in groups:
        slots.append(slots[-1] - 2 * (size - smaller) * not_smaller)
        smaller, not_smaller = size, not_smaller - solitons
    return slots
