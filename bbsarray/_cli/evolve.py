"""`bbsarray evolve`."""

import argparse

from bbsarray._cli import arguments, cluster, output, source


def evolve(args: argparse.Namespace) -> None:
    """Evolve your own rows, and print or save the trajectory.

    A finite row gains the sites that its balls need. A stored trajectory goes on from
    its last time, at its own capacity. With negative --steps, finite rows and rings run
    backwards.
    """
    output.check_flags(args)
    arguments.require_every_divides_steps(args.every, args.steps)
    eta = source.selected(args)
    if "time" in eta.dims:
        eta = eta.isel(time=-1)
    with cluster.connected(args):
        output.write(source.evolved(eta, args.steps, args.capacity, args.every), args)


def _add_flags(parser: arguments.Parser) -> None:
    parser.add_argument(
        "--steps", type=arguments.integer, required=True, metavar="N", help="of the evolution"
    )
    parser.add_argument(
        "--every",
        type=arguments.at_least(1),
        default=1,
        metavar="N",
        help="steps between kept times (default: 1)",
    )
    arguments.add_capacity(parser)
    source.add_row_flags(parser, time="the last")
    source.add_flags(parser)
    output.add_flags(parser, None)
    cluster.add_flags(parser)


COMMAND = arguments.Command(
    evolve,
    _add_flags,
    examples=(
        "evolve 1110000100 --steps 3",
        "evolve 21022001 --box-capacity 2 --steps -3",
        "evolve rows.csv --steps 1000 --every 10 -o rows.zarr",
        "evolve rows.txt --boundary periodic --capacity 3 --steps 50 -o ring.csv",
    ),
)
