"""Writing a command's result to a store."""

import argparse

import xarray as xr

import bbsarray as bbs
from bbsarray._cli import arguments


def add_flags(parser: arguments.Parser, default: str | None) -> None:
    group = parser.add_argument_group("the store")
    group.add_argument(
        "-o",
        "--output",
        default=default,
        metavar="STORE",
        help=f"a folder or a URL (default: {default or 'print the rows'})",
    )
    group.add_argument(
        "--overwrite", action="store_true", help="replace a store, once the new one is complete"
    )
    group.add_argument(
        "--resume", action="store_true", help="finish the store of an interrupted command"
    )


def save(result: xr.DataArray, args: argparse.Namespace) -> None:
    try:
        bbs.save(result, args.output, overwrite=args.overwrite, resume=args.resume, progress=True)
    except FileExistsError as error:
        if "overwrite=" not in str(error):
            raise
        raise FileExistsError(f"{error}, or choose another --output") from None
    except KeyboardInterrupt:
        raise KeyboardInterrupt(
            f"repeat the command with --resume to finish {args.output}"
        ) from None
