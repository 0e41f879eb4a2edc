"""Plain transcriptions of the Takahashi–Satsuma algorithm and of the 10-elimination."""

from itertools import groupby, pairwise

import reference


def records(word):
    return [site for site, label in enumerate(reference.labels(word)) if label == 0]


def takahashi_satsuma(word):
    """The sorted sites of each soliton, by first site. Empty boxes follow the word."""
    word = [0, *word] + [0] * (sum(word) + 1)
    found = []
    for record, following in pairwise(records(word)):
        sites = list(range(record + 1, following))
        while sites:
            runs = [list(run) for _, run in groupby(sites, word.__getitem__)]
            run, after = next(pair for pair in pairwise(runs) if len(pair[1]) >= len(pair[0]))
            found.append([site - 1 for site in run + after[: len(run)]])
            sites = [site for site in sites if site - 1 not in found[-1]]
    return sorted(found)


def eliminate(word):
    """The sites that one round keeps, and its rigging after the origin and after each of them."""
    text, kept, pairs = "".join(map(str, word)), [], [0]
    site = 0
    while site < len(word):
        if text.startswith("10", site):
            pairs[-1] += 1
            site += 2
        else:
            kept.append(site)
            pairs.append(0)
            site += 1
    left = [0, *(word[site] for site in kept), 0]
    return kept, [
        count - (pair == (1, 0)) for count, pair in zip(pairs, pairwise(left), strict=True)
    ]


def eliminated(word, rounds):
    """The sites that are left after `rounds` rounds, and the rigging of each round."""
    sites, riggings = list(range(len(word))), []
    for _ in range(rounds):
        kept, rigging = eliminate([word[site] for site in sites])
        sites = [sites[index] for index in kept]
        riggings.append(rigging)
    return sites, riggings


def rigged_configuration(word):
    """Kerov, Kirillov and Reshetikhin: a ball lengthens the longest singular string.

    A string is (length, rigging), and is singular when its rigging equals its vacancy number.
    """

    def vacancy(sites, length, lengths):
        return sites - 2 * sum(min(length, other) for other in lengths)

    strings = []
    for sites in (site for site, ball in enumerate(word) if ball):
        lengths = [length for length, _ in strings]
        singular = [each for each in strings if each[1] == vacancy(sites, each[0], lengths)]
        length = max(singular, default=(0, 0))[0] + 1
        if singular:
            strings.remove(max(singular))
        lengths = [length, *(other for other, _ in strings)]
        strings.append((length, vacancy(sites + 1, length, lengths)))
    return sorted(strings)
