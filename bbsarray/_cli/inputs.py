"""The configuration that a command is given: a typed row, a file or a store."""

import argparse
import os
import re
from collections.abc import Hashable, Mapping
from typing import Any, Literal

import xarray as xr

import bbsarray as bbs
from bbsarray._cli import arguments, messages
from bbsarray._model import history
from bbsarray._model.boundary import FINITE, HALF_LINE, PERIODIC, resolve
from bbsarray._model.rule import chosen, rule_of
from bbsarray._progress import local_bars
from bbsarray._reader.options import FORMATS, ROW_DIMS
from bbsarray._reader.read import Reading, ReadOptions, read_file
from bbsarray._store.inspection import is_store
from bbsarray._variables import MEASURED_NAMES
from bbsarray.errors import InputError, PathNotFoundError

# `info` prints these. "word" is its name for a row that is typed as SOURCE.
Kind = Literal["word", "file", "store"]
# The flags that go to the reader, under the names of its options.
_STRING_OPTIONS = ("first_site", "symbols")
_FILE_OPTIONS = ("format", "header", "index", "sites", "dim")
_LONGEST_QUOTED = 200


def add_flags(parser: arguments.Parser) -> None:
    """Add SOURCE, and the flags that say how to read it."""
    parser.add_argument(
        "source",
        metavar="SOURCE",
        help="a row such as 0110 or [0,1,1,0], a text or .npy file, - for standard input, "
        "or a Zarr store, which may be zipped",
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
        "--format", choices=FORMATS, help="(default: words, table and npy are detected)"
    )
    group.add_argument(
        "--symbols", metavar="CHARS", help="the characters for an empty box and a ball, such as _b"
    )
    group.add_argument(
        "--dim", choices=ROW_DIMS, help="what a file's rows stand for; they then keep their labels"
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
    arguments.add_rule_flags(parser)


def add_row_flags(parser: arguments.Parser, sample: str = "all", time: str = "all") -> None:
    """Add `--sample` and `--time`. `sample` and `time` name their defaults in the help."""
    for dim, default in (("sample", sample), ("time", time)):
        parser.add_argument(
            f"--{dim}",
            type=arguments.label,
            metavar="N",
            help=f"the {dim} with this label (default: {default})",
        )


def kind_of(source: str) -> Kind:
    """Whether SOURCE is a typed row, a file or a store.

    Text of 0, 1 and dots is always a row, so a file named 0110 is ./0110. Other text is a row only
    if no file has that name.
    """
    if re.fullmatch(r"[01.]+", source) and source not in (".", ".."):
        return "word"
    path = os.path.expanduser(source)
    if "://" in source or os.path.isdir(path) or (os.path.isfile(path) and is_store(path)):
        return "store"
    return "file" if source == "-" or os.path.exists(path) else "word"


def refuse_read_flags(args: argparse.Namespace) -> None:
    """Refuse the flags that say how to read text, for a SOURCE that is a store."""
    arguments.refuse_flags(args, (*_STRING_OPTIONS, *_FILE_OPTIONS), "a store")


def load(args: argparse.Namespace) -> Reading:
    """All the rows of SOURCE. Every command reads its source here."""
    kind = kind_of(args.source)
    if kind == "store":
        refuse_read_flags(args)
        return Reading(_redeclared(_stored_configuration(args.source), args), [])
    options = arguments.given(args, ("boundary", *_STRING_OPTIONS, *arguments.RULE_OPTIONS))
    if kind == "word":
        chosen(args.colours, args.box_capacity)  # So that a bad rule is not called a bad row.
        eta = _typed_configuration(args.source, options)
        arguments.refuse_flags(args, _FILE_OPTIONS, "a typed row")
        return Reading(eta, [])
    # A few numbers may stand for more sites than fit in memory.
    chunks = "auto" if args.format in ("runs", "positions") else None
    path = "/dev/stdin" if args.source == "-" else args.source
    options |= arguments.given(args, _FILE_OPTIONS)
    return read_file(path, ReadOptions(chunks=chunks, **options))


def selected(args: argparse.Namespace) -> xr.DataArray:
    """The rows of SOURCE that `--sample` and `--time` choose."""
    eta = load(args).eta
    for dim, label in arguments.given(args, ("sample", "time")).items():
        if dim not in eta.dims:
            raise InputError(f"--{dim} does not apply: {args.source} has no dimension {dim!r}")
        try:
            eta = eta.sel({dim: label})
        except (KeyError, IndexError, TypeError, ValueError):
            raise InputError(f"there is no {dim} {label}: there are {labels(eta, dim)}") from None
    return eta


def first_of(eta: xr.DataArray, *dims: str) -> xr.DataArray:
    """`eta` at the first label of each of `dims` that it has."""
    return eta.isel({dim: 0 for dim in dims if dim in eta.dims})


def evolved(eta: xr.DataArray, steps: int, capacity: float | None, every: int = 1) -> xr.DataArray:
    """The trajectory of `eta`, by default at its own capacity. Finite rows grow as they need."""
    grow: Literal["auto"] | None = "auto" if resolve(eta)[0].empty_right else None
    capacity = capacity or history.latest_capacity(eta)
    with local_bars("find the extent"):
        return bbs.evolve(eta, steps, capacity=capacity, every=every, grow=grow)


def labels(eta: xr.DataArray | xr.Dataset, dim: Hashable) -> str:
    """The labels of a dimension, shortened as in "0, 10, ..., 100"."""
    if dim not in eta.coords:
        return f"{eta.sizes[dim]:,} without labels"
    index = eta.get_index(dim)
    shown = list(index) if len(index) <= 4 else [*index[:2], "...", index[-1]]
    return ", ".join(map(str, shown))


def caption(data: xr.DataArray | xr.Dataset) -> str:
    """The selected sample and time, as in "sample 3, time 0"."""
    picked = [dim for dim in ("sample", "time") if dim in data.coords and dim not in data.dims]
    return ", ".join(f"{dim} {data[dim].values}" for dim in picked)


def _redeclared(eta: xr.DataArray, args: argparse.Namespace) -> xr.DataArray:
    """Stored rows with the boundary and the rule that the flags give, and else with their own."""
    keywords = arguments.given(args, arguments.RULE_OPTIONS)
    is_own_rule = not keywords or chosen(args.colours, args.box_capacity) == rule_of(eta)
    if not args.boundary and is_own_rule:
        return eta
    return bbs.configuration(eta, boundary=args.boundary or resolve(eta)[0].name, **keywords)


def _typed_configuration(text: str, options: Mapping[str, Any]) -> xr.DataArray:
    """The row that SOURCE spells. An error says that it is no file or store either."""
    try:
        return bbs.configuration(text, **options)
    except InputError as error:
        name = text if 0 < len(text) <= _LONGEST_QUOTED else "SOURCE"
        problem = f"{name} is not a file, a store or a row"
        if re.search(r"/|\w\.[a-z]{3,4}$", text):  # It was meant as the name of a file.
            raise PathNotFoundError(problem) from error
        raise InputError(f"{problem}: {error.problem}", *error.advice) from error


def _stored_configuration(store: str) -> xr.DataArray:
    """The rows in `store`. Refuse a store that holds another result."""
    with messages.reading_a_store():
        stored = bbs.open(store)
    if isinstance(stored, xr.Dataset) and "eta" in stored:
        stored = stored["eta"]
    names = list(stored.data_vars) if isinstance(stored, xr.Dataset) else [stored.name]
    # Records and seats are made of 0 and 1 too, and must not pass for balls.
    if isinstance(stored, xr.Dataset) or (stored.name != "eta" and stored.name in MEASURED_NAMES):
        raise InputError(f"{store} holds {', '.join(map(str, names))}, not a configuration")
    return stored
