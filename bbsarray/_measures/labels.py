"""Names and labels for exact results."""

import numpy as np
import xarray as xr

from bbsarray._variables import described, rule_name

# The variables that only the theory has. {rule} stands for T∞, or for T with a capacity.
_LONG_NAMES = {
    "ball_current": "ball current under {rule}",
    "susceptibility": "susceptibility",
    "current_variance": "variance of the integrated current per step under {rule}",
    "drude_weight": "Drude weight under {rule}",
    "weight": "weight of the correlation's peak",
    "diffusion": "soliton diffusion under {rule}",
    "correlation": "predicted correlation under {rule}",
    "offset": "offset in sites",
    "profile": "predicted ball density under {rule}",
    "plateau": "plateau",
    "front_velocity": "front velocity under {rule}",
    "front_diffusion": "front diffusion under {rule}",
    "n": "balls that pass the site",
    "chance": "exact chance under {rule}",
}


def theory_attrs(name: str, capacity: int | None) -> dict[str, object]:
    """The attributes from which xarray's plots label the exact variable `name`."""
    return {"long_name": _LONG_NAMES[name].format(rule=rule_name(capacity))}


def capacity_attrs(capacity: int | None) -> dict[str, object]:
    """The attribute that says for which capacity a result holds."""
    return {"capacity": "inf" if capacity is None else capacity}


def size_labels(count: int, *dims: str) -> dict[str, xr.Variable]:
    """The coordinate 1, ..., count for each of `dims`."""
    return {dim: xr.Variable(dim, np.arange(1, count + 1), described(dim)) for dim in dims}


def over_sizes(values: np.ndarray, name: str) -> xr.DataArray:
    """The variable `name` over k = 1, 2, ..."""
    return xr.DataArray(values, size_labels(len(values), "k"), "k", name, described(name))
