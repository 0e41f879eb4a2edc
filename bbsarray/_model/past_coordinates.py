"""How the past of a whole-line window is written down in its coordinates.

`past` is a `Recipe` in JSON. `past_stream` is each row's sample number, and `past_steps` the
number of steps in the recipe's latest evolution, so that both follow a selection. Each of the two
has a checksum of the recipe beside it, which detects a join that kept only the first recipe.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from bbsarray._checks import JOIN_ADVICE
from bbsarray._model.coordinates import Coords, detail
from bbsarray._past.recipe import Move, Recipe, long_measure_attrs, parse, remember_long_measures
from bbsarray.errors import InputError


def of_sample(recipe: Recipe, samples: int) -> Coords:
    """The coordinates of the past of a fresh sample."""
    streams, no_steps = xr.Variable("sample", np.arange(samples)), xr.Variable((), np.int64(0))
    return _coords([recipe], xr.Variable((), 0), streams, no_steps)


def read(eta: xr.DataArray | xr.Dataset) -> tuple[list[Recipe], xr.Variable]:
    """The different recipes of the pasts of `eta`, and the index of each row's among them."""
    past = detail(eta, "past")
    remember_long_measures(eta.coords.variables["past"].attrs)
    texts, numbers = np.unique(past.values, return_inverse=True)
    recipes = [parse(str(text)) for text in texts]
    which = xr.Variable(past.dims, numbers.reshape(past.shape))
    checks = _checks(recipes, which)
    if any((checks != detail(eta, name)).any() for name in ("past_check", "past_steps_check")):
        raise InputError("these rows have different pasts, but only one was kept", JOIN_ADVICE)
    return recipes, which


def with_long_measures(dataset: xr.Dataset) -> xr.Dataset:
    """`dataset` for saving, with any long measures put back in the attributes of `past`."""
    if "past" not in dataset.coords:
        return dataset
    try:
        attrs = long_measure_attrs(recipe.measure for recipe in read(dataset)[0])
    except (InputError, KeyError):  # Any array can be saved, also one without a sound past.
        return dataset
    past = dataset.variables["past"].copy(deep=False)
    past.attrs = past.attrs | attrs
    return dataset.assign_coords(past=past) if attrs else dataset


def after_skip(eta: xr.DataArray, k: int | None) -> Coords:
    """The coordinates of the past of `eta` after a k-skip."""
    recipes, which = read(eta)
    skipped = [replace(recipe, moves=(*recipe.moves, Move("skip", k))) for recipe in recipes]
    return _coords(skipped, which, detail(eta, "past_stream"), detail(eta, "past_steps"))


def after_evolve(eta: xr.DataArray, capacity: int | None, steps: xr.Variable) -> Coords:
    """The coordinates of the past of `eta` after each number of `steps`."""
    recipes, which = read(eta)
    so_far = detail(eta, "past_steps")
    continues = np.array([recipe.continues(capacity) for recipe in recipes], bool)[which.values]
    # A new evolution writes the steps so far into the recipe, so each such pair gets its own.
    rows = {**which.sizes, **so_far.sizes}
    pairs = np.stack([each.set_dims(rows).values.ravel() for each in (which, so_far)], axis=1)
    pairs, numbers = np.unique(pairs, axis=0, return_inverse=True)
    return _coords(
        [recipes[number].evolved(capacity, int(done)) for number, done in pairs],
        xr.Variable(tuple(rows), numbers.reshape(tuple(rows.values()))),
        detail(eta, "past_stream"),
        so_far * xr.Variable(which.dims, continues) + steps,
    )


def _checks(recipes: list[Recipe], which: xr.Variable) -> xr.Variable:
    """The checksum of the recipe that `which` picks for each row."""
    return which.copy(data=np.array([recipe.check() for recipe in recipes], np.int32)[which.values])


def _coords(
    recipes: list[Recipe], which: xr.Variable, streams: xr.Variable, steps: xr.Variable
) -> Coords:
    """The coordinates of a past, from each row's index in `recipes`, random stream and steps."""
    checks = _checks(recipes, which)
    texts = np.array([recipe.text() for recipe in recipes], str)[which.values]
    attrs = long_measure_attrs(recipe.measure for recipe in recipes)
    return {
        "past": xr.Variable(which.dims, texts, attrs),
        "past_stream": streams,
        "past_check": checks.set_dims({**checks.sizes, **streams.sizes}).copy(),
        "past_steps": steps,
        "past_steps_check": checks.set_dims({**checks.sizes, **steps.sizes}).copy(),
    }
