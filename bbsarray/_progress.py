"""Computing Dask collections with a progress bar."""

import sys
from typing import Any

import dask
import dask.base


def compute(*collections: Any, progress: bool = False, label: str = "", **options: Any) -> tuple:
    """`dask.compute`, with a bar on standard error if `progress` is set and that is a terminal."""
    if not (progress and sys.stderr is not None and sys.stderr.isatty()):
        return dask.compute(*collections, **options)

    from tqdm import tqdm
    from tqdm.dask import TqdmCallback

    style: dict[str, Any] = {"desc": label, "unit": " tasks", "leave": False}
    client = cluster_client(options.get("scheduler"))
    if client is None:
        with TqdmCallback(tqdm_class=tqdm, **style):
            return dask.compute(*collections, **options)

    from distributed import futures_of
    from distributed.diagnostics.progressbar import TextProgressBar

    class ClusterBar(TextProgressBar):
        def _draw_bar(self, remaining: int, all: int, **_: Any) -> None:
            bar.total = all
            bar.update(all - remaining - bar.n)

        def _draw_stop(self, **_: Any) -> None:
            """The base class would write to standard output."""

    started = dask.persist(*collections, **options)
    if futures := futures_of(started):
        with tqdm(**style) as bar:
            ClusterBar(futures)
    return dask.compute(*started, **options)


def cluster_client(scheduler: Any = None) -> Any:
    """The `distributed.Client` that Dask would compute on, or None."""
    owner = getattr(dask.base.get_scheduler(scheduler=scheduler), "__self__", None)
    return owner if hasattr(owner, "scheduler_info") else None
