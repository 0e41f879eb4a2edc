"""`bbsarray run`."""

import argparse
import shlex
import sys

import xarray as xr

import bbsarray as bbs
from bbsarray._checks import whole_or_infinite
from bbsarray._cli import (
    arguments,
    estimates,
    inputs,
    messages,
    output,
    profiles,
    terminal,
    workers,
)
from bbsarray._measures import SYNTAX, BallMeasure, is_stationary
from bbsarray._model.boundary import FINITE, HALF_LINE, PERIODIC, WHOLE_LINE, named
from bbsarray._model.rule import chosen, rule_of
from bbsarray._progress import compute
from bbsarray._variables import STATISTICS

_EXAMPLES = (
    "run",
    "run --measure markov:0.2,0.4 --sites 1e8 --samples 8 --workers 4 -o markov.zarr",
    "run --measure wall:bernoulli:0.3/bernoulli:0 --sites 1e4 --samples 400 -o wall.zarr",
    "run --measure profile:0=0.1,2e3=0.35,4e3=0.1 --sites 2e4 --steps 2000 -o bump.zarr",
    "run --boundary periodic --capacity 3 --sites 1e4 -o ring.zarr",
    "run --colours 3 --measure categorical:0.7,0.1,0.1,0.1 --sites 1e4 -o colours.zarr",
)
_MOST_SAVED_INTERVALS = 10
_DENSITY = 0.25


