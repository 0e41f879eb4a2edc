"""`bbsarray plot`."""

import argparse
import math
from pathlib import Path

import numpy as np
import xarray as xr

import bbsarray as bbs
from bbsarray._cli import arguments, estimates, inputs, messages, output, profiles
from bbsarray._measures import is_stationary
from bbsarray._model import history
from bbsarray._model.coordinates import consecutive
from bbsarray._progress import compute, local_bars
from bbsarray._reader.write import replacing
from bbsarray._variables import ROW_STATISTICS, SIZE_STATISTICS
from bbsarray.errors import Advice, BBSError, InputError, PathExistsError
from bbsarray.plot import _view
from bbsarray.plot._space_time import save_animation

_EXAMPLES = (
    "plot 111110000111000010001 --steps 20",
    "plot run.zarr",
    "plot 111110000111000010001 -o solitons.gif",
    "plot run.zarr --sample 3 --time 0 --steps 100 --view 1:400 -o zoom.pdf",
    "plot 1100011101010000 --kind carrier",
    "plot run.zarr --kind compare --quantity velocity",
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
    "plateaux": ("view", "window", "max_size"),
    "hydrodynamics": ("view", "window", "max_size"),
}
_DEFAULT_MAX_SIZE, _DEFAULT_BINS = 6, 100
# The points of a measured density that is drawn beside its prediction.
_FEWEST_POINTS, _MOST_POINTS, _CELLS_PER_POINT = 30, 200, 4000
_DOTS_PER_INCH = 200

_DEFAULT_STEPS = 20
# A larger space-time diagram has no room for single balls. By default it shows only some.
_MOST_SITES, _MOST_STEPS = 1200, 400
_SOME_SITES, _SOME_STEPS = 400, 100


def _add_flags(parser: arguments.Parser) -> None:
    add = parser.add_argument
    add(
        "--kind",
        choices=_FLAGS,
        metavar="KIND",
        help=f"{', '.join(_FLAGS)} (default: space-time, plateaux for a melted wall, "
        "or hydrodynamics for a profile or pieces)",
    )
    formats = "a .png, .pdf or .svg, or a .gif that moves (default: KIND.png)"
    add("-o", "--output", metavar="FILE", help=formats)
    add("--overwrite", action="store_true", help="replace that file")
    first = "the first, where a picture shows one"
    inputs.add_row_flags(parser, sample=first, time=first)
    arguments.add_view(parser)
    steps = f"for space-time (default: {_DEFAULT_STEPS}, or those of a trajectory)"
    arguments.add_count(parser, "--steps", steps, least=0)
    arguments.add_capacity(parser)
    arguments.add_count(parser, "-k", "for skip and eliminate (default: 1)", least=0, metavar="K")
    arguments.add_count(parser, "--max-size", "the largest soliton size or seat to show")
    add("--measure", type=arguments.measure, help="for compare (default: a store's own)")
    add(
        "--quantity",
        choices=(*ROW_STATISTICS, *SIZE_STATISTICS),
        metavar="NAME",
        help="a column of `bbsarray stats` (default: soliton_density, or in a profile density)",
    )
    arguments.add_count(parser, "--window", "the sites in each bin of a density")
    inputs.add_flags(parser)


def plot(args: argparse.Namespace) -> None:
    """Draw a picture into a file.

    Without flags this is a space-time diagram in which solitons can be followed, or for
    a melted wall its plateaux.
    """
    eta = inputs.selected(args)
    is_animation = Path(args.output or "").suffix.lower() == ".gif"
    kind = args.kind or ("space-time" if is_animation else _default_kind(eta, args))
    if is_animation and kind != "space-time":
        advice = Advice("write a still picture with {output}", output=f"{kind}.png")
        raise InputError(f"a .gif shows the balls in time, and --kind {kind} does not move", advice)
    unused = {flag for flags in _FLAGS.values() for flag in flags} - set(_FLAGS[kind])
    arguments.refuse_flags(args, sorted(unused), f"--kind {kind}")
    file = Path(args.output or f"{kind}.png").expanduser()
    if file.exists() and not args.overwrite:
        advice = Advice("pass {overwrite}", overwrite=True)
        raise PathExistsError(f"{file} exists", advice, output.ANOTHER_NAME)

    import matplotlib

    matplotlib.use("Agg")
    import matplotlib.pyplot as plt
    from matplotlib.backend_bases import FigureCanvasBase

    suffix = file.suffix.lower().removeprefix(".")
    if not is_animation and suffix not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"--output must end in a picture format such as .png or .pdf: {file}")
    with messages.advice_as(sites="view", max_seat="max_size", **dict.fromkeys(unused)):
        title = _draw(eta, kind, args)
    figure = plt.gcf()
    if title:
        figure.axes[0].set_title(title, fontsize="medium")
    try:
        with replacing(file) as draft:
            if is_animation:
                save_animation(figure.axes[0], draft)
            else:
                figure.savefig(draft, format=suffix, dpi=_DOTS_PER_INCH)
    finally:
        plt.close(figure)
    print(file)


