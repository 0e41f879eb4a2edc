"""Tolerances for simulations, taken from standard errors."""

import numpy as np

# A right value lies further out about once in 150,000 comparisons.
MOST_ERRORS = 4.5


def z_of_mean(values, exact):
    """How many standard errors the mean of independent rows lies from `exact`."""
    values = np.asarray(values, float)
    error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    return (values.mean(axis=0) - np.asarray(exact, float)) / error


def z_of_counts(counts, total, chances):
    """The same for counts of outcomes in `total` independent trials. Rare ones are pooled."""
    counts, chances = np.ravel(counts), np.ravel(chances)
    assert not counts[chances == 0].any(), "an impossible outcome occurred"
    common = total * chances >= 25
    assert common.any()
    counts = np.append(counts[common], total - counts[common].sum())
    chances = np.append(chances[common], max(1 - chances[common].sum(), 0))
    return (counts - total * chances) / np.sqrt(np.maximum(total * chances * (1 - chances), 25))


def assert_agrees(z):
    assert np.abs(np.asarray(z)).max() < MOST_ERRORS, z


def word_counts(rows):
    """How often each word occurs among the rows, indexed by its value in binary."""
    rows = np.asarray(rows)
    width = rows.shape[1]
    return np.bincount(rows @ 2 ** np.arange(width)[::-1], minlength=2**width)


def all_words(width):
    return (np.arange(2**width)[:, None] >> np.arange(width)[::-1]) & 1


def path_chances(chain, words):
    """The chance of each word, given its first site."""
    return chain.matrix[words[:, :-1], words[:, 1:]].prod(axis=1)
