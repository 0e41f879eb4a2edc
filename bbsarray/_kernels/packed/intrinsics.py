"""Word and vector operations that Numba lacks.

They are written in LLVM's portable instructions, which LLVM lowers to whatever the processor
has. `Lanes` is a vector of `LANES` uint64 words with `& | ^ ~ + - * << >>` between two vectors.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

LANES = 8
# Callers leave out the first argument of an intrinsic, which a type checker cannot know.
intrinsic: Callable[[Any], Any] = extending.intrinsic

_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, LANES)
_BYTES = ir.VectorType(ir.IntType(8), 64)
_FLAGS = ir.VectorType(ir.IntType(1), 64)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_lanes = _LanesType()


def _address(context: Any, builder: Any, signature: Any, args: Any, pointee: Any) -> Any:
    """The address of `args[0][args[1]]`, for a contiguous array."""
    array = context.make_array(signature.args[0])(context, builder, args[0])
    return builder.bitcast(builder.gep(array.data, [args[1]]), pointee.as_pointer())


def _splat(builder: Any, value: Any, vector: Any) -> Any:
    index = ir.IntType(32)
    single = builder.insert_element(vector(ir.Undefined), value, index(0))
    return builder.shuffle_vector(single, single, ir.VectorType(index, vector.count)(None))


@intrinsic
def popcount(typing: Any, word: Any) -> Any:
    """The number of set bits, as int64."""
    return types.int64(types.uint64), lambda context, builder, _, args: builder.ctpop(args[0])


@intrinsic
def trailing_zeros(typing: Any, word: Any) -> Any:
    """The index of the lowest set bit, or 64, as int64."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.false_bit)

    return types.int64(types.uint64), generate


@intrinsic
def bytes_above(typing: Any, array: Any, start: Any, bound: Any) -> Any:
    """A word whose bit i says whether `array[start + i] > bound`, for uint8."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = builder.load(_address(context, builder, signature, args, _BYTES), align=1)
        above = builder.icmp_unsigned(">", values, _splat(builder, args[2], _BYTES))
        return builder.bitcast(above, _WORD)

    return types.uint64(array, types.int64, types.uint8), generate


@intrinsic
def store_bits(typing: Any, array: Any, start: Any, word: Any) -> Any:
    """Set `array[start + i]` to bit i of `word`, for uint8."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = builder.zext(builder.bitcast(args[2], _FLAGS), _BYTES)
        builder.store(values, _address(context, builder, signature, args, _BYTES), align=1)

    return types.void(array, types.int64, types.uint64), generate


@intrinsic
def load_lanes(typing: Any, array: Any, start: Any) -> Any:
    """`array[start : start + LANES]` of a contiguous uint64 array, indexed as if flat."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, _VECTOR), align=8)

    return _lanes(array, types.int64), generate


@intrinsic
def store_lanes(typing: Any, array: Any, start: Any, lanes: Any) -> Any:
    """The inverse of `load_lanes`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args, _VECTOR), align=8)

    return types.void(array, types.int64, _lanes), generate


@intrinsic
def splat(typing: Any, word: Any) -> Any:
    """`word` in every lane."""
    return _lanes(types.uint64), lambda context, builder, _, args: _splat(builder, args[0], _VECTOR)


@intrinsic
def any_bit(typing: Any, lanes: Any) -> Any:
    """Whether some lane is not zero."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flags = builder.icmp_unsigned("!=", args[0], _VECTOR(None))
        mask = ir.IntType(LANES)
        return builder.icmp_unsigned("!=", builder.bitcast(flags, mask), mask(0))

    return types.boolean(_lanes), generate


@intrinsic
def lanes_above(typing: Any, left: Any, right: Any) -> Any:
    """A word whose bit i says whether lane i of `left` exceeds that of `right`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flags = builder.icmp_unsigned(">", *args)
        return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), _WORD)

    return types.uint64(_lanes, _lanes), generate


@intrinsic
def bit_lanes(typing: Any, word: Any) -> Any:
    """Bit i of `word` in lane i."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask = builder.trunc(args[0], ir.IntType(LANES))
        return builder.zext(builder.bitcast(mask, ir.VectorType(ir.IntType(1), LANES)), _VECTOR)

    return _lanes(types.uint64), generate


def _define_operator(python_operator: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args)

        return _lanes(_lanes, _lanes), generate

    # Numba compares the two signatures, annotations included.
    def choose(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        return (lambda left, right: apply(left, right)) if left == right == _lanes else None

    overload(python_operator)(choose)


for _operator, _instruction in [
    (operator.and_, "and_"),
    (operator.or_, "or_"),
    (operator.xor, "xor"),
    (operator.add, "add"),
    (operator.sub, "sub"),
    (operator.mul, "mul"),
    (operator.lshift, "shl"),
    (operator.rshift, "lshr"),
]:
    _define_operator(_operator, _instruction)


@overload(operator.invert)
def _invert(lanes):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    return (lambda lanes: lanes ^ splat(-1)) if lanes == _lanes else None
