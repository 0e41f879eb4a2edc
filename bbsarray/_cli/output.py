"""Where a command's rows go: to a store, to a text file or to standard output."""

import argparse
import sys
from pathlib import PurePath

import xarray as xr

import bbsarray as bbs
from bbsarray._checks import require_memory
from bbsarray._cli import arguments
from bbsarray._progress import compute, local_bars
from bbsarray._reader.write import ROW_SUFFIXES, write_rows
from bbsarray._store.contents import take_apart
from bbsarray._store.locate import locate
from bbsarray._store.manifest import read_manifest
from bbsarray.errors import Advice, BBSError, InputError, LimitError, PathExistsError

ANOTHER_NAME = Advice("choose another {output}", output=...)
# A folder with such a name would pass for a file of that format.
_OTHER_FORMATS = ".gz .h5 .hdf5 .json .mat .nc .npy .npz .parquet .pdf .png .svg .xls .xlsx"
_MOST_SITES_ON_A_TERMINAL = 10**6


def add_flags(parser: arguments.Parser, default: str | None) -> None:
    """Add `--output` with this `default`, `--overwrite` and `--resume`."""
    group = parser.add_argument_group("where the rows go")
    group.add_argument(
        "-o",
        "--output",
        default=default,
        metavar="STORE",
        help=f"a store, or a .txt, .csv or .tsv file (default: {default or 'print the rows'})",
    )
    group.add_argument(
        "--overwrite", action="store_true", help="replace it, once the new one is complete"
    )
    group.add_argument(
        "--resume", action="store_true", help="finish the store of an interrupted command"
    )


def is_text(name: str) -> bool:
    """Whether `--output` names a text file, and not a store."""
    return PurePath(name).suffix.lower() in ROW_SUFFIXES


def check_flags(args: argparse.Namespace) -> None:
    """Refuse flags that the output has no use for, before any work is done."""
    if args.output is None:
        if args.overwrite or args.resume:
            advice = Advice("give {output}", output=...)
            raise InputError("--overwrite and --resume do not apply to printed rows", advice)
        return
    if (name := PurePath(args.output)).suffix.lower() in _OTHER_FORMATS.split():
        raise InputError(
            f"rows cannot be written as a {name.suffix} file",
            Advice("write a store with {output}", output=f"{name.stem}.zarr"),
            Advice("a table with {output}", output=f"{name.stem}.csv"),
        )
    if not is_text(args.output):
        return
    if "://" in args.output:
        raise InputError(f"{args.output} is a URL, and text is written only to a local file")
    if args.resume:
        raise InputError(
            "--resume does not apply to a text file, which is written whole or not at all"
        )


def is_saved(rows: xr.DataArray, args: argparse.Namespace) -> bool:
    """Whether `--output` is a finished store of the very computation that gives `rows`."""
    if args.overwrite or args.resume or is_text(args.output):
        return False
    try:
        manifest = read_manifest(locate(args.output, None))
    except (BBSError, OSError):  # `write` says what is wrong.
        return False
    if manifest is None or manifest.complete is None or manifest.pending:
        return False
    return manifest.complete.computation == take_apart(rows)[0].computation


def write(rows: xr.DataArray, args: argparse.Namespace) -> None:
    """Compute `rows`, and put them where `--output` says."""
    if args.output is None:
        _print(rows)
        return
    try:
        if is_text(args.output):
            with local_bars("write"):
                write_rows(rows, args.output, overwrite=args.overwrite)
        else:
            _save(rows, args)
    except PathExistsError as error:
        if not any("overwrite" in each.options for each in error.advice):
            raise  # Where nothing can be replaced, the advice is another path already.
        raise PathExistsError(error.problem, *error.advice, ANOTHER_NAME) from error


def _save(rows: xr.DataArray, args: argparse.Namespace) -> None:
    try:
        bbs.save(rows, args.output, overwrite=args.overwrite, resume=args.resume, progress=True)
    except KeyboardInterrupt:
        advice = f"repeat the command with --resume to finish {args.output}"
        raise KeyboardInterrupt(advice) from None


def _print(rows: xr.DataArray) -> None:
    """Compute `rows` and print one a line. Refuse too many sites for memory or a terminal."""
    what = f"the text of {rows.size:,} sites"
    advice = Advice("write a store with {output}", output=...)
    require_memory(4 * rows.size, what, advice)
    if sys.stdout.isatty() and rows.size > _MOST_SITES_ON_A_TERMINAL:
        raise LimitError(f"{what} is too long for a terminal", "redirect it", advice)
    (rows,) = compute(rows, progress=True, label="compute")
    print(*bbs.to_strings(rows), sep="\n")
