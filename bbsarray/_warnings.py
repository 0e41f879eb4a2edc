"""Warnings that reach the user, wherever a task runs."""

import os
import sys
import warnings
from pathlib import Path

from bbsarray._compat import current_worker
from bbsarray.errors import BBSWarning

_PACKAGE = f"{Path(__file__).parent}{os.sep}"


def warn(warning: BBSWarning) -> None:
    """Warn at the line that called the library. A worker of a cluster warns its client."""
    if current_worker():
        import distributed

        distributed.warn(warning, type(warning))
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