def _add_flags(parser: arguments.Parser) -> None:
    parser.add_argument(
        "--measure",
        type=arguments.measure,
        help=f"{SYNTAX} (default: bernoulli:{_DENSITY}, "
        "which under another rule is shared evenly among its values)",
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
        arguments.add_count(parser, flag, text, minimum, default=default)
    arguments.add_capacity(parser, "inf")
    parser.add_argument(
        "--boundary",
        choices=(WHOLE_LINE.name, HALF_LINE.name, FINITE.name, PERIODIC.name),
        help="(default: whole-line, or periodic under another rule)",
    )
    arguments.add_rule_flags(parser)
    output.add_flags(parser, "run.zarr")
    workers.add_flags(parser)


def run(args: argparse.Namespace) -> None:
    """Sample, evolve, save, and compare with exact theory.

    The tables are measured on the last saved time. Current and velocity are given
    under the carrier of infinite capacity, and under that of a finite --capacity too.
    For a wall, the table has its plateaux, and for a profile or pieces it has the
    densities along the line. Colours and larger boxes have no exact theory, and
    get the densities of balls and of solitons.
    """
    output.check_flags(args)
    _fill_in_defaults(args)
    every = args.every or _default_every(args.steps)
    arguments.require_every_divides_steps(every, args.steps)
    eta = bbs.sample(
        args.measure,
        args.measure._default_sites(args.sites) if isinstance(args.sites, int) else args.sites,
        samples=args.samples,
        seed=args.seed,
        boundary=args.boundary,
        colours=args.colours,
        box_capacity=args.box_capacity,
    )
    # This lazy `evolve` refuses too large a run at once. `evolved` may compute, to grow the rows.
    _print_plan(args, bbs.evolve(eta, args.steps, capacity=args.capacity, every=every))
    with workers.connected(args):
        trajectory = inputs.evolved(eta, args.steps, args.capacity, every)
        if output.is_saved(trajectory, args):
            print(f"\n{args.output} already holds this run, and is measured again.")
        else:
            output.write(trajectory, args)
        if output.is_text(args.output):  # Text keeps no boundary, so it is not read back.
            _print_results(args, trajectory.isel(time=-1))
            return
        try:
            _print_results(args, bbs.open(args.output).isel(time=-1))
        except KeyboardInterrupt:
            advice = f"{args.output} is complete: repeat the command to measure it"
            raise KeyboardInterrupt(advice) from None
    course = profiles.course(trajectory) if args.steps else None
    subject = course.subject if course else "evolution"
    print(f"\nTo draw the {subject}: bbsarray plot {shlex.quote(args.output)}")


def _fill_in_defaults(args: argparse.Namespace) -> None:
    """Give `args` a rule, a measure and a boundary that suit each other, where they have none."""
    largest = 1 if args.measure is None else args.measure._largest_cell()
    if largest > 1 and not (args.colours or args.box_capacity):
        args.colours = largest
    rule = chosen(args.colours, args.box_capacity)
    if args.measure is None and rule.has_seats:
        args.measure = bbs.Bernoulli(_DENSITY)
    elif args.measure is None:
        args.measure = bbs.Categorical([1 - _DENSITY] + [_DENSITY / rule.largest] * rule.largest)
    has_whole_line = rule.has_seats and isinstance(args.measure, BallMeasure)
    args.boundary = args.boundary or (WHOLE_LINE if has_whole_line else PERIODIC).name


def _default_every(steps: int) -> int:
    """The least divisor of `steps` that saves no more than 11 times."""
    intervals = max(n for n in range(1, _MOST_SAVED_INTERVALS + 1) if steps % n == 0)
    return max(steps // intervals, 1)


def _print_plan(args: argparse.Namespace, trajectory: xr.DataArray) -> None:
    """Print the measure, rows, rule, times and output of a run before it starts."""
    terminal.print_fields(
        {
            "measure": f"{args.measure!r}, seed {args.seed}",
            "rows": f"{args.samples:,} × {trajectory.sizes['site']:,} sites, {args.boundary}",
            "rule": trajectory.attrs.get("rule"),
            "times": f"{inputs.labels(trajectory, 'time')} at capacity {args.capacity or 'inf'}",
            "file" if output.is_text(args.output) else "store": args.output,
        }
    )
    sys.stdout.flush()


def _print_results(args: argparse.Namespace, last: xr.DataArray) -> None:
    """Measure the `last` frames of a run, and print the tables that suit its measure."""
    sites = args.sites if isinstance(args.sites, int) else len(args.sites)
    if last.sizes["site"] > sites:
        print(f"\nThe rows have grown to {last.sizes['site']:,} sites, to keep every ball.")
        print(f"Densities and currents are counts divided by the {sites:,} sites of time 0.")
    if not rule_of(last).has_seats:
        print(f"\nAt time {args.steps}, with standard errors. k is the size of a soliton.\n")
        estimates.print_counted_densities(last, args.max_size, sites)
        return
    if named(args.boundary).wraps:
        (balls,) = compute(last.sum("site"), progress=True, label="count")
        if (2 * balls > last.sizes["site"]).any():
            print(f"\nThe ball density is {float(balls.mean()) / last.sizes['site']:.6g}.")
            print("A ring that is more than half full has no T∞, and so no soliton statistics.")
            return
    obstacle = _why_no_theory(args)
    if not obstacle and (course := profiles.course(last)):
        _print_prediction(args, last, course)
        return
    measure = None if obstacle else args.measure
    capacities = dict.fromkeys([None, whole_or_infinite(args.capacity, "--capacity", 1)])
    bin_size = estimates.bin_size_for_errors(last, measure)
    results = {}
    for capacity in capacities:
        stats = estimates.measured(last, args.max_size, bin_size, capacity)
        stats = _per_original_site(stats, sites / last.sizes["site"])
        results[capacity] = bbs.pool(stats) if measure is None else bbs.compare(stats, measure)
    if obstacle:
        print(f"\nAt time {args.steps}, with standard errors.")
        print(f"There are no exact values: {obstacle}.")
    else:
        print(f"\nAt time {args.steps}, with standard errors and z = (measured − exact) / error.")
        if named(args.boundary).wraps:
            print("The exact values are those of the infinite line, which long rings approach.")
    print("k is the size of a soliton: its number of balls, which collisions do not change.\n")
    estimates.print_row_quantities(results[None], ["density"])
    estimates.print_size_quantity(results[None], "soliton_density")
    for name in ("current", "velocity"):
        for capacity, table in results.items():
            estimates.print_size_quantity(table, name, capacity)
    _advise_fewer_sizes(args, results[None])


def _advise_fewer_sizes(args: argparse.Namespace, results: xr.Dataset) -> None:
    """Explain the dashes of sizes that are too rare for this run, and how to leave them out."""
    is_missing = results["estimate"].sel(quantity="velocity").isnull()
    if largest := int((is_missing & estimates.can_occur(results)).argmax("k")):
        print(f"\nNo soliton of size {largest + 1} was found. For a full table:")
        print(f"  {_command_with(args, max_size=largest)}")


def _command_with(args: argparse.Namespace, **changes: object) -> str:
    """The command line of `args` with the flags in `changes`, less `--overwrite` and `--resume`."""
    dropped = {*map(arguments.flag_of, changes), *(["-o"] if "output" in changes else [])}
    kept, tokens = [], iter(args.tokens)
    for token in tokens:
        if token in dropped:
            next(tokens)
        elif token.partition("=")[0] not in {*dropped, "--overwrite", "--resume"}:
            kept.append(token)
    added = [token for name, value in changes.items() for token in messages.tokens_of(name, value)]
    return shlex.join(["bbsarray", *kept, *added])


def _print_prediction(
    args: argparse.Namespace, last: xr.DataArray, course: profiles.Course
) -> None:
    """Print the densities of the `last` frames of a measure that varies along the line."""
    print(f"\nAt time {args.steps}, with standard errors and z = (measured − predicted) / error.")
    if course.print_table(last, args.max_size):
        return
    if flags := course.suggested_flags(args.max_size):
        print("\nThis run is too short or too small for a clear table and picture. Try:")
        name = "clear.zarr" if args.output != "clear.zarr" else "clearer.zarr"
        print(f"  {_command_with(args, **flags, output=name)}")
    else:
        print("\nSome of these fronts hardly move apart. Try a smaller --max-size.")


def _per_original_site(stats: xr.Dataset, share: float) -> xr.Dataset:
    """`stats` of grown rows, rescaled to count only the original sites, a `share` of all."""
    means = {name: stats[name] / share for name, each in STATISTICS.items() if each.summed}
    return stats.assign(means).assign_coords(site_count=stats["site_count"].variable * share)


def _why_no_theory(args: argparse.Namespace) -> str | None:
    """Why the run of `args` has no exact values, as a clause. None if it has them."""
    boundary = named(args.boundary)
    if obstacle := args.measure._why_no_theory():
        return obstacle
    if not is_stationary(args.measure) and not boundary.has_past:
        name = type(args.measure).__name__
        return f"a {name} is not stationary, and is predicted on the whole line alone"
    if boundary.empty_left and args.steps > 0:
        return f"{args.boundary} rows empty from the left, so they are not stationary"
    return None


COMMAND = arguments.Command(run, _add_flags, _EXAMPLES)
