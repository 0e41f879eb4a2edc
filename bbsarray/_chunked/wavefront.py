"""A chain along the pieces whose links do real work, and how to run it in parallel."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from bbsarray._chunked.grid import PIECES, Grid, apply, concatenate, scan

Link = tuple[Any, np.ndarray]


def wavefront(
    advance: Callable[..., Link],
    pieces: Grid,
    first: Grid,
    *args: Any,
    guess: Callable[..., np.ndarray] | None,
) -> tuple[Grid, Grid]:
    """Chain `result, message = advance(piece, message, *args)`; give the results and the messages.

    As in `scan`, `[:-1]` of the messages enter the pieces and `[-1]` leaves the last.

    `guess(piece, *args)` cheaply predicts the message that leaves a piece. Then all pieces advance
    at once on their neighbours' guesses, and the chain only redoes a piece whose guess was wrong.
    A guess therefore affects the time taken and never the result.
    """
    start = apply(_start, first)
    if guess is None or pieces.pieces == 1:
        chain = scan(_advance_in_turn, start, pieces, advance, *args)
    else:
        guesses = concatenate([first, apply(guess, pieces[:-1], *args)], PIECES)
        attempts = apply(advance, pieces, guesses, *args)
        chain = scan(_confirm, start, guesses, attempts, pieces, advance, *args)
    return apply(operator.getitem, chain[1:], 0), apply(operator.getitem, chain, 1)


def _start(message: np.ndarray) -> Link:
    return None, message


def _advance_in_turn(left: Link, piece: Any, advance: Callable[..., Link], *args: Any) -> Link:
    return advance(piece, left[1], *args)


def _confirm(left: Link, guess: np.ndarray, attempt: Link, *work: Any) -> Link:
    return attempt if np.array_equal(left[1], guess) else _advance_in_turn(left, *work)
