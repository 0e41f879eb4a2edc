"""A program written against a release keeps working, and a seed keeps its values."""

import json
import re
from pathlib import Path

import pytest
import released

RELEASES = {
    path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")
}
each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


def test_every_release_has_a_record():
    changelog = (Path(__file__).parents[2] / "docs" / "changelog.md").read_text(encoding="utf-8")
    assert set(RELEASES) == set(re.findall(r"^## (.*)", changelog, re.MULTILINE))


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
    "case", sorted({case for release in RELEASES.values() for case in release["checksums"]})
)
def test_a_seed_keeps_its_values(case):
    today = released.checksums(released.samples()[case])
    for version, release in RELEASES.items():
        expected = release["checksums"].get(case, {})
        assert {name: today[name] for name in expected} == expected, version
