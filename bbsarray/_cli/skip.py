"""`bbsarray skip`."""

import argparse
import sys
from typing import Any

import bbsarray as bbs
from bbsarray._checks import require_memory
from bbsarray._cli import arguments, cluster, saving, source
from bbsarray._progress import compute

_EXAMPLES = (
    "skip 1100011101010000",
    "skip rows.txt -k 2 --boundary half-line",
    "skip run.zarr -k 2 --time 100 -o skipped.zarr",
)
_MOST_SITES_ON_A_TERMINAL = 10**6


def declare(commands: Any) -> None:
    parser = arguments.add_command(commands, skip, _EXAMPLES)
    parser.add_argument(
        "-k", type=arguments.at_least(0), default=1, help="the seats to remove (default: 1)"
    )
    source.add_row_flags(parser)
    source.add_flags(parser)
    saving.add_flags(parser, None)
    cluster.add_flags(parser)


def skip(args: argparse.Namespace) -> None:
    """Apply the k-skip map.

    Solitons up to size k vanish, and the others shrink by k. Each row is printed as a
    word: a finite one at its old length, and any other with just the sites it keeps.
    """
    if args.output is None and (args.overwrite or args.resume):
        raise ValueError("--overwrite and --resume need a store: give --output")
    skipped = bbs.skip(source.selected(args), args.k)
    if args.output is None:
        what, advice = f"the text of {skipped.size:,} sites", "write a store with --output"
        require_memory(4 * skipped.size, what, advice)
        if sys.stdout.isatty() and skipped.size > _MOST_SITES_ON_A_TERMINAL:
            raise ValueError(f"{what} is too long for a terminal: redirect it, or {advice}")
    with cluster.connected(args):
        if args.output is not None:
            saving.save(skipped, args)
            return
        (skipped,) = compute(skipped, progress=True, label="skip")
    print(*bbs.to_strings(skipped), sep="\n")