def _default_kind(eta: xr.DataArray, args: argparse.Namespace) -> str:
    """The default `--kind`: "space-time", or a density picture for a non-stationary run."""
    wants_solitons = arguments.given(args, ("sample", "time", *_FLAGS["space-time"]))
    if not wants_solitons and (course := profiles.course(eta)) and eta["time"].max() > 0:
        return course.kind
    return "space-time"


def _draw(eta: xr.DataArray, kind: str, args: argparse.Namespace) -> str:
    """Draw into a new figure, and give its title."""
    match kind:
        case "space-time":
            return _draw_space_time(eta, args)
        case "compare":
            return _draw_comparison(eta, args)
        case "profile":
            return _draw_profile(eta, args)
        case "plateaux" | "hydrodynamics":
            return _draw_densities(eta, kind, args)
    options = {"sites": args.view, "k": args.k, "max_seat": args.max_size}
    row, draw = inputs.first_of(eta, "sample", "time"), getattr(bbs.plot, kind.replace("-", "_"))
    with local_bars("plot"):
        draw(row, **{name: value for name, value in options.items() if value is not None})
    return _title(eta, row, args)


def _draw_space_time(eta: xr.DataArray, args: argparse.Namespace) -> str:
    """Draw the space-time diagram of the first sample, and give its title."""
    row = inputs.first_of(eta, "sample")
    run, view = _frames_and_view(row, args)
    with local_bars("plot"):
        bbs.plot.space_time(run, sites=view)
    parts = []
    if len(view) < (sites := max(row.sizes["site"], run.sizes["site"])):
        parts.append(f"{len(view):,} of {sites:,} sites")
    if "time" in row.dims and run["time"][-1] != row["time"][-1]:
        parts.append(f"to time {run['time'].values[-1]} of {row['time'].values[-1]}")
    return _title(eta, run, args, *parts)


def _draw_comparison(eta: xr.DataArray, args: argparse.Namespace) -> str:
    """Draw measured against exact statistics, and give the title."""
    measure = args.measure or history.stationary_measure(eta)
    if measure is None:
        raise InputError(
            f"--kind compare needs a --measure, such as bernoulli:0.25, as {args.source} is not "
            "known to follow a stationary one"
        )
    if not is_stationary(measure):
        advice = Advice("draw its density with {kind} and no --measure", kind="hydrodynamics")
        raise InputError(f"{measure!r} is not invariant, and has no single exact value", advice)
    bin_size = estimates.bin_size_for_errors(eta, measure)
    stats = estimates.measured(eta, args.max_size or _DEFAULT_MAX_SIZE, bin_size)
    bbs.plot.compare(bbs.compare(stats, measure), args.quantity or "soliton_density")
    return _title(eta, eta, args, repr(measure))


def _draw_profile(eta: xr.DataArray, args: argparse.Namespace) -> str:
    """Draw a statistic along the sites or over time, and give the title."""
    sites, times, quantity = eta.sizes["site"], eta.sizes.get("time", 1), args.quantity or "density"
    bin_size = args.window or math.ceil(sites / _DEFAULT_BINS)
    if bin_size >= sites and times == 1:
        advice = Advice("give a shorter {window}", window=...)
        raise InputError("a profile needs several bins or times", advice)
    if bin_size < sites and quantity in SIZE_STATISTICS and times > 1:
        advice = Advice("choose a time, as with {time}", time=eta["time"].values[-1].item())
        raise InputError(f"a profile of {quantity} has a line for each size", advice)
    stats = estimates.measured(eta, args.max_size or _DEFAULT_MAX_SIZE, bin_size)
    bbs.plot.profile(stats, quantity)
    return _title(eta, eta, args)


