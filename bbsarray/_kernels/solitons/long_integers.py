"""Integers of any size inside a kernel: arrays of digits, the lowest first.

The last digit has a sign, and the others lie from 0 up to 2**20. Factors and divisors must be
below 2**42, so that a digit times one of them fits in int64. They count sites of one row that is
held in memory.
"""

from collections.abc import Sequence

import numpy as np

from bbsarray._kernels.jit import helper

_DIGIT_BITS = 20
_DIGIT_MASK = 2**_DIGIT_BITS - 1


def digits_of(values: Sequence[int], room: int) -> np.ndarray:
    """The digits over (value, digit), with enough of them for `room` times any of `values`."""
    exact = np.array([int(value) for value in values], object)
    count = ((abs(exact).max() + 1) * room).bit_length() // _DIGIT_BITS + 1
    digits = exact[:, None] >> _DIGIT_BITS * np.arange(count + 1).astype(object)
    digits[:, :-1] &= _DIGIT_MASK
    return digits.astype(np.int64)


@helper
def wrapped(number: np.ndarray) -> int:
    """`number` as int64, that is modulo 2**64."""
    value = 0
    for index in range(len(number) - 1, -1, -1):
        value = (value << _DIGIT_BITS) + number[index]
    return value


@helper
def clear(number: np.ndarray) -> None:
    for index in range(len(number)):
        number[index] = 0


@helper
def add_multiple(total: np.ndarray, factor: int, number: np.ndarray, constant: int) -> None:
    """`total += factor * number + constant`."""
    carry, last = constant, len(total) - 1
    for index in range(last):
        carry += total[index] + factor * number[index]
        total[index], carry = carry & _DIGIT_MASK, carry >> _DIGIT_BITS
    total[last] += factor * number[last] + carry


@helper
def divide(number: np.ndarray, divisor: int) -> int:
    """`number //= divisor`. Return the remainder."""
    remainder = 0
    for index in range(len(number) - 1, -1, -1):
        number[index], remainder = divmod((remainder << _DIGIT_BITS) + number[index], divisor)
    return remainder
