"""`bbsarray run`."""

import argparse
import sys
from functools import partial
from typing import Any

import xarray as xr

import bbsarray as bbs
from bbsarray._cli import arguments, cluster, pooled, saving, source, terminal
from bbsarray._model.boundary import FINITE, HALF_LINE, PERIODIC, WHOLE_LINE, named
from bbsarray._progress import compute, local_bars

_EXAMPLES = (
    "run",
    "run --measure markov:0.2,0.4 --sites 1e8 --samples 8 --workers 4 -o markov.zarr",
    "run --measure wall:bernoulli:0.3/bernoulli:0 --sites 1e4 --steps 1000 -o wall.zarr",
    "run --boundary periodic --capacity 3 --sites 1e4 -o ring.zarr",
)
_QUANTITIES = ("density", "soliton_density", "current", "velocity")
_MOST_SAVED_INTERVALS = 10


def declare(commands: Any) -> None:
    parser = arguments.add_command(commands, run, _EXAMPLES)
    parser.add_argument(
        "--measure",
        type=arguments.measure,
        default="bernoulli:0.25",
        help=f"{arguments.MEASURES} (default: %(default)s)",
    )
    parser.add_argument(
        "--sites",
        type=arguments.sites,
        default="1e6",
        metavar="N",
        help="a count, or FIRST:LAST (default: %(default)s)",
    )
    for flag, minimum, default, meaning in (
        ("--samples", 1, 16, "independent rows"),
        ("--steps", 0, 100, "steps of the evolution"),
        ("--every", 1, None, "steps between saved times (default: save up to 11 times)"),
        ("--seed", 0, 1, "another seed gives independent data"),
        ("--max-size", 1, 6, "the largest soliton size in the tables"),
    ):
        text = meaning if default is None else f"{meaning} (default: {default})"
        count = arguments.at_least(minimum)
        parser.add_argument(flag, type=count, default=default, metavar="N", help=text)
    arguments.add_capacity(parser, "inf")
    parser.add_argument(
        "--boundary",
        choices=(WHOLE_LINE.name, HALF_LINE.name, FINITE.name, PERIODIC.name),
        default=WHOLE_LINE.name,
        help="(default: %(default)s)",
    )
    saving.add_flags(parser, "run.zarr")
    cluster.add_flags(parser)


def run(args: argparse.Namespace) -> None:
    """Sample, evolve, save, and compare with exact theory.

    The tables are measured on the last saved time. Current and velocity are those
    under the carrier of infinite capacity, whatever --capacity is.
    """
    every = args.every or _default_every(args.steps)
    eta = bbs.sample(
        args.measure, _sites(args), samples=args.samples, seed=args.seed, boundary=args.boundary
    )
    evolve = partial(bbs.evolve, eta, args.steps, capacity=args.capacity, every=every)
    trajectory = evolve()
    _print_plan(args, trajectory)
    with cluster.connected(args):
        if named(args.boundary).empty_right:
            with local_bars("find the extent"):
                trajectory = evolve(grow="auto")
        saving.save(trajectory, args)
        try:
            _print_results(args, bbs.open(args.output).isel(time=-1))
        except KeyboardInterrupt:
            advice = f"{args.output} is complete: repeat the command with --resume to measure it"
            raise KeyboardInterrupt(advice) from None


def _default_every(steps: int) -> int:
    intervals = max(n for n in range(1, _MOST_SAVED_INTERVALS + 1) if steps % n == 0)
    return max(steps // intervals, 1)


def _sites(args: argparse.Namespace) -> int | range:
    """A wall stands at site 0, so a count of sites is spread on both sides of it."""
    if isinstance(args.measure, bbs.DomainWall) and isinstance(args.sites, int):
        return range(1 - args.sites // 2, 1 - args.sites // 2 + args.sites)
    return args.sites


def _print_plan(args: argparse.Namespace, trajectory: xr.DataArray) -> None:
    terminal.print_fields(
        {
            "measure": f"{args.measure!r}, seed {args.seed}",
            "rows": f"{args.samples:,} × {trajectory.sizes['site']:,} sites, {args.boundary}",
            "times": f"{source.labels(trajectory, 'time')} at capacity {args.capacity or 'inf'}",
            "store": args.output,
        }
    )
    sys.stdout.flush()


def _print_results(args: argparse.Namespace, last: xr.DataArray) -> None:
    if named(args.boundary).wraps:
        (balls,) = compute(last.sum("site"), progress=True, label="count")
        if (2 * balls > last.sizes["site"]).any():
            print(f"\nThe ball density is {float(balls.mean()) / last.sizes['site']:.6g}.")
            print("A ring that is more than half full has no T∞, and so no soliton statistics.")
            return
    obstacle = _why_no_theory(args)
    table = pooled.pooled(last, args.max_size, None if obstacle else args.measure)
    print(f"\nAt time {args.steps}, with standard errors", end="")
    print(f".\nThere are no exact values: {obstacle}." if obstacle else _theory_note(args))
    print()
    pooled.print_quantities(table, _QUANTITIES)


def _theory_note(args: argparse.Namespace) -> str:
    ring = "\nThe exact values are those of the infinite line, which long rings approach."
    return " and z = (measured − exact) / error." + ring * (named(args.boundary).wraps)


def _why_no_theory(args: argparse.Namespace) -> str | None:
    if isinstance(args.measure, bbs.DomainWall):
        return (
            "a wall is not stationary, and these are means over both of its sides.\n"
            f"See it melt with `bbsarray plot {args.output} --kind profile`"
        )
    if args.measure.density >= 0.5:
        return "the theory needs a density below 1/2"
    if named(args.boundary).empty_left and args.steps > 0:
        return f"{args.boundary} rows empty from the left, so they are not stationary"
    return None
