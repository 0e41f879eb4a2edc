"""The command `bbsarray`."""

import argparse
import atexit
import gc
import inspect
import os
import sys
import traceback
from collections.abc import Sequence

from bbsarray._cli import compile, info, picture, run, show, stats, terminal, transform
from bbsarray._cli.arguments import Parser, UsageError, joined_negative_values
from bbsarray._cli.messages import Wording
from bbsarray._progress import compilation_notice
from bbsarray._version import __version__

_FAILED, _WRONG_USAGE = 1, 2
# What a shell reports for SIGINT and SIGPIPE.
_INTERRUPTED, _PIPE_CLOSED = 130, 141

_COMMANDS = (
    run.COMMAND,
    show.COMMAND,
    transform.EVOLVE,
    stats.COMMAND,
    transform.SKIP,
    picture.COMMAND,
    info.INFO,
    info.VERIFY,
    compile.COMMAND,
)
_EXAMPLES = """\
examples:
  bbsarray show 111000000100            watch two solitons collide
  bbsarray run                          a random run, measured against exact theory
  bbsarray plot run.zarr --view 1:500   its space-time diagram, as a picture
  bbsarray stats rows.csv --csv         soliton statistics of your own data

`bbsarray COMMAND --help` describes a command."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and give its exit status."""
    terminal.tolerate_any_encoding()
    # Python would search all objects for cycles as it exits, which takes long after compiling.
    atexit.register(gc.freeze)
    tokens = joined_negative_values((sys.argv[1:] if argv is None else argv) or ["--help"])
    try:
        try:
            return _parse_and_run(tokens)
        finally:
            sys.stdout.flush()
    except SystemExit as stop:  # After --help or --version.
        return int(stop.code or 0)
    except UsageError as error:
        terminal.note(f"error: {error}")
        return _WRONG_USAGE
    except BrokenPipeError:
        # Python flushes standard output again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except OSError as error:
        terminal.note(f"error: cannot write the results: {error.strerror}")
        return _FAILED
    except KeyboardInterrupt as interruption:
        terminal.note(": ".join(["interrupted", *interruption.args]))
        return _INTERRUPTED


def _parse_and_run(tokens: list[str]) -> int:
    """Run the command line `tokens`, print any error in one line, and give the exit status."""
    parser = _parser()
    args, wording = parser.parse_args(tokens), Wording(parser, tokens)
    args.tokens = tokens
    try:
        with wording.printing_warnings(), compilation_notice():
            args.command(args)
    except BrokenPipeError:
        raise
    except Exception as error:
        if args.traceback:
            traceback.print_exc()
        terminal.note(f"error: {wording.one_line(error)}")
        return _FAILED
    return 0


def _parser() -> Parser:
    """The parser of all commands, whose help comes from the docstrings of their functions."""
    parser = Parser(
        prog="bbsarray",
        description="Simulate the box-ball system, and measure and draw its solitons.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"bbsarray {__version__}")
    _add_traceback(parser, default=False)
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        text = inspect.getdoc(command.function) or ""
        subparser = subparsers.add_parser(
            command.function.__name__,
            help=text.partition("\n")[0],
            description=text,
            epilog="\n  bbsarray ".join(["examples:", *command.examples]),
        )
        subparser.set_defaults(command=command.function)
        command.add_flags(subparser)
        # A default here would undo the flag where it stands before the command.
        _add_traceback(subparser, default=argparse.SUPPRESS)
    return parser


def _add_traceback(parser: Parser, default: object) -> None:
    parser.add_argument(
        "--traceback", action="store_true", default=default, help="show where an error arose"
    )
