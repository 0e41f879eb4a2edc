"""The recursions behind every exact value. docs/formulas.md lists them.

They only add and multiply positive numbers, so no digit is lost to cancellation. A quantity that
may lie close to a whole number is kept as its excess over that number.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bbsarray.errors import InputError


@dataclass(frozen=True)
class MeanLengths:
    """Mean excursion lengths of the skips and cutoffs of a measure, indexed by k = 0, ..., n."""

    odds: np.ndarray  # r_k = q_k / (1 − q_k), and r_0 = 0
    skip_excess: np.ndarray  # t_k − 1, where t_k is the mean excursion after a k-skip
    skip_drop: np.ndarray  # Δ_k = t_k − t_{k+1}
    cutoff_excess: np.ndarray  # e_k − 1, where e_k is the mean excursion after a cutoff at k
    half_length_excess: np.ndarray  # u_k − k

    @property
    def after_skip(self) -> np.ndarray:
        """t_k, the mean length of an excursion after a k-skip."""
        return 1 + self.skip_excess

    @property
    def after_cutoff(self) -> np.ndarray:
        """e_k, the mean length of an excursion without the solitons larger than k."""
        return 1 + self.cutoff_excess

    @property
    def half_length(self) -> np.ndarray:
        """u_k = e_0 + ... + e_{k−1}: a k-soliton adds 2 u_k sites to its excursion on average."""
        # The transposes let k broadcast where a second axis runs over many measures.
        return (np.arange(len(self.odds)) + self.half_length_excess.T).T


def mean_lengths(odds: list[Any], last_excess: Any = 0.0, last_drop: Any = 0.0) -> MeanLengths:
    """The mean excursion lengths for the `odds` q_k / (1 − q_k) of the sizes k = 1, ..., n.

    Larger solitons enter through `last_excess` = t_n − 1 and `last_drop` = t_n − t_{n+1}. All of
    these are floats, or all are arrays over many measures, which then form a second axis.
    """
    zero = 0.0 * last_drop
    excess, drop = [last_excess], [last_drop]
    for ratio in reversed(odds):
        drop.append(drop[-1] + 2 * ratio * (1 + excess[-1]))
        excess.append(excess[-1] + drop[-1])
    cut, half_length = [zero], [zero]  # e_k − 1 and u_k − k
    for k, ratio in enumerate(odds, 1):
        half_length.append(half_length[-1] + cut[-1])
        cut.append(cut[-1] + 2 * ratio * (k + half_length[-1]))
    return MeanLengths(
        odds=np.array([zero, *odds]),
        skip_excess=np.array(excess[::-1]),
        skip_drop=np.array(drop[::-1]),
        cutoff_excess=np.array(cut),
        half_length_excess=np.array(half_length),
    )


def of_gas(q: tuple[float, ...], count: int) -> MeanLengths:
    """The mean lengths for k = 0, ..., `count` of the gas with the parameters `q`."""
    odds = [each / (1 - each) for each in q] + [0.0] * (count - len(q))
    larger = mean_lengths(odds[count:])
    lengths = mean_lengths(odds[:count], float(larger.skip_excess[0]), float(larger.skip_drop[0]))
    if not math.isfinite(4 * float(lengths.after_skip[0]) + float(lengths.half_length[-1])):
        raise InputError("q is too large: the mean excursion of this gas overflows a float")
    return lengths


def excursion_variance(lengths: MeanLengths) -> float:
    """The variance of the length of an excursion. `lengths` must include every size."""
    odds, slots, half_length = lengths.odds, lengths.after_skip, lengths.half_length
    with np.errstate(over="ignore"):
        return math.fsum(4 * odds * (1 + odds) * slots * half_length * half_length)


def statistics(lengths: MeanLengths) -> dict[str, np.ndarray]:
    """The exact variables of `bbs.statistics` but q: single numbers, or over k = 1, ..., n."""
    length = lengths.after_skip[0]
    holes, half_length = lengths.after_skip / length, lengths.half_length / length
    occupancy = (
        lengths.skip_excess * (lengths.after_cutoff / length) + lengths.skip_drop * half_length
    )[:-1] / 2
    return {
        "density": lengths.skip_excess[0] / length / 2,
        "record_density": 1 / length,
        "mean_excursion": length,
        "seat_occupancy": occupancy,
        "carrier_load": np.cumsum(occupancy, axis=0),
        "soliton_density": (lengths.odds * holes)[1:],
        "hole_density": holes[1:],
        "current": (lengths.odds * half_length)[1:],
        "velocity": (lengths.half_length / lengths.after_skip)[1:],
    }


def seat_correlation(lengths: MeanLengths) -> np.ndarray:
    """The chance that seats k and l are both occupied, at [k − 1, l − 1], for k, l ≤ n + 1."""
    count = len(lengths.odds)
    cut = lengths.after_cutoff / lengths.after_skip[0]
    half_length = lengths.half_length / lengths.after_skip[0]
    # At [i], for the sizes j + 1, ..., i alone: the excesses of e and u, and how much each grew
    # when the size j + 1 joined.
    cutoff_excess, cutoff_growth, half_length_excess, half_length_growth = np.zeros((4, count))
    result = np.empty((count, count))
    for j in reversed(range(count)):
        excess, drop = lengths.skip_excess[j:], lengths.skip_drop[j:]
        plain = excess * (2 + cutoff_excess[j:]) + drop * half_length_excess[j:]
        biased = excess * cutoff_growth[j:] + drop * (2 + half_length_growth[j:])
        result[j, j:] = result[j:, j] = (cut[j] * plain + half_length[j] * biased) / 4
        cutoff_growth[j:] += 2 * lengths.odds[j] * (1 + cutoff_excess[j:])
        cutoff_excess[j:] += cutoff_growth[j:]
        half_lengths = np.arange(count - j) + half_length_excess[j:]
        half_length_growth[j:] += 2 * lengths.odds[j] * half_lengths
        half_length_excess[j:] += half_length_growth[j:]
    return result


def skip_weights(lengths: MeanLengths) -> np.ndarray:
    """Weights over (η(0), ψ(0), ψ(1)) that turn the skipped measure into the law of ψ = Ψ_n η."""
    k = len(lengths.odds) - 1
    original, at_0, at_1 = np.indices((2, 2, 2))
    weights = np.full((2, 2, 2), lengths.cutoff_excess[k] / 2)
    weights[original == at_0] += 1
    is_turn = at_0 != at_1
    weights[is_turn] += lengths.half_length_excess[k] / 2
    weights[is_turn & (original == at_1)] += k
    return weights * (lengths.after_skip[k] / lengths.after_skip[0])
