"""Computing Dask collections with a progress bar."""

import sys
from contextlib import AbstractContextManager
from typing import Any

import dask
import dask.base

_STYLE: dict[str, Any] = {"unit": " tasks", "leave": False}


def compute(*collections: Any, progress: bool = False, label: str = "", **options: Any) -> tuple:
    """`dask.compute`, with a bar on standard error if `progress` is set and that is a terminal."""
    if not (progress and sys.stderr is not None and sys.stderr.isatty()):
        return dask.compute(*collections, **options)

    client = cluster_client(options.get("scheduler"))
    if client is None:
        with local_bars(label, delay=0):
            return dask.compute(*collections, **options)

    from distributed import futures_of
    from distributed.diagnostics.progressbar import TextProgressBar
    from tqdm import tqdm

    class ClusterBar(TextProgressBar):
        def _draw_bar(self, remaining: int, all: int, **_: Any) -> None:
            bar.total = all
            bar.update(all - remaining - bar.n)

        def _draw_stop(self, **_: Any) -> None:
            """The base class would write to standard output."""

    started = dask.persist(*collections, **options)
    if futures := futures_of(started):
        with tqdm(desc=label, **_STYLE) as bar:
            ClusterBar(futures)
    return dask.compute(*started, **options)


def local_bars(label: str, delay: float = 0.5) -> AbstractContextManager[Any]:
    """On a terminal, a bar for each computation in this process that outlasts `delay` seconds."""
    from tqdm import tqdm
    from tqdm.dask import TqdmCallback

    quiet = not sys.stderr.isatty()
    return TqdmCallback(tqdm_class=tqdm, desc=label, delay=delay, disable=quiet, **_STYLE)


def cluster_client(scheduler: Any = None) -> Any:
    """The `distributed.Client` that Dask would compute on, or None."""
    owner = getattr(dask.base.get_scheduler(scheduler=scheduler), "__self__", None)
    return owner if hasattr(owner, "scheduler_info") else None
