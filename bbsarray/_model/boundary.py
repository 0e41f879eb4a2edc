"""The four boundaries. Each answers how it is stored, and which arrays fit it.

The coordinate `boundary` names the kind, and other coordinates hold its details. xarray drops a
coordinate on which two arrays disagree, but keeps one that only one of them has. So no two kinds
have the same set of details. Something then survives a mix of kinds, which is therefore refused,
and never taken for a plain array without a boundary.
"""

from typing import ClassVar, Literal

import numpy as np
import xarray as xr

from bbsarray._checks import JOIN_ADVICE
from bbsarray._model.coordinates import (
    MISFIT_ADVICE,
    PAST,
    RAGGED,
    Coords,
    consecutive,
    detail,
    is_ragged,
)
from bbsarray.errors import InputError, PythonAdvice

BoundaryName = Literal["finite", "half-line", "whole-line", "periodic"]


class Boundary:
    """What lies beyond the ends of a row. The defaults are those of the half-line."""

    name: ClassVar[BoundaryName]
    # The coordinates that hold its details.
    details: ClassVar[tuple[str, ...]] = ("left_edge",)
    # What leaves on the right enters on the left.
    wraps: ClassVar[bool] = False
    # What enters comes from the rest of a sample.
    has_past: ClassVar[bool] = False
    # Only empty boxes follow the row, so the carrier unloads there and no ball may leave.
    empty_right: ClassVar[bool] = False

    def __str__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[object, tuple[str]]:
        """Unpickle to the same object, since boundaries are compared by identity."""
        return named, (self.name,)

    @property
    def empty_left(self) -> bool:
        """Whether the carrier enters empty."""
        return not (self.wraps or self.has_past)

    @property
    def open_right(self) -> bool:
        """Whether the line goes on past the last site, with cells that are not known."""
        return not (self.wraps or self.empty_right)

    def declare(self, sites: range) -> Coords:
        """The coordinates of this boundary on `sites`, without those of a past."""
        return {"boundary": self.name, "left_edge": np.int64(sites.start), "ragged": False}

    def fitted(self, eta: xr.DataArray, sites: range) -> "Boundary":
        """The boundary that `eta` has on its present `sites`. Refuse an array that has none."""
        # More empty boxes on the left change nothing where the left is empty anyway.
        self._require_left_edge(eta, sites, may_pad=self.empty_left and not is_ragged(eta))
        return self

    def _require_left_edge(self, eta: xr.DataArray, sites: range, may_pad: bool) -> None:
        """Refuse `sites` that start right of the declared edge, or left of it unless `may_pad`."""
        left = detail(eta, "left_edge").values
        if left.dtype.kind == "f" and np.isfinite(left).all():  # See `rule._EDGE_MARK`.
            left = np.ceil(left).astype(np.int64)
        if (left < sites.start).any():
            raise InputError(
                f"this {self} array is cut on the left or relabelled, so what the carrier brings "
                f"is unknown. It began at site {left.min()} and now begins at {sites.start}",
                *MISFIT_ADVICE,
            )
        if not may_pad and (left != sites.start).any():
            raise InputError(
                f"this {self} array is padded on the left or relabelled. It began at site "
                f"{left.max()} and now begins at {sites.start}",
                PythonAdvice("move labels with `bbs.shift`"),
                *MISFIT_ADVICE,
            )


class _Finite(Boundary):
    name = "finite"
    details = ("left_edge", "right_edge")
    empty_right = True

    def declare(self, sites: range) -> Coords:
        left, right = np.int64(sites.start), np.int64(sites.stop - 1)
        return {"boundary": self.name, "left_edge": left, "right_edge": right}

    def fitted(self, eta: xr.DataArray, sites: range) -> Boundary:
        cut = detail(eta, "right_edge").values >= sites.stop
        self._require_left_edge(eta, sites, may_pad=not (cut.any() or is_ragged(eta)))
        if cut.any() and not cut.all():
            raise InputError("only some of these finite rows are cut on the right", *MISFIT_ADVICE)
        return HALF_LINE if cut.any() else self


class _HalfLine(Boundary):
    name = "half-line"


class _WholeLine(Boundary):
    name = "whole-line"
    details = ("left_edge", *PAST)
    has_past = True

    def fitted(self, eta: xr.DataArray, sites: range) -> Boundary:
        # Samples or times never share a past. If they seem to, a join kept only the first one's.
        own = {dim for name in PAST for dim in eta.coords.variables[name].dims}
        for dim in ("sample", "time"):
            if eta.sizes.get(dim, 1) > 1 and dim not in own:
                raise InputError(f"the rows along {dim!r} share one past", JOIN_ADVICE)
        return super().fitted(eta, sites)


class _Periodic(Boundary):
    name = "periodic"
    details = ("left_edge", "ring_size")
    wraps = True

    def declare(self, sites: range) -> Coords:
        return {**super().declare(sites), "ring_size": np.int64(len(sites))}

    def fitted(self, eta: xr.DataArray, sites: range) -> Boundary:
        super().fitted(eta, sites)
        if (detail(eta, "ring_size").values != len(sites)).any():
            problem = "this ring is cut or padded, and no longer has just its own sites"
            raise InputError(problem, *MISFIT_ADVICE)
        return self


FINITE: Boundary = _Finite()
HALF_LINE: Boundary = _HalfLine()
WHOLE_LINE: Boundary = _WholeLine()
PERIODIC: Boundary = _Periodic()
_BY_NAME: dict[str, Boundary] = {b.name: b for b in (FINITE, HALF_LINE, WHOLE_LINE, PERIODIC)}

COORDINATES = frozenset({"boundary", *RAGGED}).union(*(b.details for b in _BY_NAME.values()))


def named(name: object) -> Boundary:
    """The boundary that an argument or a coordinate names."""
    if not isinstance(name, str) or name not in _BY_NAME:
        raise InputError(f"boundary must be one of {', '.join(_BY_NAME)}, not {name!r}")
    return _BY_NAME[name]


def resolve(eta: xr.DataArray) -> tuple[Boundary, range]:
    """The boundary and the sites of `eta`. Refuse an array that no longer fits its boundary."""
    sites = consecutive(eta, "site", 1)
    present = COORDINATES.intersection(eta.coords)
    # A plain array is finite. A sample that has lost its coordinates still has its attributes.
    if not present and not {"measure", "seed"} <= set(eta.attrs):
        return FINITE, sites
    names = np.unique(detail(eta, "boundary").values).tolist() if "boundary" in present else []
    if len(names) != 1:
        raise InputError("the array mixes boundaries, or has lost its boundary", *MISFIT_ADVICE)
    boundary = named(str(names[0]))
    if lost := sorted({"site", *boundary.details}.difference(eta.coords)):
        raise InputError(
            f"this {boundary} array has lost its coordinates {lost}, as happens when they are "
            "dropped and when different samples, times or extents are combined",
            *MISFIT_ADVICE,
        )
    return boundary.fitted(eta, sites), sites
