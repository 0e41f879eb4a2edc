"""Which measure a row was drawn from, and which evolutions and skips have been applied to it.

The history is kept in one of three places. The first of them that an array has is used:

- The past of a whole-line window, in its coordinates.
- The coordinate `history_capacity`. Other rows get it on evolving if their measure is not
  stationary, since what is predicted for them depends on each row's capacity.
- The attribute `row_history`. All remaining rows have only that. A coordinate would make equal
  cells differ under `equals`, and would keep two runs out of one Dataset.

`xr.concat` keeps the attributes of its first array, and under its coming defaults also the
coordinates that lack the joined dimension. So after a join, the history may be only that of the
first part. The *signs* of a join are a dimension or a scalar coordinate of the user's, and repeated
labels. A history lists those that its array had, and is *lost* if the array has gained another.
"""

import ast
import functools
import json
import math
from collections.abc import Callable, Collection, Hashable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import xarray as xr

from bbsarray import _measures
from bbsarray._checks import carrier_capacity
from bbsarray._model import boundary, past_coordinates, rule
from bbsarray._model.coordinates import HISTORY, PAST, Labelled, XarrayObject, detail
from bbsarray._past.recipe import Move
from bbsarray.errors import Advice, BBSError, InputError

# Arrays of capacities are floats. They hold inf for T∞, NaN for a row that has not evolved, and
# this value for a row that has no single capacity, or whose history is lost.
UNKNOWN = 0.0

_ATTRIBUTE = "row_history"
# The dimensions and coordinates of the library's results.
_OWN_NAMES = {
    *("sample", "time", "site", "window", "offset", "at", "colour", "quantity", "k", "seat"),
    *("other_seat", "slot", "soliton", "excursion", "site_count", "ignored_sites"),
    *("row_start", "row_stop", HISTORY, *boundary.COORDINATES, *rule.COORDINATES),
}


class History(NamedTuple):
    """The measure that a row was drawn from, if any, and the moves applied to it since."""

    spec: dict[str, object] | None = None
    # Successive evolutions at one capacity are one move. Its steps are not recorded.
    moves: tuple[Move, ...] = ()
    # The time label at which the latest evolution started.
    start: int = 0
    # The signs of joins that the array had when this was written.
    labels: tuple[str, ...] = ()
    # False if earlier moves were lost in a join.
    is_complete: bool = True

    @property
    def measure(self) -> _measures.AnyMeasure | None:
        return None if self.spec is None else _measures.from_spec(self.spec)

    @property
    def evolutions(self) -> list[int]:
        """The indices of the evolutions in `moves`."""
        return [index for index, move in enumerate(self.moves) if move.name == "evolve"]

    def latest_capacity(self) -> float:
        """The capacity of the last move. If it is no evolution: NaN, or `UNKNOWN` if incomplete."""
        if self.moves and self.moves[-1].name == "evolve":
            return self.moves[-1].size or math.inf
        return math.nan if self.is_complete else UNKNOWN

    def run_capacity(self) -> float:
        """The capacity of all steps. `UNKNOWN` if there were several, or a skip came after one."""
        if self.is_complete and self.evolutions in ([], [len(self.moves) - 1]):
            return self.latest_capacity()
        return UNKNOWN

    def evolved(self, capacity: int | None, time: int | None) -> "History":
        """This history plus an evolution from the label `time`. Pass None for rows without one."""
        moves, move = list(self.moves), Move("evolve", capacity)
        if self.evolutions and time == self.start:  # The latest evolution has made no step.
            del moves[self.evolutions[-1]]
        elif time is not None and moves[-1:] == [move]:
            return self
        return self._replace(moves=(*moves, move), start=time or 0)


def common(eta: xr.DataArray) -> History | None:
    """The history that all rows of `eta` share. None if they differ."""
    histories, _ = _of_rows(eta)
    return histories[0] if all(each == histories[0] for each in histories) else None


def stationary_measure(eta: xr.DataArray) -> _measures.Measure | None:
    """The stationary measure that every row of `eta` follows now, if that is known."""
    history, (kind, _) = common(eta), boundary.resolve(eta)
    if history is None or not _measures.is_stationary(measure := history.measure):
        return None
    skips = [move.size for move in history.moves if move.name == "skip"]
    # Evolution empties a row from the left if nothing enters it, and a skip pads finite rows.
    has_evolved = history.evolutions and _has_stepped(eta, history)
    if (kind.empty_left and has_evolved) or (kind.empty_right and skips):
        return None
    for size in skips:
        measure = _measures.Bernoulli(0) if size is None else measure.skip(size)
    return measure


def is_drawn_stationary(eta: xr.DataArray) -> bool:
    """Whether every row of `eta` is known to be drawn from a stationary measure."""
    return all(_measures.is_stationary(history.measure) for history in _of_rows(eta)[0])


