"""The help, the exit status and the terminal."""

import io
import re
import shlex
import sys

import pytest
from command_line import SMALL, WORD

import bbsarray as bbs
from bbsarray import _cli


def test_version_and_help(cli):
    assert cli("--version") == f"bbsarray {bbs.__version__}\n"
    assert cli("") == cli("--help")


@pytest.mark.parametrize("command", [each.function.__name__ for each in _cli._COMMANDS])
def test_the_examples_in_the_help_parse(cli, command):
    examples = re.findall(r"(?m)^  bbsarray ([^>\n]*)", cli(f"{command} --help"))
    assert examples
    for example in examples:
        assert _cli._parser().parse_args(shlex.split(example)).command.__name__ == command


def test_a_terminal_gets_colour_and_progress(cli, capsys, monkeypatch):
    for stream in (sys.stdout, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("NO_COLOR", "1")
    plain, _ = cli(f"show {WORD}", notes=True)  # A terminal may be told of compiling.
    monkeypatch.delenv("NO_COLOR")
    coloured, _ = cli(f"show {WORD}", notes=True)
    assert len(set(re.findall(r"38;5;\d+", coloured))) == 3
    assert re.sub("\x1b.*?m", "", coloured) == plain
    assert _cli.main(SMALL.split()) == 0
    out, err = capsys.readouterr()
    assert "save:" in err and "measure:" in err and "\r" not in out


def test_output_survives_an_ascii_terminal(cli, monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stdout", stream)
    cli(f"{SMALL} -o é.zarr")
    text = stream.buffer.getvalue().decode()
    assert "velocity under Tinf" in text and r"\xe9.zarr" in text
