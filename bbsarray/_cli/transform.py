"""`bbsarray evolve` and `bbsarray skip`, which read rows and write others."""

import argparse

import bbsarray as bbs
from bbsarray._cli import arguments, inputs, output, workers


def evolve(args: argparse.Namespace) -> None:
    """Evolve your own rows, and print or save the trajectory.

    A finite row gains the sites that its balls need. A stored trajectory goes on from
    its last time, at its own capacity. With negative --steps, finite rows and rings run
    backwards.
    """
    output.check_flags(args)
    arguments.require_every_divides_steps(args.every, args.steps)
    eta = inputs.selected(args)
    if "time" in eta.dims:
        eta = eta.isel(time=-1)
    with workers.connected(args):
        output.write(inputs.evolved(eta, args.steps, args.capacity, args.every), args)


def _add_evolve_flags(parser: arguments.Parser) -> None:
    parser.add_argument(
        "--steps", type=arguments.integer, required=True, metavar="N", help="of the evolution"
    )
    arguments.add_count(parser, "--every", "steps between kept times (default: 1)", default=1)
    arguments.add_capacity(parser)
    inputs.add_row_flags(parser, time="the last")
    inputs.add_flags(parser)
    output.add_flags(parser, None)
    workers.add_flags(parser)


def skip(args: argparse.Namespace) -> None:
    """Apply the k-skip map.

    Solitons up to size k vanish, and the others shrink by k. A finite row is printed at
    its old length, and any other with just the sites that it keeps.
    """
    output.check_flags(args)
    skipped = bbs.skip(inputs.selected(args), args.k)
    with workers.connected(args):
        output.write(skipped, args)


def _add_skip_flags(parser: arguments.Parser) -> None:
    arguments.add_count(parser, "-k", "the seats to remove (default: 1)", 0, default=1, metavar="K")
    inputs.add_row_flags(parser)
    inputs.add_flags(parser)
    output.add_flags(parser, None)
    workers.add_flags(parser)


EVOLVE = arguments.Command(
    evolve,
    _add_evolve_flags,
    examples=(
        "evolve 1110000100 --steps 3",
        "evolve 21022001 --box-capacity 2 --steps -3",
        "evolve rows.csv --steps 1000 --every 10 -o rows.zarr",
        "evolve rows.txt --boundary periodic --capacity 3 --steps 50 -o ring.csv",
    ),
)
SKIP = arguments.Command(
    skip,
    _add_skip_flags,
    examples=(
        "skip 1100011101010000",
        "skip rows.txt -k 2 --boundary half-line",
        "skip run.zarr -k 2 --time 100 -o skipped.zarr",
    ),
)
