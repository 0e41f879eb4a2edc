"""The command `bbsarray`."""

import os
import sys
from collections.abc import Sequence

from bbsarray._cli import inspection, picture, run, show, skip, stats, terminal
from bbsarray._cli.arguments import Parser, joined_negative_values
from bbsarray._cli.errors import one_line
from bbsarray._version import __version__

# What a shell reports for SIGINT and SIGPIPE.
_INTERRUPTED, _PIPE_CLOSED = 130, 141

_EXAMPLES = """\
examples:
  bbsarray run                          a random run, measured against exact theory
  bbsarray show 111000000100            watch two solitons collide
  bbsarray stats rows.csv --csv         soliton statistics of your own data
  bbsarray plot run.zarr --view 1:500   the space-time diagram, as a picture

`bbsarray COMMAND --help` describes a command."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and give its exit status."""
    terminal.tolerate_any_encoding()
    try:
        try:
            words = sys.argv[1:] if argv is None else argv
            args = _parser().parse_args(joined_negative_values(words or ["--help"]))
            args.command(args)
        finally:
            sys.stdout.flush()
    except SystemExit as stop:
        return int(stop.code or 0)
    except BrokenPipeError:
        # Python flushes standard output again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except KeyboardInterrupt as interruption:
        terminal.note(": ".join(["interrupted", *interruption.args]))
        return _INTERRUPTED
    except Exception as error:
        terminal.note(f"error: {one_line(error)}")
        return 1
    return 0


def _parser() -> Parser:
    parser = Parser(
        prog="bbsarray",
        description="Simulate the box-ball system, and measure and draw its solitons.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"bbsarray {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (run, show, stats, skip, picture, inspection):
        module.declare(commands)
    return parser
