"""The errors and warnings of bbsarray.

Each error is also the built-in error that its name suggests, so `except ValueError` catches an
`InputError`. Each carries its `problem` and its `advice` as data.

Examples
--------
>>> eta = bbs.configuration("110")
>>> try:
...     bbs.evolve(eta, 1, grow=0)
... except bbs.errors.InputError as error:
...     options = error.advice[0].options
>>> options
{'grow': 'auto'}
>>> bbs.to_strings(bbs.evolve(eta, 1, **options))
['1100', '0011']
"""

from collections.abc import Callable

__all__ = [
    "Advice",
    "BBSError",
    "BBSWarning",
    "IgnoredSitesWarning",
    "InputError",
    "InputOverflowError",
    "InputTypeError",
    "LimitError",
    "LockWarning",
    "NotAFileError",
    "PastMismatchWarning",
    "PathExistsError",
    "PathNotFoundError",
    "PythonAdvice",
    "SamplerError",
    "ShapeWarning",
    "StoreError",
    "StoreLockedError",
    "StorePermissionError",
    "StoreStateError",
    "VersionError",
]


class Advice:
    """One way out of a problem.

    Parameters
    ----------
    text : str
        With a field such as ``{overwrite}`` for each option that it names.
    **options
        The keyword arguments to pass. ``...`` stands for a value that the user must choose.

    Examples
    --------
    >>> print(bbs.errors.Advice("pass {overwrite} to replace it", overwrite=True))
    pass overwrite=True to replace it
    """

    def __init__(self, text: str, /, **options: object) -> None:
        self.text = text
        self.options = options

    def worded(self, spell: Callable[[str, object], str]) -> str:
        """The text, with each option written as `spell(name, value)`.

        Parameters
        ----------
        spell : callable
            Takes the name and the value of an option, and gives the text for it.

        Returns
        -------
        str

        Examples
        --------
        >>> advice = bbs.errors.Advice("try {capacity}", capacity=3)
        >>> advice.worded(lambda name, value: f"--{name} {value}")
        'try --capacity 3'
        """
        if not self.options:
            return self.text
        return self.text.format_map({name: spell(name, v) for name, v in self.options.items()})

    def __str__(self) -> str:
        return self.worded(lambda name, value: f"`{name}`" if value is ... else f"{name}={value!r}")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self)!r})"


class PythonAdvice(Advice):
    """Advice that only a Python program can follow. The command leaves it out."""


class _Explained(Exception):
    """A `problem`, and alternative pieces of `advice`."""

    def __init__(self, problem: str, *advice: str | Advice) -> None:
        self.problem = problem
        self.advice = tuple(Advice(each) if isinstance(each, str) else each for each in advice)
        ways_out = ", or ".join(map(str, self.advice))
        super().__init__(f"{problem}: {ways_out}" if ways_out else problem)

    def __reduce__(self) -> tuple[type, tuple[object, ...], dict[str, object]]:
        return type(self), (self.problem, *self.advice), vars(self)


class BBSError(_Explained):
    """The base of every error that bbsarray raises itself.

    Attributes
    ----------
    problem : str
        What is wrong.
    advice : tuple of Advice
        Alternative ways out.
    """


class InputError(BBSError, ValueError):
    """An argument, an array or a file has a value that makes no sense."""


class InputTypeError(BBSError, TypeError):
    """An argument has the wrong type."""


class InputOverflowError(BBSError, OverflowError):
    """A result does not fit in its integer type."""


class LimitError(BBSError, ValueError):
    """A request needs more memory, tasks or time than is allowed. The input may be sound."""


class SamplerError(BBSError, RuntimeError):
    """A sampler met an event of negligible chance."""


class VersionError(BBSError, RuntimeError):
    """A worker or the scheduler of a cluster has another bbsarray than the client."""


class PathExistsError(BBSError, FileExistsError):
    """Something is in the way of a store or a file."""


class PathNotFoundError(BBSError, FileNotFoundError):
    """There is no such store or file."""


class NotAFileError(BBSError, IsADirectoryError):
    """A folder was given in place of a file."""


class StoreError(BBSError, OSError):
    """A store is damaged, has changed, or cannot be written."""


class StoreStateError(BBSError, ValueError):
    """A store is incomplete, in a newer format, or not written by bbsarray."""


class StoreLockedError(BBSError, BlockingIOError):
    """Another writer has the store."""


class StorePermissionError(BBSError, PermissionError):
    """A store is read-only."""


class BBSWarning(_Explained, UserWarning):
    """The base of every warning of bbsarray. It has `problem` and `advice`, as `BBSError` has."""


class PastMismatchWarning(BBSWarning):
    """The cells of a whole-line window are not those that its past leads to."""


class IgnoredSitesWarning(BBSWarning):
    """A result leaves out sites of the input that hold balls."""


class ShapeWarning(BBSWarning):
    """The input became many rows of one site, where one row was probably meant."""


class LockWarning(BBSWarning):
    """The file system cannot keep a second writer out of a store."""
