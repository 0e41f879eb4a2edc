"""Velocities, weights and diffusions of solitons under T_ℓ. docs/transport.md derives them.

The dressing equations of generalized hydrodynamics have the solutions t_k and u_k of `lengths`, so
no linear system is solved. Every sum has positive terms, and the work is linear in the sizes.

All arrays here are indexed by k − 1, for the sizes k = 1, ..., n of the `MeanLengths`. These must
include every size that matters. A `capacity` of None, or above n, then acts as n does.
"""

from typing import NamedTuple

import numpy as np

from bbsarray._measures.theory.lengths import MeanLengths, mean_lengths
from bbsarray.errors import LimitError


class Fronts(NamedTuple):
    """The fronts of a domain wall, from left to right."""

    velocity: np.ndarray
    diffusion: np.ndarray


def velocities(lengths: MeanLengths, capacity: int | None) -> np.ndarray:
    """The velocity v_k of each soliton size in a stationary state."""
    return _front_velocities(lengths, lengths, _top_size(lengths, capacity))


def diffusions(lengths: MeanLengths, capacity: int | None) -> np.ndarray:
    """The diffusion D_k of each soliton size in a stationary state: a wall with equal sides."""
    return fronts(lengths, lengths, capacity).diffusion


def weights(lengths: MeanLengths) -> np.ndarray:
    """w_k, the share of the k-solitons in the variance of the number of balls."""
    dressed_size = lengths.half_length[1:] / lengths.after_skip[0]
    return _slot_variances(lengths) * dressed_size**2


def soliton_densities(lengths: MeanLengths) -> np.ndarray:
    """ρ_k, the k-solitons for each site."""
    return (lengths.odds * (lengths.after_skip / lengths.after_skip[0]))[1:]


def fronts(left: MeanLengths, right: MeanLengths, capacity: int | None) -> Fronts:
    """The velocity and diffusion of each size's front, at a wall between `left` and `right`.

    Front k has the right state's smaller solitons around it, and the left state's larger ones.
    So it overtakes solitons as in the right state, and is overtaken as in the left one.
    """
    top = _top_size(left, capacity)
    t_left, t_right, u_right = left.after_skip[1:], right.after_skip[1:], right.half_length[1:]
    with np.errstate(over="ignore", invalid="ignore"):
        # Σ_{j<k} and Σ_{j>k} of a term in j times |v_k − v_j|, added up one gap of v at a time.
        slower = np.cumsum(_slot_variances(right) * u_right**2)[:-1]
        overtaking = np.cumsum(slower * _velocity_gaps(right, top))
        faster = _suffix_sums(_slot_variances(left) * t_left**2)[1:]
        overtaken = _suffix_sums(faster * _velocity_gaps(left, top))

        # The rate at which the front passes smaller solitons, relative to the right state's.
        pace = (t_left[top - 1] / t_left) * (t_right / t_right[top - 1])
        pace[top:] = 1
        diffusion = np.zeros(len(t_left))
        diffusion[1:] += 4 * pace[1:] * overtaking
        diffusion[:-1] += 4 * (u_right / t_left)[:-1] ** 2 * overtaken
    require_finite(diffusion, "diffusion")
    return Fronts(_front_velocities(left, right, top), diffusion)


def plateau_densities(left: MeanLengths, right: MeanLengths) -> np.ndarray:
    """The ball density of each plateau m, whose q_k is `right`'s for k ≤ m, and else `left`'s."""
    with np.errstate(over="ignore"):
        # t_0 − 1, from t_0 = t_m e_m + Δ_m u_m.
        excess = (
            left.skip_excess * right.after_cutoff
            + right.cutoff_excess
            + left.skip_drop * right.half_length
        )
    require_finite(excess, "mean excursion")
    return excess / (1 + excess) / 2


def plateau_solitons(left: MeanLengths, right: MeanLengths, capacity: int | None) -> np.ndarray:
    """The density ρ_k of k-solitons on plateau m of a domain wall, at [m, k − 1]."""
    count = len(left.odds) - 1
    densities = np.tile(soliton_densities(right), (count + 1, 1))
    for plateau in range(min(capacity or count + 1, count + 1)):
        odds = [*right.odds[1 : plateau + 1].tolist(), *left.odds[plateau + 1 :].tolist()]
        lengths = mean_lengths(odds, left.skip_excess[-1], left.skip_drop[-1])
        densities[plateau] = soliton_densities(lengths)
    return densities


def require_finite(values: np.ndarray | list[float], name: str) -> None:
    """Refuse values of the quantity `name` that have overflowed."""
    if not np.isfinite(values).all():
        raise LimitError(f"q is too large: the {name} overflows a float")


def _top_size(lengths: MeanLengths, capacity: int | None) -> int:
    """The size from which on all solitons have the same velocity."""
    count = len(lengths.odds) - 1
    return count if capacity is None else min(capacity, count)


def _front_velocities(left: MeanLengths, right: MeanLengths, top: int) -> np.ndarray:
    """The velocity of each front, where all sizes from `top` on move together."""
    sizes = np.minimum(np.arange(1, len(left.odds)), top)
    return right.half_length[sizes] * (left.after_skip[top] / left.after_skip[sizes])


def _velocity_gaps(lengths: MeanLengths, top: int) -> np.ndarray:
    """v_{k+1} − v_k for k < n, without a subtraction."""
    t = lengths.after_skip
    gaps = (t[0] / t[1:-1]) * (t[top] / t[2:])
    gaps[top - 1 :] = 0
    return gaps


def _slot_variances(lengths: MeanLengths) -> np.ndarray:
    """ρ_k (1 + y_k): the variance of the number of solitons in a k-slot, times the slots a site."""
    return soliton_densities(lengths) * (1 + lengths.odds[1:])


def _suffix_sums(terms: np.ndarray) -> np.ndarray:
    return np.cumsum(terms[::-1])[::-1]
