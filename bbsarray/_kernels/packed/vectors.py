"""SIMD vectors of unsigned integers, which exist only inside compiled code.

`load_lanes` and `splat` make a vector of `LANES` words, and `load_bytes` and `splat_bytes` one of
`BYTE_LANES` bytes. Two vectors of one kind have `& | ^ + - * << >>` lane by lane, with wrap-around,
and one has `~`.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba import boolean, int64, types, uint8, uint64, void
from numba.extending import lower_builtin, models, register_model, type_callable

from bbsarray._kernels.jit import helper
from bbsarray._kernels.packed.intrinsics import (
    ANY,
    INDEX,
    WORD,
    address,
    broadcast,
    call_llvm,
    load,
    operation,
    store,
)

LANES = 8
# Several registers wide, which hides the latency of a carrier's update from one site to the next.
BYTE_LANES = 128
Vector: TypeAlias = Any


class _VectorType(types.Type):
    """Numba's type for a vector of `lanes` integers that have `bits` bits each."""

    def __init__(self, lanes: int, bits: int) -> None:
        super().__init__(name=f"Vector({lanes} x uint{bits})")
        self.llvm = ir.VectorType(ir.IntType(bits), lanes)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: object, kind: _VectorType) -> None:
        super().__init__(manager, kind, kind.llvm)


_WORDS, _BYTES = _VectorType(LANES, 64), _VectorType(BYTE_LANES, 8)


def _define_binary(python_operator: Callable[..., object], instruction: Callable) -> None:
    """Let an operator between two vectors of one kind compile to an instruction of `IRBuilder`."""
    type_callable(python_operator)(
        lambda _: lambda a, b: a if isinstance(a, _VectorType) and a == b else None
    )
    lower_builtin(python_operator, _VectorType, _VectorType)(
        lambda context, builder, signature, args: instruction(builder, *args)
    )


_define_binary(operator.and_, IRBuilder.and_)
_define_binary(operator.or_, IRBuilder.or_)
_define_binary(operator.xor, IRBuilder.xor)
_define_binary(operator.add, IRBuilder.add)
_define_binary(operator.sub, IRBuilder.sub)
_define_binary(operator.mul, IRBuilder.mul)
_define_binary(operator.lshift, IRBuilder.shl)
_define_binary(operator.rshift, IRBuilder.lshr)
type_callable(operator.invert)(lambda _: lambda a: a if isinstance(a, _VectorType) else None)
lower_builtin(operator.invert, _VectorType)(
    lambda context, builder, signature, args: builder.not_(*args)
)


@helper
def aligned_zeros(count: int) -> np.ndarray:
    """`count` words that start on a cache line, so that no vector lies across two."""
    words = np.zeros(count + LANES, np.uint64)
    first = np.int64(-(np.int64(words.ctypes.data) >> 3) % LANES)
    return words[first : first + count]


@operation(types.CPointer(uint64))
def local_vectors(builder: IRBuilder) -> Value:
    """Memory for eight vectors of words on the stack, which the compiler can keep in registers."""
    with builder.goto_entry_block():
        memory = builder.alloca(ir.ArrayType(_WORDS.llvm, 8))
    return address(builder, memory, WORD(0))


@operation(_WORDS, ANY, int64)
def load_lanes(builder: IRBuilder, array: Value, start: Value) -> Value:
    """`array[start : start + LANES]` of an array of words, indexed as if flat."""
    return load(builder, array, start, _WORDS.llvm)


@operation(_BYTES, ANY, int64)
def load_bytes(builder: IRBuilder, array: Value, start: Value) -> Value:
    """`array[start : start + BYTE_LANES]` of an array of bytes, indexed as if flat."""
    return load(builder, array, start, _BYTES.llvm)


@operation(void, ANY, int64, ANY)
def store_lanes(builder: IRBuilder, array: Value, start: Value, vector: Value) -> None:
    """Write a `vector` of words or of bytes to `array[start]` and onwards, indexed as if flat."""
    store(builder, array, start, vector)


