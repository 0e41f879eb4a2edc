"""The box-ball system on labelled, chunked arrays."""

from bbsarray._io.store import extend, open, save, verify
from bbsarray._version import __version__

__all__ = ["__version__", "extend", "open", "save", "verify"]
