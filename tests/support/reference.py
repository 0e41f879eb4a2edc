"""The definitions, transcribed as plainly as possible. A word is a list of 0 and 1.

Every word here starts with an empty carrier. Other boundaries are made by putting sites before it.
"""

import math
from itertools import accumulate, count, pairwise


def carrier(word, capacity=None, load=0):
    loads = []
    for ball in word:
        if ball and load < (capacity or math.inf):
            load += 1
        elif not ball and load > 0:
            load -= 1
        loads.append(load)
    return loads


def step(word, capacity=None, load=0):
    loads = [load, *carrier(word, capacity, load)]
    return [ball + loads[site] - loads[site + 1] for site, ball in enumerate(word)]


def ring_load(word, capacity=None):
    return next(load for load in count() if not word or carrier(word, capacity, load)[-1] == load)


def evolve(word, steps, capacity=None, ring=False):
    states = [list(word)]
    for _ in range(steps):
        load = ring_load(states[-1], capacity) if ring else 0
        states.append(step(states[-1], capacity, load))
    return states


def seats(word):
    """For each site, its signed seat and the set of seats that are occupied after it."""
    occupied, labels, states = set(), [], []
    for ball in word:
        if ball:
            seat = next(seat for seat in count(1) if seat not in occupied)
            occupied = occupied | {seat}
            labels.append(seat)
        else:
            seat = min(occupied, default=0)
            occupied = occupied - {seat}
            labels.append(-seat)
        states.append(occupied)
    return labels, states


def labels(word):
    return seats(word)[0]


def is_slot(label, k):
    return label == 0 or abs(label) > k


def slot_sites(word, k):
    return [site for site, label in enumerate(labels(word)) if is_slot(label, k)]


def slot_counts(word, k):
    """The number of k-slots up to and including each site."""
    return list(accumulate(int(is_slot(label, k)) for label in labels(word)))


def zeta(word, k):
    """The value for each k-slot of the word that has a next one."""
    signed = labels(word)
    return [
        signed[left + 1 : right + 1].count(k) - signed[left + 1 : right + 1].count(k + 1)
        for left, right in pairwise(slot_sites(word, k))
    ]


def soliton_sizes(word):
    """Takahashi and Satsuma: take out the first shortest run and as much of the next run."""
    sizes, text = [], "".join(map(str, word)).lstrip("0") + "0" * sum(word)
    while "1" in text:
        runs = text.replace("01", "0 1").replace("10", "1 0").split()
        first = min(range(len(runs) - 1), key=lambda number: len(runs[number]))
        size, start = len(runs[first]), len("".join(runs[:first]))
        sizes.append(size)
        text = (text[:start] + text[start + 2 * size :]).lstrip("0")
    return sorted(sizes)


def statistics(word, signed, states, sites, max_size):
    """The means of the sums over some sites, where `sites` of them count."""

    def ratio(top, bottom):
        return top / bottom if bottom > 0 else math.nan

    sizes, records = range(1, max_size + 1), signed.count(0)
    held = {k: sum(k in state for state in states) for k in range(1, max_size + 2)}
    solitons = {k: signed.count(k) - signed.count(k + 1) for k in sizes}
    holes = {k: sum(is_slot(label, k) for label in signed) for k in sizes}
    return {
        "site_count": sites,
        "density": ratio(sum(word), sites),
        "record_density": ratio(records, sites),
        "mean_excursion": math.inf if sites and not records else ratio(sites, records),
        "seat_occupancy": [ratio(held[k], sites) for k in sizes],
        "carrier_load": [ratio(sum(carrier_in(states, k)), sites) for k in sizes],
        "soliton_density": [ratio(solitons[k], sites) for k in sizes],
        "hole_density": [ratio(holes[k], sites) for k in sizes],
        "current": [ratio(held[k] - held[k + 1], sites) for k in sizes],
        "velocity": [ratio(held[k] - held[k + 1], solitons[k]) for k in sizes],
        "q": [ratio(solitons[k], solitons[k] + holes[k]) for k in sizes],
    }


def carrier_in(states, capacity):
    return [sum(seat <= capacity for seat in state) for state in states]
