"""What each variable and dimension means, declared once."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from bbsarray.errors import InputError, InputTypeError


class SiteSums(NamedTuple):
    """What is added up over the sites of a row or of a bin. Every statistic follows from these.

    The first three lie over (row, bin), and the others over (k, row, bin), where k goes
    from 0 to `max_size` + 1.
    """

    sites: np.ndarray
    balls: np.ndarray
    records: np.ndarray
    load: np.ndarray  # W_k, the load of the carrier of capacity k
    taken: np.ndarray  # η↑_k, whether a ball takes seat k
    slots: np.ndarray  # whether the site is a k-slot
    flux: np.ndarray  # J_k, the current of those balls that take the seats up to k


class Statistic(NamedTuple):
    """A variable of `statistics`.

    Its value is the sum named `numerator`, divided by the total of those named in `denominator`.
    A sum is named after its mean over the sites, and `site_count` is the number of sites. For a
    variable that is such a mean, `summed` computes its sum.
    """

    name: str
    long_name: str
    dims: tuple[str, ...]
    numerator: str
    denominator: tuple[str, ...]
    summed: Callable[[SiteSums], np.ndarray] | None = None
    # Whether sites with nothing in the denominator make it infinite. Otherwise it is NaN.
    may_be_infinite: bool = False

    @property
    def terms(self) -> set[str]:
        """The sums that it needs."""
        return {self.numerator, *self.denominator}


def _mean(
    name: str, long_name: str, dims: tuple[str, ...], summed: Callable[[SiteSums], np.ndarray]
) -> Statistic:
    return Statistic(name, long_name, dims, name, ("site_count",), summed)


_K = ("k",)
_DECLARED = (
    _mean("density", "ball density", (), lambda sums: sums.balls),
    _mean("record_density", "record density", (), lambda sums: sums.records),
    Statistic(
        "mean_excursion",
        "mean excursion length",
        (),
        "site_count",
        ("record_density",),
        may_be_infinite=True,
    ),
    _mean("seat_occupancy", "seat occupancy", _K, lambda sums: sums.load[1:-1] - sums.load[:-2]),
    _mean("carrier_load", "mean load at capacity k", _K, lambda sums: sums.load[1:-1]),
    _mean("soliton_density", "soliton density", _K, lambda sums: sums.taken[1:-1] - sums.taken[2:]),
    _mean("hole_density", "hole density", _K, lambda sums: sums.slots[1:-1]),
    _mean("current", "soliton current under T∞", _K, lambda sums: -np.diff(sums.flux, 2, axis=0)),
    Statistic("velocity", "effective velocity under T∞", _K, "current", ("soliton_density",)),
    Statistic(
        "q", "soliton parameter q", _K, "soliton_density", ("soliton_density", "hole_density")
    ),
)
STATISTICS = {statistic.name: statistic for statistic in _DECLARED}
ROW_STATISTICS = tuple(name for name, statistic in STATISTICS.items() if not statistic.dims)
SIZE_STATISTICS = tuple(name for name, statistic in STATISTICS.items() if statistic.dims)

# The name of a variable or dimension, or of one of its meanings, and its label in plots. T∞ stands
# for the evolution at any capacity.
MEASURED_NAMES = {
    # Dimensions
    "sample": "sample",
    "time": "time",
    "site": "site",
    "seat": "seat number",
    "other_seat": "seat number",
    "k": "soliton size k",
    "colour": "colour",
    "slot": "slot",
    "window": "first site of the window",
    "site_offset": "offset in sites",
    # Results of operators
    "eta": "ball configuration η",
    "integrated_current": "integrated current N",
    "mean": "mean over the samples",
    "correlation": "two-point function",
    "carrier": "carrier load W",
    "seat_label": "seat taken (+) or left (−)",
    "occupied": "seat is occupied",
    "up": "a ball takes the seat",
    "down": "a ball leaves the seat",
    "record": "record",
    "removed": "site is removed",
    "slot_index": "slot index ξ",
    "slot_site": "site s of the slot",
    "zeta": "solitons in the slot, ζ",
    "rigging": "10-rigging J",
    "offset": "offset o",
    "position": "position of the tag",
    "at": "site from which the tag is the first",
    "soliton_count": "number of solitons",
    "period": "period under T∞",
    "ring_count": "number of rings",
    "soliton_size": "size of the site's soliton",
    "seat_correlation": "chance that both seats are occupied",
    "site_count": "number of sites",
    "ignored_sites": "sites outside the whole excursions",
    "alpha": "soliton weight α",
    "estimate": "measured value",
    "error": "standard error",
    "exact": "exact value",
    "z": "(measured − exact) / error",
    "on_front": "the window lies on a front",
    "run_capacity": "capacity of the evolution",
    "carrier_capacity": "capacity for the current and the velocity",
    **{name: statistic.long_name for name, statistic in STATISTICS.items()},
}
LONG_NAMES = MEASURED_NAMES | {
    # Exact results
    "ball_current": "ball current under T∞",
    "susceptibility": "susceptibility",
    "current_variance": "variance of the integrated current per step under T∞",
    "drude_weight": "Drude weight under T∞",
    "ball_velocity": "velocity of a tagged ball under T∞",
    "ball_diffusion": "diffusion of a tagged ball under T∞",
    "weight": "weight of the correlation's peak",
    "diffusion": "soliton diffusion under T∞",
    "predicted_correlation": "predicted correlation under T∞",
    "predicted_density": "predicted ball density under T∞",
    "plateau": "plateau",
    "front_velocity": "front velocity under T∞",
    "front_diffusion": "front diffusion under T∞",
    "n": "balls that pass the site",
    "chance": "exact chance under T∞",
    "skip_weights": "weight on the skipped measure",
    "continued_fraction": "continued fraction F",
}


def described(name: str, capacity: int | None = None) -> dict[str, str]:
    """The attributes from which xarray's plots label `name`, as measured under T_`capacity`."""
    return {"long_name": LONG_NAMES[name].replace("T∞", rule_name(capacity))}


def rule_name(capacity: int | None) -> str:
    """T∞, or T with the capacity as its subscript."""
    return "T∞" if capacity is None else f"T_{capacity}"


def require_dataset(data: object, names: Iterable[str], function: str) -> None:
    """Refuse `data` unless it is a Dataset with these variables, as `function` returns."""
    if not isinstance(data, xr.Dataset):
        raise InputTypeError(f"expected the Dataset from `{function}`, not a {type(data).__name__}")
    if missing := [name for name in names if name not in data.variables]:
        raise InputError(f"expected the Dataset from `{function}`, but {missing} are missing")
