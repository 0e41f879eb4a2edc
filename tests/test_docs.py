"""The manual and the docstrings are complete, and name things that exist."""

import inspect
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import bbsarray as bbs

ROOT = Path(__file__).parents[1]
PUBLIC = {name: getattr(bbs, name) for name in [*bbs.__all__, "open"]}
PUBLIC |= {f"plot.{name}": getattr(bbs.plot, name) for name in bbs.plot.__all__}


def text(path):
    return (ROOT / path).read_text(encoding="utf-8")


def documented():
    """The public functions, classes and methods. The accessor's methods are those functions."""
    public = PUBLIC | {"errors.Advice": bbs.errors.Advice}
    found = {name: value for name, value in public.items() if callable(value)}
    for name, owner in public.items():
        if inspect.isclass(owner):
            members = {each: getattr(owner, each) for each in vars(owner) if each[0] != "_"}
            found |= {
                f"{name}.{each}": member
                for each, member in members.items()
                if inspect.isroutine(member) and owner is not bbs.Accessor
            }
    return found


def sections(docstring):
    """The text under each heading of a NumPy-style docstring."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", documented())
def test_a_docstring_has_parameters_returns_and_an_example(name):
    value = documented()[name]
    found, signature = sections(inspect.getdoc(value)), inspect.signature(value)
    entries = re.findall(r"^([\w*][\w*, ]*?)(?: :|$)", found.get("Parameters", ""), re.MULTILINE)
    described = {each.strip("* ") for entry in entries for each in entry.split(",")}
    assert described == set(signature.parameters) - {"self"}
    if not inspect.isclass(value) and signature.return_annotation not in (None, "None"):
        assert found.get("Returns", "").strip()
    assert ">>> " in found.get("Examples", "")


def test_the_api_page_lists_everything_public():
    listed = re.findall(r"^   ([\w.]+)$", text("docs/api.md"), re.MULTILINE)
    assert sorted(listed) == sorted(set(PUBLIC) - {"__version__", "plot"})


def test_the_paper_page_names_real_tests():
    named = re.findall(r"`(test_\w+)::(test_\w+)`", text("docs/paper.md"))
    assert named
    for module, test in named:
        [path] = (ROOT / "tests").rglob(f"{module}.py")
        assert f"def {test}(" in text(path)


def test_the_collision_in_the_readme_is_real():
    shown = re.findall(r"^time \d +([.1]+)$", text("README.md"), re.MULTILINE)
    words = [line.replace(".", "0") for line in shown]
    assert bbs.to_strings(bbs.evolve(bbs.configuration(words[0]), 4)) == words


def test_the_readme_links_to_every_page():
    linked = re.findall(r"^\| \[.*\]\(docs/(.*)\)", text("README.md"), re.MULTILINE)
    assert {*linked, "index.md"} == {page.name for page in (ROOT / "docs").glob("*.md")}


def test_the_changelog_begins_with_this_version():
    assert re.search(r"^## (.*)", text("docs/changelog.md"), re.MULTILINE)[1] == bbs.__version__


def changed_share(one, other, square):
    """The share of the squares of `square` pixels whose mean colours differ visibly."""
    first, second = (
        np.asarray(picture.convert("RGB").reduce(square), int) for picture in (one, other)
    )
    return (abs(first - second).max(axis=-1) > 40).mean()


@pytest.mark.slow
def test_the_script_draws_every_picture_of_the_manual(tmp_path):
    images = ROOT / "docs" / "images"
    runpy.run_path(str(images / "draw.py"))["draw_all"](tmp_path)
    assert {each.name for each in tmp_path.iterdir()} == {
        each.name for each in images.glob("*.png")
    }
    for path in tmp_path.iterdir():
        with Image.open(path) as new, Image.open(images / path.name) as old:
            assert new.size == old.size
            if new.info["Software"] == old.info["Software"]:
                assert changed_share(new, old, 1) == 0, f"redraw {path.name}"
            else:  # Another version of Matplotlib moves text and axes by a few pixels.
                assert changed_share(new, old, 16) < 0.005, f"redraw {path.name}"


def test_every_error_and_warning_is_exported():
    own = {
        name
        for name, value in vars(bbs.errors).items()
        if isinstance(value, type) and value.__module__ == "bbsarray.errors"
    }
    assert set(bbs.errors.__all__) == own - {"_Explained"}
