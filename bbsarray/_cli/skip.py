"""`bbsarray skip`."""

import argparse

import bbsarray as bbs
from bbsarray._cli import arguments, cluster, output, source

_EXAMPLES = (
    "skip 1100011101010000",
    "skip rows.txt -k 2 --boundary half-line",
    "skip run.zarr -k 2 --time 100 -o skipped.zarr",
)


def _add_flags(parser: arguments.Parser) -> None:
    parser.add_argument(
        "-k", type=arguments.at_least(0), default=1, help="the seats to remove (default: 1)"
    )
    source.add_row_flags(parser)
    source.add_flags(parser)
    output.add_flags(parser, None)
    cluster.add_flags(parser)


def skip(args: argparse.Namespace) -> None:
    """Apply the k-skip map.

    Solitons up to size k vanish, and the others shrink by k. Each row is printed as a
    word: a finite one at its old length, and any other with just the sites it keeps.
    """
    output.check_flags(args)
    skipped = bbs.skip(source.selected(args), args.k)
    with cluster.connected(args):
        output.write(skipped, args)


COMMAND = arguments.Command(skip, _add_flags, _EXAMPLES)
