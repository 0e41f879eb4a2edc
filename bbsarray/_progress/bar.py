"""How far a computation is, whether Numba is compiling for it, and the bar that shows both."""

import functools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from numba.core import event
from tqdm import tqdm

SECONDS_BETWEEN_UPDATES = 0.2
_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} tasks [{elapsed}{postfix}]"


class Progress:
    """The finished tasks of a computation, and the time that they took apart from compiling."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._compilers: set[str] = set()
        self.restart(0)

    def restart(self, total: int) -> None:
        self.total, self.done = total, 0
        self._restart_estimate()

    def set_compiling(self, compiling: bool, process: str = "") -> None:
        """Note that a process starts or stops compiling."""
        if compiling:
            self._compilers.add(process)
        else:
            self._compilers.discard(process)
            self._restart_estimate()

    @property
    def compiling(self) -> bool:
        return bool(self._compilers)

    def seconds_left(self) -> float | None:
        """An estimate from the tasks since the last compilation, if there are any."""
        timed_tasks = self.done - self._done_before
        if self.compiling or timed_tasks <= 0:
            return None
        return (self.total - self.done) * (self._clock() - self._timed_since) / timed_tasks

    def _restart_estimate(self) -> None:
        self._timed_since, self._done_before = self._clock(), self.done


def is_watched() -> bool:
    """Whether standard error leads to a terminal or a notebook, and not to a file or a pipe."""
    return sys.stderr is not None and (sys.stderr.isatty() or _in_notebook())


def _in_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def write_line(text: str) -> None:
    """Write to standard error, above any bar."""
    tqdm.write(text, file=sys.stderr)


@functools.cache
def announce_compilation() -> None:
    """Say that kernels are being compiled, at most once in a process."""
    write_line("bbsarray: compiling for this machine; later runs reuse the result")


@contextmanager
def shown(progress: Progress, label: str, delay: float) -> Iterator[None]:
    """Draw `progress` on standard error from `delay` seconds on.

    A thread redraws it, so that the clock goes on while no task ends.
    """
    # In a terminal the bar is erased at the end. In a notebook that would leave an empty output.
    leave = _in_notebook()
    total = progress.total
    bar = tqdm(desc=label, total=total, delay=delay, leave=leave, bar_format=_FORMAT, miniters=0)
    finished = threading.Event()

    def keep_drawing() -> None:
        while not finished.wait(SECONDS_BETWEEN_UPDATES):
            _draw(bar, progress)

    drawer = threading.Thread(target=keep_drawing, name="bbsarray progress", daemon=True)
    drawer.start()
    try:
        yield
    finally:
        finished.set()
        drawer.join()
        _draw(bar, progress)
        bar.close()


def _draw(bar: tqdm, progress: Progress) -> None:
    """Update `bar` with the tasks done, and with the time left or a note on compiling."""
    left = progress.seconds_left()
    if progress.compiling:
        announce_compilation()
        status = "compiling"
    else:
        status = f"{tqdm.format_interval(left)} left" if left else ""
    bar.total = progress.total
    bar.set_postfix_str(status, refresh=False)
    bar.update(progress.done - bar.n)


def watching_compilation(report: Callable[[bool], None]) -> AbstractContextManager[object]:
    """Call `report(True)` as the compilation of a kernel starts, and `report(False)` as it ends.

    A kernel that is loaded from the cache is not reported.
    """
    return event.install_listener("numba:compile", _Listener(report))


class _Listener(event.Listener):
    """Reports only the outermost compilation, since those of a kernel's helpers nest in it.

    Numba compiles one function at a time, so one `depth` serves all threads.
    """

    def __init__(self, report: Callable[[bool], None]) -> None:
        self.report = report
        self.depth = 0

    def on_start(self, started: event.Event) -> None:
        if _is_ours(started):
            self.depth += 1
            if self.depth == 1:
                self.report(True)

    def on_end(self, ended: event.Event) -> None:
        if _is_ours(ended) and self.depth > 0:
            self.depth -= 1
            if self.depth == 0:
                self.report(False)


def _is_ours(compilation: event.Event) -> bool:
    return str(compilation.data["dispatcher"].py_func.__module__).startswith("bbsarray.")