def run_capacities(eta: xr.DataArray, ignore: Collection[str] = ()) -> xr.Variable:
    """The capacity at which each row has made all of its `time` steps since it was drawn.

    The result lies over some of the row dimensions. It is `UNKNOWN` after a join that has lost
    the history, unless that was along a name in `ignore`.
    """
    if HISTORY in eta.coords:
        recorded = detail(eta, HISTORY)
        # Under xarray's coming defaults, any part of a join may show the first part's capacity.
        keeps_first = xr.get_options().get("use_new_combine_kwarg_defaults", True)
        is_doubtful = keeps_first and (recorded == _in_attrs(eta).run_capacity()).any()
        is_lost = joins(eta, [HISTORY], scalars=bool(is_doubtful)).difference(ignore)
        return xr.full_like(recorded, UNKNOWN) if is_lost else recorded
    capacities = _for_each_row(eta, History.run_capacity, ignore)
    if _has_past(eta) and "time" in eta.coords:
        # The labels start again from 0 if `time` is dropped between two evolutions.
        counts_steps = detail(eta, "past_steps") == detail(eta, "time")
        return xr.where(capacities.isnull() | counts_steps, capacities, UNKNOWN)
    return capacities


def latest_capacities(eta: xr.DataArray, ignore: Collection[str] = ()) -> xr.Variable:
    """The capacity of each row's latest evolution, over some of the row dimensions.

    It is inf for T∞, NaN for none, and `UNKNOWN` if lost in a join along a name not in `ignore`.
    """
    latest = _for_each_row(eta, History.latest_capacity, ignore)
    if HISTORY not in eta.coords:
        return latest
    whole_run = run_capacities(eta, ignore)
    if "time" in whole_run.dims:  # After a change of capacity, the first frame has the earlier one.
        whole_run = whole_run.where((whole_run != UNKNOWN).all("time"), UNKNOWN)
    whole_run = condensed(whole_run)
    return xr.where(whole_run > 0, whole_run, latest)


def latest_capacity(eta: xr.DataArray, *, is_checked: bool = False) -> int | None:
    """The capacity of the latest evolution of all rows. None for T∞, or if there was none.

    A caller that checks it against the cells passes `is_checked`. After a join that has lost the
    capacities it then gets that of the first part, and no error.
    """
    ignore = (*map(str, eta.dims), *map(str, eta.coords)) if is_checked else ()
    return single(latest_capacities(eta, ignore))


def condensed(capacities: xr.Variable) -> xr.Variable:
    """`capacities` without the dimensions along which they are constant, apart from NaN."""
    if not capacities.size:
        return xr.Variable((), math.nan)
    for dim in capacities.dims:
        lowest, highest = (capacities.reduce(f.reduce, [dim]) for f in (np.fmin, np.fmax))
        if not (lowest < highest).any():
            capacities = highest
    return capacities


def single(capacities: xr.Variable) -> int | None:
    """The one capacity among `capacities`, or None for T∞. Refuse several or an unknown one."""
    capacities, advice = condensed(capacities), Advice("give {capacity}", capacity=...)
    if capacities.dims:
        problem = f"the rows along {capacities.dims[0]!r} have evolved at different capacities"
        raise InputError(problem, "select those of one", advice)
    if capacities == UNKNOWN:
        raise unknown_capacity(advice)
    return int(capacities.values) if np.isfinite(capacities.values) else None


def unknown_capacity(advice: Advice) -> InputError:
    """The error for a capacity that is `UNKNOWN`."""
    return InputError(
        "these rows are not known to have evolved at one capacity from time 0 on, as happens after "
        "a change of capacity, a skip, new time labels or some joins",
        advice,
    )


def drawn_from(measure: _measures.AnyMeasure | None) -> dict[str, str]:
    """The history attribute of a fresh sample of `measure`."""
    return _as_attrs(History(None if measure is None else measure._spec()))


def after_skip(result: xr.DataArray, eta: xr.DataArray, k: int | None) -> xr.DataArray:
    """`result`, which is the `k`-skip of `eta`, with its history."""
    if k != 0 and _has_history(eta):
        history = common(eta) or _lost(_in_attrs(eta))
        moves, text = list(history.moves), str(result.attrs.get("measure"))
        if moves and moves[-1].name == "skip":  # Successive skips add up.
            text = text.rpartition(".skip(")[0] or text
        while moves and moves[-1].name == "skip":
            earlier = moves.pop().size
            k = None if earlier is None or k is None else earlier + k
        _write(result, eta, history._replace(moves=(*moves, Move("skip", k))))
        if {"measure", "seed"} <= set(result.attrs):
            result.attrs["measure"] = f"{text}.skip({k or 'inf'})"
    return result