def _draw_densities(eta: xr.DataArray, kind: str, args: argparse.Namespace) -> str:
    """Draw the "plateaux" at the last time or the "hydrodynamics" at a few, and give the title."""
    course, is_plateaux = profiles.course(eta), kind == "plateaux"
    if course is None or (is_plateaux and course.kind != kind):
        what = "a wall" if is_plateaux else "a profile, pieces or a wall"
        raise InputError(
            f"{args.source} is not {what} that has evolved on the whole line at one capacity",
            Advice("draw its density with {kind}", kind="profile"),
        )
    if not is_plateaux:  # A wall, too, is then drawn as any other profile.
        course = profiles.Course(course.measure, course.capacity)
    frames = eta if "time" in eta.dims else eta.expand_dims("time")
    chosen = np.linspace(frames.sizes["time"] - 1, 0, course.times_drawn)
    frames, samples = frames.isel(time=np.unique(chosen.astype(int))), eta.sizes.get("sample", 1)
    sites, max_size = consecutive(eta, "site", 1), args.max_size or _DEFAULT_MAX_SIZE
    view = args.view or course.view(int(frames["time"].max()), sites, max_size)
    frames, view = _view.rows_and_view(frames, view, "sample", "time")
    # A point has enough cells to average out the noise, if the view has room for that.
    points = np.clip(samples * len(view) / _CELLS_PER_POINT, _FEWEST_POINTS, _MOST_POINTS)
    bin_size = min(args.window or math.ceil(len(view) / points), len(view))
    whole_bins = frames.sel(site=slice(view.start, view[-1] - len(view) % bin_size))
    (measured,) = compute(bbs.profile(whole_bins, window=bin_size), progress=True, label="measure")
    rows = inputs.caption(eta.drop_vars("time")) or f"{samples:,} samples"
    return f"{course.draw(measured)}{rows}, {bin_size:,} sites a point"


def _title(eta: xr.DataArray, drawn: xr.DataArray, args: argparse.Namespace, *more: str) -> str:
    """A title with the sample and time of `drawn`, if `eta` had several, followed by `more`."""
    had_choice = eta.size > eta.sizes["site"] or arguments.given(args, ("sample", "time"))
    chosen = inputs.caption(drawn) if had_choice else ""
    return ", ".join(part for part in (chosen, *more) if part)


def _frames_and_view(eta: xr.DataArray, args: argparse.Namespace) -> tuple[xr.DataArray, range]:
    """The frames of one sample to draw, and the sites to show."""
    if "time" not in eta.dims:
        steps = _DEFAULT_STEPS if args.steps is None else args.steps
        run = inputs.evolved(eta, steps, args.capacity)
        return run, args.view or _default_view(run)
    target = "a trajectory: choose the time to go on from with --time"
    arguments.refuse_flags(args, ["capacity"], target)
    run, view = _view.rows_and_view(eta, args.view or _default_view(eta), "time")
    times = run["time"].values
    if times.dtype.kind not in "iu" or len(times) == 0 or (np.diff(times) <= 0).any():
        arguments.refuse_flags(args, ["steps"], "a trajectory whose times do not rise")
        return run, view
    steps = _steps_to_show(times, view, args)
    if _has_visible_gaps(times, view):
        if (filled := _with_every_step(run, steps, view)) is not None:
            return filled, view
        if args.steps is None:
            return run, view
    return run.sel(time=slice(None, times[0] + steps)), view


def _has_visible_gaps(times: np.ndarray, view: range) -> bool:
    """Whether `view` is narrow enough to show single balls, and `times` leave out steps."""
    return len(view) <= _MOST_SITES and bool((np.diff(times) > 1).any())


def _steps_to_show(times: np.ndarray, view: range, args: argparse.Namespace) -> int:
    """How many steps to show of a trajectory that has these `times`."""
    length = int(times[-1] - times[0])
    if args.steps is None:
        # A short trajectory is shown whole, and so is a view that needs no steps filled in.
        is_whole = length <= _MOST_STEPS or (args.view and not _has_visible_gaps(times, view))
        return length if is_whole else _SOME_STEPS
    if args.steps > length:
        advice = Advice("go on from its end with {time}", time=times[-1].item())
        raise InputError(f"the trajectory has only {length:,} steps", advice)
    return args.steps


def _default_view(run: xr.DataArray) -> range:
    """All sites of a short row, and else those at its left end or around its wall."""
    sites = consecutive(run, "site", 1)
    if len(sites) <= _MOST_SITES:
        return sites
    if (course := profiles.course(run)) and course.kind == "plateaux":
        start = -_SOME_SITES // 4
    else:
        start = int(_view.valid_range(run, sites)[0].max())
    start = min(max(start, sites.start), sites.stop - _SOME_SITES)
    return range(start, start + _SOME_SITES)


def _with_every_step(run: xr.DataArray, steps: int, view: range) -> xr.DataArray | None:
    """Every one of the first `steps` steps of `run`, evolved anew from its first frame.

    It is None unless that leads to the saved frames, as it may not after a skip or an edit.
    """
    try:
        start = _view.up_to(run, view).isel(time=0)
        filled = bbs.evolve(start, steps, capacity=history.latest_capacity(run, is_checked=True))
        saved = run.sel(time=slice(None, filled["time"].values[-1]))
        again = filled.sel(time=saved["time"].values)
        agree = np.array_equal(_view.values(saved, view), _view.values(again, view))
    except BBSError:
        return None
    return filled if agree else None


COMMAND = arguments.Command(plot, _add_flags, _EXAMPLES)
