"""The library's errors and warnings, with flags in place of keyword arguments."""

import shlex
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from bbsarray._cli import terminal
from bbsarray._cli.arguments import Parser, UsageError, flag_of, joined_negative_values
from bbsarray.errors import Advice, BBSError, BBSWarning, PythonAdvice


class Wording:
    """Formats errors and warnings for the command line `tokens`."""

    def __init__(self, parser: Parser, tokens: Sequence[str]) -> None:
        self._parser, self._tokens = parser, tokens
        self._args = parser.parse_args(tokens)

    def one_line(self, trouble: BaseException) -> str:
        """An error or a warning as one line, with the advice that this command can follow."""
        if isinstance(trouble, BBSError | BBSWarning):
            ways_out = [each.worded(_as_flag) for each in trouble.advice if self._can_follow(each)]
            text = f"{trouble.problem}: {', or '.join(ways_out)}" if ways_out else trouble.problem
        elif isinstance(trouble, OSError) and trouble.strerror:
            text = ": ".join(str(part) for part in (trouble.filename, trouble.strerror) if part)
        else:
            text = f"{type(trouble).__name__}: {trouble}".removesuffix(": ")
            if not isinstance(trouble, Warning) and not self._args.traceback:
                text += " (--traceback shows where)"
        return " ".join(line.strip() for line in text.splitlines())

    @contextmanager
    def printing_warnings(self) -> Iterator[None]:
        """Print each warning once, in one line."""
        printed: set[str] = set()

        def show(message: Warning | str, *_: object, **__: object) -> None:
            text = message if isinstance(message, str) else self.one_line(message)
            if text not in printed:
                printed.add(text)
                terminal.note(f"warning: {text}")

        with warnings.catch_warnings(action="always", category=BBSWarning):
            warnings.showwarning = show  # type: ignore[assignment]
            yield

    def _can_follow(self, advice: Advice) -> bool:
        """Whether the command line still parses with the flags of `advice` added."""
        if isinstance(advice, PythonAdvice) or not set(advice.options) <= set(vars(self._args)):
            return False
        chosen = {name: value for name, value in advice.options.items() if value is not ...}
        if any(value is None for value in chosen.values()):  # None advises dropping a flag.
            return True
        added = [token for name, value in chosen.items() for token in tokens_of(name, value)]
        try:
            self._parser.parse_args([*self._tokens, *joined_negative_values(added)])
        except UsageError:
            return False
        return True


@contextmanager
def advice_as(**flags: str | None) -> Iterator[None]:
    """In an error's advice, rename each option to the flag given here. None drops that advice.

    In a picture, for example, the library's `sites` is `--view`, while `--sites` is the reader's.
    """
    try:
        yield
    except BBSError as error:
        error.advice = tuple(_renamed(each, flags) for each in error.advice)
        raise


@contextmanager
def reading_a_store() -> Iterator[None]:
    """Turn advice to pass `resume` into advice to repeat the command that wrote the store."""
    try:
        yield
    except BBSError as error:
        writer = Advice("repeat the command that wrote it with --resume")
        error.advice = tuple(writer if "resume" in each.options else each for each in error.advice)
        raise


def _renamed(advice: Advice, flags: Mapping[str, str | None]) -> Advice:
    """`advice` with its options renamed by `flags`. If one maps to None, a `PythonAdvice`."""
    if any(flags.get(name, name) is None for name in advice.options):
        return PythonAdvice(str(advice))
    names = {name: flags.get(name) or name for name in advice.options}
    text = advice.worded(lambda name, _: "{" + names[name] + "}")
    return type(advice)(text, **{names[name]: value for name, value in advice.options.items()})


def _as_flag(name: str, value: object) -> str:
    """A keyword argument as it is typed, such as `--max-size 3`."""
    return f"no {flag_of(name)}" if value is None else shlex.join(tokens_of(name, value))


def tokens_of(name: str, value: object) -> list[str]:
    """The command-line tokens that stand for a keyword argument."""
    if value is False:
        return [flag_of(f"no_{name}")]
    if value is True or value is ...:
        return [flag_of(name)]
    if isinstance(value, range):
        return [flag_of(name), f"{value.start}:{value.stop - 1}"]
    if isinstance(value, str) and value.startswith("-"):
        return [f"{flag_of(name)}={value}"]
    return [flag_of(name), str(value)]
