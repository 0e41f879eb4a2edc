"""What a release promises to later ones: its public signatures and its seeded results.

`python tests/promises/released.py NAME` records both in NAME.json. Run it once, at a release.
"""

import argparse
import hashlib
import inspect
import json
import sys
from pathlib import Path

import numpy as np

import bbsarray as bbs
from bbsarray import _cli

MEASURES = {
    "bernoulli": bbs.Bernoulli(0.3),
    "dyadic bernoulli": bbs.Bernoulli(0.25),
    "copying chain": bbs.Markov(0.25, 0.5),
    "flipping chain": bbs.Markov(0.4, 0.1),
    "gas": bbs.SolitonGas([0.2, 0, 0.05]),
    "wall of chains": bbs.DomainWall(bbs.Bernoulli(0.35), bbs.Markov(0.1, 0.3)),
    "wall with a gas": bbs.DomainWall(bbs.SolitonGas([0.1, 0.1]), bbs.Bernoulli(0)),
}
SITES = range(-700, 4500)


def signatures():
    """The parameters of every public function, class and method, and the public attributes."""
    public = {name: getattr(bbs, name) for name in [*bbs.__all__, "open"]}
    public |= {f"plot.{name}": getattr(bbs.plot, name) for name in bbs.plot.__all__}
    accessor = bbs.configuration("1").bbs
    public |= {f"eta.bbs.{name}": getattr(accessor, name) for name in _public_names(accessor)}
    for name, owner in list(public.items()):
        if inspect.isclass(owner):
            public |= {f"{name}.{each}": getattr(owner, each) for each in _public_names(owner)}
    del public["eta.bbs.plot"]
    return {name: _parameters(value) for name, value in public.items()}


def _public_names(owner):
    return [name for name in dir(owner) if not name.startswith("_")]


def _parameters(value):
    if not callable(value):
        return None
    parameters = inspect.signature(value).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
    ]


def flags():
    """The flags of each command."""
    actions = _cli._parser()._actions
    (commands,) = (action for action in actions if isinstance(action, argparse._SubParsersAction))
    return {
        name: sorted(flag for action in parser._actions for flag in action.option_strings)
        for name, parser in commands.choices.items()
    }


def samples():
    """The arguments of `sample` for every measure on every boundary that it allows."""
    cases = {}
    for name, measure in MEASURES.items():
        variants = [{"boundary": kind} for kind in ("whole-line", "half-line", "finite")]
        if not isinstance(measure, bbs.DomainWall):
            variants.append({"palm": True})
        if isinstance(measure, bbs.Bernoulli | bbs.Markov):
            variants += [{"boundary": "periodic"}, {"boundary": "periodic", "balls": 1500}]
        for options in variants:
            cases[f"{name}, {options}"] = {"measure": measure, **options}
    cases["a large seed"] = {"measure": MEASURES["bernoulli"], "seed": 2**80 + 1}
    return cases


def checksums(options):
    """Of a sample, and of results that depend on its boundary and its past."""
    eta = bbs.sample(**{"sites": SITES, "samples": 3, "seed": 2026, **options}).compute()
    run = bbs.evolve(eta, 60, every=20)
    slow = bbs.evolve(run.isel(time=-1), 7, capacity=2).isel(time=-1)
    skipped = bbs.skip(slow, 1)
    results = {
        "sample": eta,
        "evolve": run,
        "carrier": bbs.carrier(run, 3),
        "seat_labels": bbs.seat_labels(run),
        "evolve again": slow,
        "skip": skipped,
        "evolve after skip": bbs.evolve(skipped, 5),
        "statistics": bbs.statistics(skipped, 4).current.round(10),
        "soliton_counts": bbs.soliton_counts(run, 5),
    }
    return {name: _checksum(result.values) for name, result in results.items()}


def _checksum(values):
    described = f"{values.dtype.name}{values.shape}".encode()
    return hashlib.sha256(described + np.ascontiguousarray(values + 0).tobytes()).hexdigest()[:16]


if __name__ == "__main__":
    sections = {
        "signatures": signatures(),
        "flags": flags(),
        "checksums": {name: checksums(options) for name, options in samples().items()},
    }
    blocks = []
    for title, section in sections.items():
        lines = (f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in section.items())
        blocks.append(f"{json.dumps(title)}: {{\n" + ",\n".join(lines) + "\n}")
    Path(__file__).with_name(f"{sys.argv[1]}.json").write_text("{" + ",\n".join(blocks) + "}\n")
