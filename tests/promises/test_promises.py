"""A program written against a release keeps working, and a seed keeps its values."""

import json
from pathlib import Path

import pytest
import released

RELEASES = {
    path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")
}
each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


def test_there_is_a_record():
    assert "0.1.0" in RELEASES


@each_release
def test_every_call_still_binds(release):
    today = released.signatures()
    assert set(release["signatures"]) <= set(today)
    for name, old in release["signatures"].items():
        new = today[name]
        if old is None:
            assert new is None, name
            continue
        positional = [entry for entry in old if entry[1] != "KEYWORD_ONLY"]
        assert new[: len(positional)] == positional, name
        assert all(entry in new for entry in old), name
        assert all(entry[2] is not None for entry in new if entry not in old), name


@each_release
def test_every_flag_still_exists(release):
    today = released.flags()
    for command, flags in release["flags"].items():
        assert set(flags) <= set(today[command]), command


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        pytest.param(case, expected, id=f"{name}: {case}")
        for name, release in RELEASES.items()
        for case, expected in release["checksums"].items()
    ],
)
def test_a_seed_keeps_its_values(case, expected):
    assert released.checksums(released.samples()[case]) == expected
