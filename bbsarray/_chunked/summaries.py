"""A chain over small summaries of the pieces, short enough to keep up with the work around it."""

import itertools
import operator
from collections.abc import Callable
from typing import Any

from bbsarray._chunked.grid import PIECES, Grid, along, apply, concatenate, gathered, scan

# On a cluster each link waits for the scheduler and a free thread. With a link for every piece,
# the workers run ahead of the chain and fill their memory with pieces that wait for it.
_PIECES_PER_LINK = 16
# To order a graph, Dask keeps for each link the set of all pieces to its left.
_MOST_LINKS = 512


def chain(function: Callable[..., Any], first: Grid, *args: Any) -> Grid:
    """`scan`, for a `function` that takes no time."""
    pieces = max(arg.pieces for arg in args if isinstance(arg, Grid))
    if pieces <= _PIECES_PER_LINK:
        return scan(function, first, *args)
    size = max(_PIECES_PER_LINK, -(-pieces // _MOST_LINKS))
    varying = tuple(isinstance(arg, Grid) for arg in args)
    groups = (gathered(arg, size) if isinstance(arg, Grid) else arg for arg in args)
    links = scan(_link, apply(_alone, first), function, varying, *groups)
    numbers = [divmod(piece, size) for piece in range(pieces)]
    places = along(PIECES, [place for _, place in numbers], first.lazy)
    leaving = apply(operator.getitem, links[[link + 1 for link, _ in numbers]], places)
    return concatenate([first, leaving], PIECES)


def _alone(value: Any) -> list[Any]:
    return [value]


def _link(
    before: list[Any], function: Callable[..., Any], varying: tuple[bool, ...], *args: Any
) -> list[Any]:
    columns = (
        arg if each else itertools.repeat(arg) for arg, each in zip(args, varying, strict=True)
    )
    carried = [before[-1]]
    for values in zip(*columns, strict=False):
        carried.append(function(carried[-1], *values))
    return carried[1:]
