"""Colours and larger boxes, transcribed plainly from their definitions."""

import itertools
import math
from dataclasses import dataclass


class NoSingleCarrier(Exception):
    pass


class Rule:
    """A carrier is a tuple: the sorted colours of its balls, which are all 1 in larger boxes."""

    def sweep(self, word, capacity, carrier=()):
        """The next word, the carrier after each site, and the energy."""
        after, carriers, energy = [], [], 0
        for cell in word:
            carrier, cell, gain = self.exchange(carrier, cell, capacity or math.inf)
            after.append(cell)
            carriers.append(carrier)
            energy += gain
        return after, carriers, energy

    def closing(self, ring, capacity):
        """Try every carrier. An infinite one need not hold more balls than the ring, and one."""
        balls = self.balls(ring)
        colours = sorted(set(ring) - {0}) if self.box == 1 else [1]
        closed = [
            carrier
            for load in range((capacity or balls + 1) + 1)
            for carrier in itertools.combinations_with_replacement(colours, load)
            if self.sweep(ring, capacity, carrier)[1][-1] == carrier
        ]
        rings = {tuple(self.sweep(ring, capacity, carrier)[0]) for carrier in closed}
        if len(closed) == 1 or (2 * balls == self.box * len(ring) and len(rings) == 1):
            return closed[0]
        raise NoSingleCarrier

    def step(self, word, capacity, ring=False):
        return self.sweep(word, capacity, self.closing(word, capacity) if ring else ())

    def run(self, word, steps, capacity, ring=False):
        frames = [list(word)]
        for _ in range(steps):
            frames.append(self.step(frames[-1], capacity, ring)[0])
        return frames

    def soliton_counts(self, word, largest, ring=False):
        """E_k − E_{k−1} solitons have size k or more."""
        energy = [0, *(self.step(word, k, ring)[2] for k in range(1, largest + 2))]
        return [2 * energy[k] - energy[k - 1] - energy[k + 1] for k in range(1, largest + 1)]


@dataclass
class Colours(Rule):
    largest: int
    box = 1

    @property
    def options(self):
        return {"colours": self.largest}

    def balls(self, word):
        return sum(cell > 0 for cell in word)

    def exchange(self, carrier, cell, capacity):
        letters = [0] * (len(carrier) < capacity) + list(carrier)
        smaller = [letter for letter in letters if letter < cell]
        put = max(smaller or letters)
        letters.remove(put)
        return tuple(sorted(filter(None, [*letters, cell]))), put, len(smaller) > 0


@dataclass
class Boxes(Rule):
    largest: int

    @property
    def box(self):
        return self.largest

    @property
    def options(self):
        return {"box_capacity": self.largest}

    def balls(self, word):
        return sum(word)

    def exchange(self, carrier, cell, capacity):
        load = len(carrier)
        taken, dropped = min(cell, capacity - load), min(self.box - cell, load)
        return (1,) * (load + taken - dropped), cell - taken + dropped, taken


def move_each_ball(word):
    """T_∞ of colours without a carrier. The word must end in enough empty boxes."""
    word = list(word)
    for colour in range(max(word), 0, -1):
        for site in [site for site, cell in enumerate(word) if cell == colour]:
            word[word.index(0, site)], word[site] = colour, 0
    return word
