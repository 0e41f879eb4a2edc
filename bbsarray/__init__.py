"""The box-ball system on labelled, chunked arrays."""

from bbsarray._version import __version__

__all__ = ["__version__"]
