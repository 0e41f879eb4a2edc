"""The recursions behind every exact value. docs/formulas.md lists them.

They only add and multiply positive numbers, so no digit is lost to cancellation. A quantity that
may lie close to a whole number is kept as its excess over that number.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Ladder:
    """Mean excursion lengths of the skips and cutoffs of a measure, indexed by k = 0, ..., n."""

    odds: np.ndarray  # r_k = q_k / (1 − q_k), and r_0 = 0
    skip_excess: np.ndarray  # t_k − 1, where t_k is the mean excursion after a k-skip
    skip_drop: np.ndarray  # Δ_k = t_k − t_{k+1}
    cut_excess: np.ndarray  # e_k − 1, where e_k is the mean excursion after a cutoff at k
    reach_excess: np.ndarray  # u_k − k

    @property
    def skipped(self) -> np.ndarray:
        """t_k."""
        return 1 + self.skip_excess

    @property
    def cut(self) -> np.ndarray:
        """e_k."""
        return 1 + self.cut_excess

    @property
    def reach(self) -> np.ndarray:
        """u_k = e_0 + ... + e_{k−1}: a k-soliton adds 2 u_k sites to its excursion on average."""
        return np.arange(len(self.odds)) + self.reach_excess


def climb(odds: list[float], last_excess: float = 0.0, last_drop: float = 0.0) -> Ladder:
    """The ladder for r_1, ..., r_n. Larger solitons enter through t_n − 1 and Δ_n."""
    excess, drop = [last_excess], [last_drop]
    for ratio in reversed(odds):
        drop.append(drop[-1] + 2 * ratio * (1 + excess[-1]))
        excess.append(excess[-1] + drop[-1])
    cut, reach = [0.0], [0.0]
    for k, ratio in enumerate(odds, 1):
        reach.append(reach[-1] + cut[-1])
        cut.append(cut[-1] + 2 * ratio * (k + reach[-1]))
    return Ladder(*map(np.array, ([0.0, *odds], excess[::-1], drop[::-1], cut, reach)))


def statistics(ladder: Ladder) -> dict[str, np.ndarray]:
    """The exact means, those of solitons and seats for k = 1, ..., n."""
    length = ladder.skipped[0]
    holes, reach = ladder.skipped / length, ladder.reach / length
    occupancy = (ladder.skip_excess * (ladder.cut / length) + ladder.skip_drop * reach)[:-1] / 2
    return {
        "density": ladder.skip_excess[0] / length / 2,
        "record_density": 1 / length,
        "mean_excursion": length,
        "seat_occupancy": occupancy,
        "carrier_load": np.cumsum(occupancy),
        "soliton_density": (ladder.odds * holes)[1:],
        "hole_density": holes[1:],
        "current": (ladder.odds * reach)[1:],
        "velocity": (ladder.reach / ladder.skipped)[1:],
    }


def seat_correlation(ladder: Ladder) -> np.ndarray:
    """E[𝒲_k 𝒲_l] at [k − 1, l − 1], for k and l up to n + 1."""
    count = len(ladder.odds)
    cut, reach = ladder.cut / ladder.skipped[0], ladder.reach / ladder.skipped[0]
    # At [i], for the sizes j + 1, ..., i alone: the excesses of e and u, and how much each grew
    # when the size j + 1 joined.
    cut_excess, cut_growth, reach_excess, reach_growth = np.zeros((4, count))
    result = np.empty((count, count))
    for j in reversed(range(count)):
        excess, drop = ladder.skip_excess[j:], ladder.skip_drop[j:]
        plain = excess * (2 + cut_excess[j:]) + drop * reach_excess[j:]
        biased = excess * cut_growth[j:] + drop * (2 + reach_growth[j:])
        result[j, j:] = result[j:, j] = (cut[j] * plain + reach[j] * biased) / 4
        cut_growth[j:] += 2 * ladder.odds[j] * (1 + cut_excess[j:])
        cut_excess[j:] += cut_growth[j:]
        reach_growth[j:] += 2 * ladder.odds[j] * (np.arange(count - j) + reach_excess[j:])
        reach_excess[j:] += reach_growth[j:]
    return result


def skip_weights(ladder: Ladder) -> np.ndarray:
    """The density of (η(0), Ψ_n η) against the skipped measure, at [η(0), Ψ_n η(0), Ψ_n η(1)]."""
    k = len(ladder.odds) - 1
    original, at_0, at_1 = np.indices((2, 2, 2))
    at_a_turn = ladder.reach_excess[k] / 2 + k * (original == at_1)
    weights = ladder.cut_excess[k] / 2 + (original == at_0) + (at_0 != at_1) * at_a_turn
    return weights * (ladder.skipped[k] / ladder.skipped[0])
