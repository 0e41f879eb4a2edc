"""A chain along the pieces whose links do real work, and how to run it in parallel."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from bbsarray._chunked.grid import PIECES, Grid, apply, concatenate, scan
from bbsarray._chunked.summaries import chain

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
    if guess is None or pieces.pieces == 1:
        links = scan(_advance_in_turn, apply(_start, first), pieces, advance, *args)
        return apply(operator.getitem, links[1:], 0), apply(operator.getitem, links, 1)
    guesses = concatenate([first, apply(guess, pieces[:-1], *args)], PIECES)
    attempts = apply(advance, pieces, guesses, *args)
    leaving = apply(operator.getitem, attempts, 1)
    messages = chain(_right_message, first, guesses, leaving, pieces, advance, *args)
    return apply(_right_result, messages[:-1], guesses, attempts, pieces, advance, *args), messages


def _start(message: np.ndarray) -> Link:
    return None, message


def _advance_in_turn(left: Link, piece: Any, advance: Callable[..., Link], *args: Any) -> Link:
    return advance(piece, left[1], *args)


def _right_message(
    entering: np.ndarray, guess: np.ndarray, leaving: np.ndarray, *work: Any
) -> np.ndarray:
    if np.array_equal(entering, guess):
        return leaving
    return _advance_in_turn(_start(entering), *work)[1]


def _right_result(entering: np.ndarray, guess: np.ndarray, attempt: Link, *work: Any) -> Any:
    right = np.array_equal(entering, guess)
    return (attempt if right else _advance_in_turn(_start(entering), *work))[0]