def after_evolve(
    result: xr.DataArray, eta: xr.DataArray, capacity: int | None, start: int
) -> xr.DataArray:
    """`result` with the history of `eta`, plus an evolution at `capacity` from time `start`."""
    first, time = _in_attrs(eta), start if "time" in eta.coords else None
    history = (_lost(first) if joins(eta) else first).evolved(capacity, time)
    result.attrs["capacity"] = capacity or "inf"
    _write(result, eta, history)
    if _has_past(result):
        return with_true_measure(result) if result.coords.variables["past"].dims else result
    if result.name != "eta" or not _needs_coordinate(eta, first):
        return result
    # A row has one capacity if this is its first evolution, or goes on with the same one.
    before, own = run_capacities(eta), capacity or math.inf
    continues = (before.isnull() & (start == 0)) | ((before == own) & (time is not None))
    after = xr.where(continues, own, UNKNOWN)
    return _with_coordinate(result, xr.where(detail(result, "time") == start, before, after))


def after_declaring(result: xr.DataArray, eta: xr.DataArray) -> xr.DataArray:
    """`result`, which has the cells of `eta` and a new boundary, with their history."""
    if not _has_history(eta) or _has_past(result):
        return result
    first = _in_attrs(eta)
    history = common(eta) or _lost(first)
    if _measures.is_stationary(history.measure):
        try:
            is_followed = stationary_measure(eta) is not None
        except InputError:  # The rows no longer fit their old boundary, as after a slice.
            is_followed = _has_past(eta) or not history.evolutions
        history = history if is_followed else history._replace(spec=None)
    _write(result, eta, history._replace(start=first.start))
    if (first.evolutions or history.evolutions) and _needs_coordinate(eta, first):
        return _with_coordinate(result, run_capacities(eta))
    return result


def with_true_measure(obj: Labelled) -> Labelled:
    """`obj` without its attribute `measure`, if after a join that may not hold for all rows."""
    if "past" in obj.coords and isinstance(obj, xr.DataArray):
        specs = [history.spec for history in _of_rows(obj)[0]]
        is_true = all(spec == _in_attrs(obj).spec for spec in specs) or _ATTRIBUTE not in obj.attrs
    else:
        is_true = not set(_signs_of_joins(obj).values()).intersection(obj.dims) - _OWN_NAMES
    if is_true:
        return obj
    obj = obj.copy(deep=False)
    for part in (obj, *obj.variables.values()) if isinstance(obj, xr.Dataset) else (obj,):
        if "seed" in part.attrs:  # Otherwise `measure` is the user's own attribute.
            part.attrs = {name: value for name, value in part.attrs.items() if name != "measure"}
            first = _in_attrs(part)
            history = _lost(first) if joins(obj) else first._replace(spec=None)
            part.attrs |= _as_attrs(history)
    return obj


def _of_rows(eta: xr.DataArray, ignore: Collection[str] = ()) -> tuple[list[History], xr.Variable]:
    """The different histories in `eta`, and the index of each row's among them.

    A join makes the history unknown, unless it is along a name in `ignore`.
    """
    first, all_rows = _in_attrs(eta), xr.Variable((), 0)
    if joins(eta, PAST if _has_past(eta) else ()).difference(ignore):
        return [_lost(first)], all_rows
    if not _has_past(eta):
        return [first], all_rows
    try:
        recipes, which = past_coordinates.read(eta)
    except InputError:  # Operators that need the past refuse such an array.
        return [_lost(first)], all_rows
    histories = []
    for recipe in recipes:
        moves = tuple(
            move._replace(steps=None) for move in recipe.moves if 0 not in (move.steps, move.size)
        )
        # After a shift, a measure that varies along the line no longer fits the site labels.
        is_shifted = (detail(eta, "left_edge") != recipe.edge).any()
        is_followed = _measures.is_stationary(recipe.measure) or not is_shifted
        histories.append(History(recipe.measure._spec() if is_followed else None, moves))
    return histories or [first], which


def _for_each_row(
    eta: xr.DataArray, value_of: Callable[[History], float], ignore: Collection[str]
) -> xr.Variable:
    """`value_of` each row's history, over the dimensions along which the histories differ.

    A join makes the history unknown, unless it is along a name in `ignore`.
    """
    histories, which = _of_rows(eta, ignore)
    return which.copy(data=np.array(list(map(value_of, histories)), float)[which.values])


def joins(
    obj: XarrayObject, holders: Collection[str] = (), *, scalars: bool = False
) -> set[Hashable]:
    """The names along which `xr.concat` may have joined `obj` since its history was written.

    `holders` are the coordinates that hold the history, if any do. Then only dimensions that none
    of them has count. With `scalars`, so do the scalar labels left by selecting from a join.
    """
    seen = _in_attrs(obj).labels
    names = {name for label, name in _signs_of_joins(obj).items() if label not in seen}
    if not holders:
        return names
    spanned = {dim for name in holders for dim in obj.coords.variables[name].dims}
    return (names if scalars else names.intersection(obj.dims)) - spanned


