"""Running the command in this process, and reading what it prints."""

import shlex

import pytest

from bbsarray import _cli

SMALL = "run --sites 2e3 --samples 8 --steps 4 --max-size 2"
WALL = "run --measure wall:bernoulli:0.25/bernoulli:0 --sites -300:900 --samples 200"
WORD = "1100011101010000"


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs a line. It gives what a success prints, or else the one line of its error.

    With `notes`, it gives standard output and standard error, which may then have any lines.
    """
    monkeypatch.chdir(tmp_path)

    def call(line, status=0, notes=False):
        found = _cli.main(shlex.split(line))
        out, err = capsys.readouterr()
        assert found == status, err
        if notes:
            return out, err
        assert len(err.splitlines()) == (1 if status else 0), err
        return err if status else out

    return call


def block(text, title):
    """The cells of the table under a title."""
    return [line.split() for line in text.split(title + "\n")[1].split("\n\n")[0].splitlines()]
