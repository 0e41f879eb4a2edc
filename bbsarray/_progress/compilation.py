"""Hearing from Numba when it compiles a kernel."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from numba.core import event


def watched(report: Callable[[bool], None]) -> AbstractContextManager[object]:
    """Call `report(True)` as the compilation of a kernel starts, and `report(False)` as it ends.

    A kernel that is loaded from the cache is not reported.
    """
    return event.install_listener("numba:compile", _Listener(report))


class _Listener(event.Listener):
    """Numba compiles one function at a time, and the helpers of a kernel within the kernel."""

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