def _signs_of_joins(obj: XarrayObject) -> dict[str, Hashable]:
    """The signs of joins: the user's dimensions and scalar coordinates, and repeated labels.

    It maps each sign's text for `History.labels` to its name. A further join gives a new text.
    """
    scalars = (name for name, variable in obj.coords.variables.items() if not variable.dims)
    signs = {str(name): name for name in {*obj.dims, *scalars} - _OWN_NAMES}
    for dim, size in obj.sizes.items():
        if size == 1:
            signs.pop(str(dim), None)
        elif dim != "site" and dim in obj.xindexes and not obj.get_index(dim).is_unique:
            signs[f"{size} of {dim}"] = dim
    return signs


def _write(result: xr.DataArray, eta: xr.DataArray, history: History) -> None:
    """Put `history` in the attributes of `result`, with the signs of joins in its input `eta`."""
    if history.spec not in (None, _in_attrs(eta).spec) and _ATTRIBUTE in eta.attrs:
        result.attrs.pop("measure", None)  # It is that of the first part of a join.
    result.attrs |= _as_attrs(history._replace(labels=tuple(sorted(_signs_of_joins(eta)))))


def _lost(first: History) -> History:
    """The history of joined rows, without measure or moves. `first` is that of the first part."""
    return History(is_complete=first.is_complete and not first.evolutions)


def _has_past(eta: xr.DataArray) -> bool:
    """Whether `eta` has the coordinates of a past. It need not fit its boundary."""
    return {*PAST, "left_edge"} <= eta.coords.keys()


def _has_history(eta: xr.DataArray) -> bool:
    return _has_past(eta) or not {_ATTRIBUTE, "capacity", "seed"}.isdisjoint(eta.attrs)


def _has_stepped(eta: xr.DataArray, history: History) -> bool:
    """Whether any row may have made a step, judged by its `time` label and its `history`."""
    if len(history.evolutions) > 1 or "time" not in eta.coords:
        return True
    return bool((detail(eta, "time") != history.start).any())


def _needs_coordinate(eta: xr.DataArray, first: History) -> bool:
    """Whether `eta` needs `history_capacity`. `first` is the history in its attributes."""
    histories = _of_rows(eta)[0] if _has_past(eta) else [first]
    varies = any(isinstance(history.measure, _measures.Inhomogeneous) for history in histories)
    return varies or HISTORY in eta.coords


def _with_coordinate(eta: xr.DataArray, capacities: xr.Variable) -> xr.DataArray:
    """`eta` with `capacities` as a coordinate over all its rows, which every join then keeps."""
    rows = {dim: size for dim, size in eta.sizes.items() if dim != "site"}
    return eta.assign_coords({HISTORY: capacities.set_dims(rows).copy()})


def _as_attrs(history: History) -> dict[str, str]:
    return {_ATTRIBUTE: json.dumps(history._asdict(), separators=(",", ":"))}


def _in_attrs(obj: XarrayObject | xr.Variable) -> History:
    """The history in the attributes of `obj`, which after a join is that of its first part."""
    if _ATTRIBUTE in obj.attrs:
        history = _parsed(str(obj.attrs[_ATTRIBUTE]))
    else:
        history = History(_old_spec(str(obj.attrs.get("measure"))))
    if "capacity" not in obj.attrs:
        return history
    try:  # Older releases wrote only this attribute, and users may set it.
        capacity = carrier_capacity(obj.attrs["capacity"])
    except BBSError:
        return history._replace(moves=(), is_complete=False)
    earlier = history.moves[: history.evolutions[-1]] if history.evolutions else history.moves
    return history._replace(moves=(*earlier, Move("evolve", capacity)))


@functools.lru_cache(64)
def _parsed(text: str) -> History:
    """The history that the JSON `text` holds, or a lost one if it is malformed."""
    try:
        fields = json.loads(text)
        moves = tuple(Move(*move) for move in fields["moves"])
        return History(**{**fields, "moves": moves, "labels": tuple(fields["labels"])})
    except (ValueError, TypeError, KeyError):
        return History(is_complete=False)


@functools.lru_cache(64)
def _old_spec(text: str) -> dict[str, object] | None:
    """The stationary measure whose `repr` a store of 0.1 or 0.2 holds. The text is never run."""
    with suppress(SyntaxError, ValueError):
        call = ast.parse(text, mode="eval").body
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name):
            fields = {str(each.arg): ast.literal_eval(each.value) for each in call.keywords}
            return _measures.from_spec({"kind": call.func.id, **fields})._spec()
    return None
