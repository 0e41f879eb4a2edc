"""`bbsarray plot`."""

import argparse
import io
from pathlib import Path
from typing import Any

import xarray as xr

import bbsarray as bbs
from bbsarray._cli import arguments, pooled, source
from bbsarray._progress import local_bars
from bbsarray._variables import ROW_STATISTICS, SIZE_STATISTICS

_EXAMPLES = (
    "plot 111110000111000010001 --steps 20",
    "plot run.zarr --sample 3 --time 0 --steps 100 --view 1:400 -o zoom.pdf",
    "plot 1100011101010000 --kind carrier",
    "plot run.zarr --kind compare --measure bernoulli:0.25 --quantity velocity",
    "plot wall.zarr --kind profile --window 100",
)
# The flags that each kind of picture has a use for.
_FLAGS = {
    "space-time": ("view", "steps", "capacity"),
    "carrier": ("view",),
    "seats": ("view", "max_size"),
    "skip": ("view", "k"),
    "eliminate": ("view", "k"),
    "young-diagram": (),
    "compare": ("measure", "quantity", "max_size"),
    "profile": ("window", "quantity", "max_size"),
}
_DEFAULT_STEPS, _DEFAULT_MAX_SIZE, _DEFAULT_WINDOWS = 20, 6, 100
_DOTS_PER_INCH = 200


def declare(commands: Any) -> None:
    parser = arguments.add_command(commands, plot, _EXAMPLES)
    add, count = parser.add_argument, arguments.at_least(1)
    add(
        "--kind",
        choices=_FLAGS,
        default="space-time",
        metavar="KIND",
        help=f"{', '.join(_FLAGS)} (default: %(default)s)",
    )
    add("-o", "--output", metavar="FILE", help="a .png, .pdf or .svg file (default: KIND.png)")
    add("--overwrite", action="store_true", help="replace that file")
    source.add_row_flags(parser, *["the first, where a picture shows one"] * 2)
    add("--view", type=arguments.site_span, metavar="FIRST:LAST", help="the sites to show")
    add(
        "--steps",
        type=arguments.at_least(0),
        metavar="N",
        help=f"for space-time (default: {_DEFAULT_STEPS}, or the times of a trajectory)",
    )
    arguments.add_capacity(parser)
    add("-k", type=arguments.at_least(0), help="for skip and eliminate (default: 1)")
    add("--max-size", type=count, metavar="N", help="the largest soliton size or seat to show")
    add("--measure", type=arguments.measure, help="for compare, such as bernoulli:0.25")
    add(
        "--quantity",
        choices=(*ROW_STATISTICS, *SIZE_STATISTICS),
        metavar="NAME",
        help="a column of `bbsarray stats` (default: soliton_density, or in a profile density)",
    )
    add("--window", type=count, metavar="N", help="for profile (default: a hundredth of the sites)")
    source.add_flags(parser)


def plot(args: argparse.Namespace) -> None:
    """Draw a picture into a file."""
    unused = {flag for flags in _FLAGS.values() for flag in flags} - set(_FLAGS[args.kind])
    source.refuse_flags(args, sorted(unused), f"--kind {args.kind}")
    file = Path(args.output or f"{args.kind}.png").expanduser()
    if file.exists() and not args.overwrite:
        raise FileExistsError(f"{file} exists: pass --overwrite, or choose another --output")
    eta = source.selected(args)

    import matplotlib

    matplotlib.use("Agg")
    import matplotlib.pyplot as plt
    from matplotlib.backend_bases import FigureCanvasBase

    suffix = file.suffix.lower().removeprefix(".")
    if suffix not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"--output must end in a picture format such as .png or .pdf: {file}")
    drawn = _draw_statistics(eta, args) if "quantity" in _FLAGS[args.kind] else _draw_row(eta, args)
    figure, picture = plt.gcf(), io.BytesIO()
    if eta.size > eta.sizes["site"] or args.sample is not None or args.time is not None:
        figure.axes[0].set_title(source.caption(drawn), fontsize="medium")
    # Drawn in memory first, so that a failure leaves an old file as it was.
    figure.savefig(picture, format=suffix, dpi=_DOTS_PER_INCH)
    plt.close(figure)
    file.write_bytes(picture.getvalue())
    print(file)


def _draw_row(eta: xr.DataArray, args: argparse.Namespace) -> xr.DataArray:
    """Draw a picture of one row or trajectory, and give the data in it."""
    options = {"sites": args.view, "k": args.k, "max_seat": args.max_size}
    draw = getattr(bbs.plot, args.kind.replace("-", "_"))
    with local_bars("plot"):
        if args.kind == "space-time":
            eta = source.trajectory(source.first_of(eta, "sample"), args, _DEFAULT_STEPS)
        else:
            eta = source.first_of(eta, "sample", "time")
        draw(eta, **{name: value for name, value in options.items() if value is not None})
    return eta


def _draw_statistics(eta: xr.DataArray, args: argparse.Namespace) -> xr.DataArray:
    max_size = args.max_size or _DEFAULT_MAX_SIZE
    if args.kind == "compare":
        if args.measure is None:
            raise ValueError("--kind compare needs a --measure, such as bernoulli:0.25")
        table = pooled.pooled(eta, max_size, args.measure)
        bbs.plot.compare(table, args.quantity or "soliton_density")
        return eta
    sites, quantity = eta.sizes["site"], args.quantity or "density"
    window = args.window or -(-sites // _DEFAULT_WINDOWS)
    if window >= sites and eta.sizes.get("time", 1) == 1:
        raise ValueError("a profile needs several windows or times: give a shorter --window")
    if window < sites and quantity in SIZE_STATISTICS and eta.sizes.get("time", 1) > 1:
        raise ValueError(f"a profile of {quantity} has a line for each size: choose a --time")
    bbs.plot.profile(pooled.measured(eta, max_size, window), quantity)
    return eta
