"""The three rules. Each supplies its blocks, its kernels and the shape of its carrier's load.

An array of colours or of larger boxes has a scalar coordinate named after its keyword. When xarray
combines it with a basic array, which has none, it keeps that coordinate for both. To make such a
mix detectable, `left_edge` lies half a site before the first site under these rules.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from bbsarray._checks import INT32_MAX, checked_cells, whole_number
from bbsarray._kernels.dynamics import evolution as packed_evolution
from bbsarray._kernels.dynamics.sweep import UNLIMITED
from bbsarray._kernels.packed.block import PackedBlock, pack
from bbsarray._kernels.rules import byte_evolution, exchange
from bbsarray._kernels.rules.byte_block import ByteBlock
from bbsarray._kernels.seats import seating, stack
from bbsarray._model.boundary import resolve
from bbsarray._model.coordinates import MISFIT_ADVICE, Coords, detail, is_ragged, require_data_array
from bbsarray._model.seat_states import require_carrier
from bbsarray.errors import Advice, InputError, InputOverflowError

Block = PackedBlock | ByteBlock

_LARGEST_CELL = 255
# Taken off `left_edge`, so that a mix with a basic array can be detected.
_EDGE_MARK = 0.5
# Up to here, a float holds the marked edge exactly.
_LARGEST_EDGE = 2**51


@dataclass(frozen=True)
class Rule:
    """What a cell means and how a carrier passes it. The defaults are those of the basic rule."""

    # The largest value of a cell.
    largest: int = 1

    # The argument and the coordinate that give `largest`.
    keyword: ClassVar[str] = ""
    block_type: ClassVar[type[Block]] = PackedBlock
    cell_bits: ClassVar[int] = 1
    # Seats, and with them records, slots and the exact theory, exist for the basic rule alone.
    has_seats: ClassVar[bool] = True

    # Takes (block, loads over (row, step, ...), capacity, kept). Gives the frames after each number
    # of steps in `kept`, in consecutive rows, and the loads that leave.
    evolve_line: ClassVar[Callable[..., tuple]] = staticmethod(packed_evolution.evolve_line)
    # These two take a block and the carrier before it: its seats if the rule has any, else its
    # loads. The first also takes a capacity, and gives the load after each site over (row, site) or
    # (row, colour, site). The second gives the least capacity that acts as an infinite one does.
    loads_along: ClassVar[Callable[..., np.ndarray]] = staticmethod(seating.loads)
    highest_load: ClassVar[Callable[..., int]] = staticmethod(stack.highest_seat)

    def __str__(self) -> str:
        return "the basic rule"

    @property
    def colours(self) -> int:
        return 1

    @property
    def box_capacity(self) -> int:
        return 1

    @property
    def load_shape(self) -> tuple[int, ...]:
        """The shape of one load: a number, or a count for each colour."""
        return ()

    @property
    def attrs(self) -> dict[str, str]:
        """The attributes that name the rule, by which a loss of its coordinates is detected."""
        return {}

    def declare(self, sites: range) -> Coords:
        """The coordinates of this rule on `sites`. They override those of the boundary."""
        return {}

    def block(self, cells: np.ndarray) -> Block:
        """The block of `cells` over (row, site). Refuse a value that the rule does not have."""
        # Bytes are checked as they are packed, which saves a pass.
        is_plain = type(cells) is np.ndarray and cells.dtype == np.uint8
        return pack(cells if is_plain else checked_cells(cells))

    def mirrored(self, block: Any) -> Block:
        """The rows that move as `block` does with time run backwards. It is its own inverse."""
        return block.reversed()

    def evolve_ring(self, block: Any, capacity: int | None, kept: Sequence[int]) -> tuple:
        """The frames of rings after each number of steps in `kept`, and the loads at the seam."""
        require_carrier(block, capacity)
        return packed_evolution.evolve_ring(block, capacity, kept)

    def declared_on(self, eta: xr.DataArray) -> xr.DataArray:
        """`eta` with the coordinates and the attribute of this rule, which its cells must fit."""
        return eta

    def require_basic(self, what: str, *advice: Advice) -> None:
        """Refuse `what` under any rule but the basic one."""


class _ByteRule(Rule):
    block_type = ByteBlock
    cell_bits = 8
    has_seats = False

    @property
    def load_shape(self) -> tuple[int, ...]:
        return (self.colours,)

    @property
    def attrs(self) -> dict[str, str]:
        return {"rule": f"{self.keyword}={self.largest}"}

    def declare(self, sites: range) -> Coords:
        if abs(sites.start) > _LARGEST_EDGE:
            raise InputError(f"rows of {self} must begin within ±2**51, not at {sites.start}")
        return {self.keyword: np.int64(self.largest), "left_edge": sites.start - _EDGE_MARK}

    def block(self, cells: np.ndarray) -> Block:
        return ByteBlock(checked_cells(cells, self.largest), self.box_capacity)

    def mirrored(self, block: ByteBlock) -> Block:
        return block.reversed(self.colours)

    def evolve_line(
        self, block: ByteBlock, loads: np.ndarray, capacity: int | None, kept: Sequence[int]
    ) -> tuple:
        return byte_evolution.evolve(block, loads, False, capacity, self.box_capacity, kept)

    def evolve_ring(self, block: ByteBlock, capacity: int | None, kept: Sequence[int]) -> tuple:
        loads = np.zeros((block.rows, kept[-1], self.colours), np.uint8)
        return byte_evolution.evolve(block, loads, True, capacity, self.box_capacity, kept)

    def loads_along(self, block: ByteBlock, loads: np.ndarray, capacity: int | None) -> np.ndarray:
        out = np.empty((block.rows, self.colours, block.width), np.int32)
        loads, limit = loads[:, 0].astype(np.int64), capacity or UNLIMITED
        highest = exchange.loads_along(block.readonly(), loads, limit, self.box_capacity, out)
        if highest > INT32_MAX:
            raise InputOverflowError(f"a load of {highest:,} does not fit in int32")
        return out

    def highest_load(self, block: ByteBlock, entering: np.ndarray) -> int:
        loads = entering[:, 0].astype(np.int64)
        needed, _ = exchange.survey(block.readonly(), loads, UNLIMITED, self.box_capacity)
        return int(needed.max(initial=0))

    def declared_on(self, eta: xr.DataArray) -> xr.DataArray:
        kind, sites = resolve(eta)
        if kind.has_past or is_ragged(eta):
            what = "the whole line" if kind.has_past else "a ragged row"
            self.require_basic(what, Advice("declare {boundary}", boundary="finite"))
        return eta.assign_coords(self.declare(sites)).assign_attrs(self.attrs)

    def require_basic(self, what: str, *advice: Advice) -> None:
        raise InputError(f"{what} exists only for the basic rule, not for {self}", *advice)


class Colours(_ByteRule):
    """A cell is the colour of its one ball."""

    keyword = "colours"

    def __str__(self) -> str:
        return f"{self.largest} colours"

    @property
    def colours(self) -> int:
        return self.largest


class Boxes(_ByteRule):
    """A cell is the number of balls in its box."""

    keyword = "box_capacity"

    def __str__(self) -> str:
        return f"boxes of capacity {self.largest}"

    @property
    def box_capacity(self) -> int:
        return self.largest


BASIC = Rule()
_BY_KEYWORD: dict[str, type[Rule]] = {kind.keyword: kind for kind in (Colours, Boxes)}
COORDINATES = frozenset(_BY_KEYWORD)

_DECLARE_ADVICE = Advice(
    "declare the rule with {colours} or {box_capacity}", colours=..., box_capacity=...
)


def chosen(colours: int | None, box_capacity: int | None) -> Rule:
    """The rule that the two keywords of a function ask for."""
    if colours is not None and box_capacity is not None:
        raise InputError(
            "a rule has colours or a box capacity, but not both",
            Advice("leave out {colours}", colours=...),
            Advice("leave out {box_capacity}", box_capacity=...),
        )
    if colours is not None:
        return _checked(Colours, colours)
    return BASIC if box_capacity is None else _checked(Boxes, box_capacity)


def _checked(kind: type[Rule], value: object) -> Rule:
    """The rule of this kind whose largest cell is `value`. A value of 1 gives the basic rule."""
    largest = whole_number(value, kind.keyword, 1)
    if largest > _LARGEST_CELL:
        raise InputError(f"{kind.keyword} must be at most {_LARGEST_CELL}, not {value!r}")
    return BASIC if largest == 1 else kind(largest)


def rule_of(eta: xr.DataArray) -> Rule:
    """The rule of `eta`. Refuse an array that mixes rules, or has lost its rule."""
    require_data_array(eta)
    keywords = sorted(COORDINATES.intersection(eta.coords))
    edge = eta.coords.variables.get("left_edge")
    is_marked = np.array(False)
    if edge is not None and edge.dtype.kind == "f":
        is_marked = _in_memory(eta, "left_edge") % 1 == _EDGE_MARK
    if not (keywords or is_marked.any() or is_named_in(eta.attrs)):
        return BASIC
    values = np.unique(_in_memory(eta, keywords[0])).tolist() if len(keywords) == 1 else []
    if len(values) != 1 or not is_marked.all():
        problem = "the array mixes rules, or has lost the coordinates of its rule"
        raise InputError(problem, MISFIT_ADVICE[0], _DECLARE_ADVICE)
    rule = _checked(_BY_KEYWORD[keywords[0]], values[0])
    if rule == BASIC or is_ragged(eta):
        raise InputError(f"the coordinates of this array do not fit {rule}", _DECLARE_ADVICE)
    return rule


def _in_memory(eta: xr.DataArray, name: str) -> np.ndarray:
    """The values of a coordinate, also where a join along `site` gave it that dimension."""
    return eta[name].values if "site" in eta[name].dims else detail(eta, name).values


def is_named_in(attrs: Mapping[Hashable, object]) -> bool:
    """Whether `attrs` are those of an array of colours or of larger boxes."""
    return str(attrs.get("rule")).partition("=")[0] in COORDINATES
