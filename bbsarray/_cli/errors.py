"""The library's errors in the words of the command line."""

import re

# Advice that names a Python call, and what does the same here.
_ADVICE = {
    r"sites=range\(first, last \+ 1\) or first_site": "--sites or --first-site",
    r"sites=range\(first, last \+ 1\)": "--sites FIRST:LAST",
    r"\bsites is only for": "--sites is only for",
    r"leave out format\b": "leave out --format",
    r" A sample needs a seed\.": "",
    r"Save the same computation with": "Repeat the command that wrote it with",
    r": open it and save it anew": ", so there is nothing to check it against",
    r"`evolve`, `carrier` and `jump` work with a finite `capacity`": (
        "it can be evolved with a finite --capacity"
    ),
    r"declare a boundary with `configuration[^`]*`": "declare one with --boundary",
    r"a part of each such as `eta.isel\(site=slice\(n\)\)`": "fewer of them",
    r"use a larger `every`.*": "keep fewer times, as with fewer --steps",
    r"select one, as in `\.isel[^`]*`": "only a --sample and a --time can be chosen",
    r"use `jump` for a late time, or a half-line boundary": "use --boundary half-line",
    r"^eliminated_sites\b": "the 10-elimination",
    r"use `skipped_sites`": "use --kind skip",
    r" or 'periodic'": " or periodic",
    r"use larger chunks, keep fewer times": "use a larger --every",
}
_KEYWORDS = "boundary|capacity|every|format|header|index|overwrite|resume|sites|steps"
# The lookarounds leave paths such as out/steps=10.zarr alone.
_ASSIGNMENT = re.compile(rf"(?<![^\s(])({_KEYWORDS})=('[\w-]+'|\w*)(?=[.,:)]*(?:\s|$))")
_MENTION = re.compile(rf"`({_KEYWORDS}|max_size)`|(?<=\s)(first_site|max_size|max_seat)(?=[\s=]|$)")
_VIEW = re.compile(r"as in sites=range\((-?\d+), (-?\d+)\)")


def one_line(error: Exception) -> str:
    """What went wrong, with flags in the place of keyword arguments."""
    if isinstance(error, OSError) and error.strerror:
        return ": ".join(str(part) for part in (error.filename, error.strerror) if part)
    text = " ".join(str(error).split())
    if not isinstance(error, ValueError | OSError):
        return f"{type(error).__name__}: {text}".removesuffix(": ")
    text = _VIEW.sub(lambda found: f"as in --view {found[1]}:{int(found[2]) - 1}", text)
    for pattern, advice in _ADVICE.items():
        text = re.sub(pattern, advice, text)
    text = _MENTION.sub(lambda found: _flag(found[1] or found[2]), text)
    return _ASSIGNMENT.sub(_flag_with_value, text)


def _flag(keyword: str) -> str:
    return "--" + keyword.replace("max_seat", "max_size").replace("_", "-")


def _flag_with_value(found: re.Match[str]) -> str:
    keyword, value = found[1], found[2].strip("'")
    if value == "False":
        return _flag(f"no_{keyword}")
    return _flag(keyword) if value in ("True", "") else f"{_flag(keyword)} {value}"
