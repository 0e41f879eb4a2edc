"""How the past of a whole-line window is written down in its coordinates.

`past` is a `Recipe` in JSON. `past_stream` is each row's sample number, and `past_steps` the
number of steps in the recipe's latest evolution, so that both follow a selection. `past_check`
ties each row to its recipe, in case xarray is told to keep the first of several recipes.
"""

import functools
import json
import zlib
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bbsarray._measures import sampling
from bbsarray._model.boundary import ADVICE, detail


class Move(NamedTuple):
    """An "evolve" at capacity `size`, or a "skip" of `size` seats."""

    name: str
    size: int | None
    # None for a skip, and for the latest evolution, whose steps are in `past_steps`.
    steps: int | None = None

    @property
    def is_latest_evolution(self) -> bool:
        return self.name == "evolve" and self.steps is None


@dataclass(frozen=True)
class Recipe:
    """The sample left of `edge`, and what has been done to it. It never depends on the window."""

    measure: Any
    seed: int
    palm: bool
    edge: int
    moves: tuple[Move, ...] = ()

    def text(self) -> str:
        fields = {**vars(self), "measure": sampling.to_spec(self.measure)}
        return json.dumps({**fields, "stream": sampling.STREAM_VERSION}, separators=(",", ":"))

    def check(self) -> int:
        return zlib.crc32(replace(self, moves=()).text().encode()) >> 1

    def continues(self, capacity: int | None) -> bool:
        """Whether more steps at `capacity` only add to `past_steps`."""
        return self.moves[-1:] == (Move("evolve", capacity),)

    def evolved(self, capacity: int | None, steps_so_far: int) -> "Recipe":
        if self.continues(capacity):
            return self
        fixed = (m._replace(steps=steps_so_far) if m.is_latest_evolution else m for m in self.moves)
        return replace(self, moves=(*fixed, Move("evolve", capacity)))


@functools.lru_cache(256)
def parse(text: str) -> Recipe:
    try:
        fields = json.loads(text)
        stream = fields.pop("stream")
    except (ValueError, TypeError, KeyError, AttributeError):
        raise ValueError(f"the coordinate 'past' is no recipe: {text!r}. {ADVICE}") from None
    if stream != sampling.STREAM_VERSION:
        raise ValueError(f"this window's past has sampler version {stream}: upgrade bbsarray")
    moves = tuple(Move(*move) for move in fields["moves"])
    return Recipe(**{**fields, "measure": sampling.from_spec(fields["measure"]), "moves": moves})


def of_sample(recipe: Recipe, samples: int) -> dict[Any, Any]:
    return {
        "past": recipe.text(),
        "past_stream": ("sample", np.arange(samples)),
        "past_check": ("sample", np.full(samples, recipe.check(), np.int32)),
        "past_steps": np.int64(0),
    }


def read(eta: xr.DataArray) -> tuple[list[Recipe], xr.Variable]:
    """The different recipes of `eta`, and which of them each row follows."""
    past = detail(eta, "past")
    texts, numbers = np.unique(past.values.astype(str), return_inverse=True)
    recipes = [parse(str(text)) for text in texts]
    which = xr.Variable(past.dims, numbers.reshape(past.shape))
    checks = np.array([recipe.check() for recipe in recipes])[which.values]
    if (xr.Variable(past.dims, checks) != detail(eta, "past_check")).any():
        raise ValueError(
            "these rows come from different samples, but only one's past was kept: join them with "
            '`xr.concat(..., coords="different", compat="equals")`'
        )
    return recipes, which


def after_skip(eta: xr.DataArray, k: int | None) -> dict[Any, Any]:
    recipes, which = read(eta)
    texts = [replace(recipe, moves=(*recipe.moves, Move("skip", k))).text() for recipe in recipes]
    return {"past": xr.Variable(which.dims, np.array(texts)[which.values])}


def after_evolve(eta: xr.DataArray, capacity: int | None, steps: xr.Variable) -> dict[Any, Any]:
    recipes, which = read(eta)
    so_far = detail(eta, "past_steps")
    continues = np.array([recipe.continues(capacity) for recipe in recipes])[which.values]
    which_rows, so_far_rows = (
        variable.set_dims({**which.sizes, **so_far.sizes}) for variable in (which, so_far)
    )
    pairs = np.stack([which_rows.values.ravel(), so_far_rows.values.ravel()], axis=1)
    pairs, numbers = np.unique(pairs, axis=0, return_inverse=True)
    texts = np.array([recipes[r].evolved(capacity, int(done)).text() for r, done in pairs])
    past = xr.Variable(which_rows.dims, texts[numbers].reshape(which_rows.shape))
    return {"past": past, "past_steps": so_far * xr.Variable(which.dims, continues) + steps}
