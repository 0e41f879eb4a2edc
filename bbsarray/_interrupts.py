"""Stopping long tasks after Ctrl-C.

Python raises `KeyboardInterrupt` only in the main thread, and only between kernel calls. A task in
another thread or on a cluster would run to its end, and the process could not exit before that. So
long work is marked `interruptible`, keeps its kernel calls short, and calls `check` between them.
"""

import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress

from bbsarray._compat import current_worker

# How many computations of this process Ctrl-C has ended.
_count = 0
# `count` is what `_count` was when the thread began its interruptible work.
_at_start = threading.local()
# A task that was under way at Ctrl-C may reach its long work only afterwards. So such work is
# stopped too, for this many seconds or until the next computation starts.
_LATE_SECONDS = 5
_late_until = 0.0


def note_start(*_: object) -> None:
    """Dask's `start` callback: work that begins from now on is wanted."""
    global _late_until
    _late_until = 0.0


def note_end(*_: object) -> None:
    """Dask's `finish` callback: if Ctrl-C ended the computation, stop all interruptible work."""
    global _count, _late_until
    if isinstance(sys.exception(), KeyboardInterrupt):
        _late_until = time.monotonic() + _LATE_SECONDS
        _count += 1


@contextmanager
def interruptible() -> Iterator[None]:
    """Mark work within which `check` notices any Ctrl-C since its start. Marks may nest."""
    if hasattr(_at_start, "count"):
        yield
        return
    _at_start.count = _count
    if time.monotonic() < _late_until and threading.current_thread() is not threading.main_thread():
        _at_start.count = None  # Unequal to any `_count`, so that the first `check` raises.
    try:
        yield
    finally:
        del _at_start.count


def check() -> None:
    """Raise if nobody waits any more for the result of the work that this thread does."""
    if getattr(_at_start, "count", _count) != _count:
        raise CancelledError("stopped by Ctrl-C")
    if worker := current_worker():
        from distributed import Reschedule

        with suppress(KeyError):  # This thread runs none of the worker's tasks.
            if worker.state.tasks[worker.get_current_task()].state == "cancelled":
                # Unlike an error, this does no harm if a client has just asked for the task again.
                raise Reschedule
