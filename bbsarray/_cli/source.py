"""The configuration that a command is given: a typed word, a file or a store."""

import argparse
import re
from pathlib import Path
from typing import Any

import xarray as xr

import bbsarray as bbs
from bbsarray._cli import arguments
from bbsarray._model.boundary import FINITE, HALF_LINE, PERIODIC, resolve
from bbsarray._reader.read import FORMATS
from bbsarray._variables import LONG_NAMES

WORD, FILE, STORE = "word", "file", "store"
_READ_OPTIONS = ("format", "header", "index", "sites", "first_site")


def add_flags(parser: arguments.Parser) -> None:
    parser.add_argument(
        "source",
        metavar="SOURCE",
        help="a word such as 0110, a text or .npy file, - for standard input, or a Zarr store",
    )
    group = parser.add_argument_group("how to read SOURCE")
    group.add_argument(
        "--boundary",
        choices=(FINITE.name, HALF_LINE.name, PERIODIC.name),
        help="(default: finite, or a store's own)",
    )
    group.add_argument(
        "--first-site",
        type=arguments.integer,
        metavar="X",
        help="the label of the first site (default: the file's own, or 1)",
    )
    group.add_argument(
        "--format", choices=FORMATS, help="(default: words, tables and .npy are detected)"
    )
    for name, part in (("header", "a header line"), ("index", "an index column")):
        group.add_argument(
            f"--{name}", action=argparse.BooleanOptionalAction, help=f"whether a table has {part}"
        )
    group.add_argument(
        "--sites",
        type=arguments.sites,
        metavar="N",
        help="the extent of a row of positions: a count, or FIRST:LAST",
    )


def add_row_flags(parser: arguments.Parser, sample: str = "all", time: str = "all") -> None:
    for dim, default in (("sample", sample), ("time", time)):
        parser.add_argument(
            f"--{dim}",
            type=arguments.integer,
            metavar="N",
            help=f"the {dim} with this label (default: {default})",
        )


def kind_of(source: str) -> str:
    """A word is never looked for on the disk: a file named 0110 is ./0110."""
    if re.fullmatch(r"[01.]+", source) and source not in (".", ".."):
        return WORD
    return STORE if "://" in source or Path(source).expanduser().is_dir() else FILE


def refuse_flags(args: argparse.Namespace, names: Any, reason: str) -> None:
    """A flag that would be ignored is an error."""
    for name in names:
        if getattr(args, name) is not None:
            flag = f"-{name}" if len(name) == 1 else f"--{name.replace('_', '-')}"
            raise ValueError(f"{flag} does not apply to {reason}")


def refuse_read_flags(args: argparse.Namespace, kind: str) -> None:
    names = [name for name in _READ_OPTIONS if (kind, name) != (WORD, "first_site")]
    refuse_flags(args, names, f"a {kind}")


def load(args: argparse.Namespace) -> xr.DataArray:
    kind, boundary = kind_of(args.source), args.boundary or FINITE.name
    if kind == FILE:
        options = {name: getattr(args, name) for name in _READ_OPTIONS}
        # A few numbers may stand for more sites than fit in memory.
        chunks = "auto" if args.format in ("runs", "positions") else None
        return bbs.read(_file(args.source), boundary=boundary, chunks=chunks, **options)
    refuse_read_flags(args, kind)
    if kind == WORD:
        first = 1 if args.first_site is None else args.first_site
        return bbs.configuration(args.source, boundary=boundary, first_site=first)
    eta = _stored_configuration(args.source)
    return bbs.configuration(eta, boundary=args.boundary) if args.boundary else eta


def selected(args: argparse.Namespace) -> xr.DataArray:
    """The rows of SOURCE that `--sample` and `--time` choose."""
    eta = load(args)
    for dim in ("sample", "time"):
        if (label := getattr(args, dim)) is None:
            continue
        if dim not in eta.dims:
            raise ValueError(f"--{dim} does not apply: {args.source} has no dimension {dim!r}")
        try:
            eta = eta.sel({dim: label})
        except (KeyError, IndexError):
            raise ValueError(f"there is no {dim} {label}: there are {labels(eta, dim)}") from None
    return eta


def first_of(eta: xr.DataArray, *dims: str) -> xr.DataArray:
    return eta.isel({dim: 0 for dim in dims if dim in eta.dims})


def trajectory(eta: xr.DataArray, args: argparse.Namespace, default_steps: int) -> xr.DataArray:
    """The times that `eta` has, or else its evolution under `--steps` and `--capacity`."""
    if "time" in eta.dims:
        reason = "a trajectory: choose the time to go on from with --time"
        refuse_flags(args, ("steps", "capacity"), reason)
        return eta
    capacity = args.capacity or float(eta.attrs.get("capacity", "inf"))
    steps = default_steps if args.steps is None else args.steps
    grow: Any = "auto" if resolve(eta)[0] == FINITE else None
    return bbs.evolve(eta, steps, capacity=capacity, grow=grow)


def labels(eta: xr.DataArray | xr.Dataset, dim: Any) -> str:
    """The labels of a dimension in a few words."""
    if dim not in eta.coords:
        return f"{eta.sizes[dim]:,} without labels"
    index = eta.get_index(dim)
    shown = list(index) if len(index) <= 4 else [*index[:2], "...", index[-1]]
    return ", ".join(map(str, shown))


def caption(data: xr.DataArray | xr.Dataset) -> str:
    """Which row has been chosen."""
    chosen = [dim for dim in ("sample", "time") if dim in data.coords and dim not in data.dims]
    return ", ".join(f"{dim} {data[dim].values}" for dim in chosen)


def _file(source: str) -> str:
    if source == "-":
        return "/dev/stdin"
    if not Path(source).expanduser().exists():
        raise FileNotFoundError(f"{source} is not a file, a store or a word of 0 and 1")
    return source


def _stored_configuration(store: str) -> xr.DataArray:
    stored = bbs.open(store)
    if isinstance(stored, xr.Dataset) and "eta" in stored:
        stored = stored["eta"]
    names = list(stored.data_vars) if isinstance(stored, xr.Dataset) else [stored.name]
    # Records and seats are made of 0 and 1 too, and must not pass for balls.
    if isinstance(stored, xr.Dataset) or (stored.name != "eta" and stored.name in LONG_NAMES):
        raise ValueError(f"{store} holds {', '.join(map(str, names))}, not a configuration")
    return stored