@operation(void, ANY, int64, _WORDS, int64)
def store_first_lanes(
    builder: IRBuilder, array: Value, start: Value, vector: Value, count: Value
) -> None:
    """Write the first `count` lanes of a `vector` of words to `array[start]` and onwards."""
    lanes = vector.type(list(range(LANES)))
    mask = builder.icmp_signed("<", lanes, broadcast(builder, count, vector.type))
    name, place = f"llvm.masked.store.v{LANES}i64.p0", address(builder, array, start)
    call_llvm(builder, name, ir.VoidType(), vector, place, INDEX(8), mask)


@operation(_WORDS, uint64)
def splat(builder: IRBuilder, word: Value) -> Value:
    """`word` in every lane."""
    return broadcast(builder, word, _WORDS.llvm)


@operation(_BYTES, uint8)
def splat_bytes(builder: IRBuilder, byte: Value) -> Value:
    """`byte` in every lane."""
    return broadcast(builder, byte, _BYTES.llvm)


@operation(ANY, ANY, ANY)
def minimum(builder: IRBuilder, left: Value, right: Value) -> Value:
    return builder.select(builder.icmp_unsigned("<", left, right), left, right)


@operation(ANY, ANY, ANY)
def maximum(builder: IRBuilder, left: Value, right: Value) -> Value:
    return builder.select(builder.icmp_unsigned(">", left, right), left, right)


@operation(ANY, ANY, ANY, ANY, ANY)
def if_equal(builder: IRBuilder, left: Value, right: Value, then: Value, otherwise: Value) -> Value:
    """`then` in the lanes where `left` equals `right`, and `otherwise` in the rest."""
    return builder.select(builder.icmp_unsigned("==", left, right), then, otherwise)


@operation(types.UniTuple(_WORDS, 2), _WORDS, _WORDS)
def interleave(builder: IRBuilder, left: Value, right: Value) -> list[Value]:
    """The lanes left[0], right[0], left[1], right[1], ..., as two vectors."""
    order = [lane + side for lane in range(LANES) for side in (0, LANES)]
    masks = map(ir.VectorType(INDEX, LANES), (order[:LANES], order[LANES:]))
    return [builder.shuffle_vector(left, right, mask) for mask in masks]


@operation(_WORDS, _WORDS, _WORDS)
def lanes_before(builder: IRBuilder, earlier: Value, vector: Value) -> Value:
    """The lanes earlier[-1], vector[0], vector[1], ...: for each lane, the one before it."""
    order = ir.VectorType(INDEX, LANES)(list(range(LANES - 1, 2 * LANES - 1)))
    return builder.shuffle_vector(earlier, vector, order)


def _as_word(builder: IRBuilder, flags: Value) -> Value:
    """A word whose bit i is lane i of the result of a comparison."""
    return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), WORD)


@operation(boolean, _WORDS)
def any_bit(builder: IRBuilder, vector: Value) -> Value:
    """Whether some lane is not zero."""
    flags = builder.icmp_unsigned("!=", vector, vector.type(None))
    return builder.icmp_unsigned("!=", _as_word(builder, flags), WORD(0))


@operation(uint64, _WORDS, _WORDS)
def lanes_above(builder: IRBuilder, left: Value, right: Value) -> Value:
    """A word whose bit i says whether lane i of `left` exceeds that of `right`."""
    return _as_word(builder, builder.icmp_unsigned(">", left, right))


@operation(uint64, _WORDS)
def top_bits(builder: IRBuilder, vector: Value) -> Value:
    """A word whose bit i is the highest bit of lane i."""
    return _as_word(builder, builder.icmp_signed("<", vector, vector.type(None)))


@operation(_WORDS, _WORDS)
def lane_popcounts(builder: IRBuilder, vector: Value) -> Value:
    return call_llvm(builder, f"llvm.ctpop.v{LANES}i64", vector.type, vector)


@operation(int64, _WORDS)
def lane_sum(builder: IRBuilder, vector: Value) -> Value:
    return call_llvm(builder, f"llvm.vector.reduce.add.v{LANES}i64", WORD, vector)
