"""Operations on words that Numba lacks, and the means to define such an operation.

They are written in LLVM's portable instructions, which LLVM lowers to whatever the processor has.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba import extending, int32, int64, types, uint8, uint64, void

# For a parameter of an `operation`: any type. For its result: the type of the first argument.
ANY = None

WORD, BYTE, INDEX, BIT = ir.IntType(64), ir.IntType(8), ir.IntType(32), ir.IntType(1)
_64_BYTES, _64_BITS = ir.VectorType(BYTE, 64), ir.VectorType(BIT, 64)


def operation(result: object, *parameters: object) -> Callable[[Callable[..., object]], Any]:
    """Turn a function that writes LLVM instructions into one that kernels can call.

    `result` and `parameters` are Numba types, or `ANY`. The function gets an `IRBuilder` and then
    the arguments. An array must be contiguous, and arrives as a pointer to its first element.
    """

    def define(write: Callable[..., object]) -> Any:
        def generate(context: Any, builder: IRBuilder, signature: Any, args: Sequence) -> object:
            values = [
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, types.Array)
                else value
                for kind, value in zip(signature.args, args, strict=True)
            ]
            value = write(builder, *values)
            if isinstance(value, list):
                return context.make_tuple(builder, signature.return_type, value)
            if isinstance(signature.return_type, types.CPointer):
                return _retyped(builder, value, context.get_value_type(signature.return_type))
            return value

        @functools.wraps(write)
        def find_signature(typing_context: object, *given: Any) -> tuple:
            kinds = [
                own if own is not ANY else kind for own, kind in zip(parameters, given, strict=True)
            ]
            returned: Any = given[0] if result is ANY else result
            return returned(*kinds), generate

        return extending.intrinsic(find_signature)

    return define


def address(builder: IRBuilder, array: Value, index: Value) -> Value:
    """An untyped pointer to `array[index]`, through which any type can be loaded or stored."""
    return _retyped(builder, builder.gep(array, [index]), ir.PointerType())


def _retyped(builder: IRBuilder, pointer: Value, wanted: ir.Type) -> Value:
    """`pointer` with the `wanted` pointer type, whether Numba's pointers are typed or opaque."""
    # llvmlite omits a bitcast between the two kinds, but a `select` has the type of its first arm.
    return builder.select(BIT(0), ir.Constant(wanted, None), pointer)


def load(builder: IRBuilder, array: Value, start: Value, kind: ir.Type) -> Value:
    """A value of the LLVM type `kind`, read from `array[start]` on."""
    return builder.load(address(builder, array, start), align=1, typ=kind)


def store(builder: IRBuilder, array: Value, start: Value, value: Value) -> None:
    """Write `value`, of any LLVM type, to the memory from `array[start]` on."""
    builder.store(value, address(builder, array, start), align=1)


def broadcast(builder: IRBuilder, value: Value, vector: ir.VectorType) -> Value:
    """A vector of the LLVM type `vector`, with `value` in every lane."""
    single = builder.insert_element(vector(ir.Undefined), value, INDEX(0))
    return builder.shuffle_vector(single, single, ir.VectorType(INDEX, vector.count)(None))


def call_llvm(builder: IRBuilder, name: str, result: ir.Type, *args: Value) -> Value:
    """Call LLVM's built-in function `name`."""
    function = builder.module.globals.get(name) or ir.Function(
        builder.module, ir.FunctionType(result, [value.type for value in args]), name
    )
    return builder.call(function, args)


@operation(int64, uint64)
def popcount(builder: IRBuilder, word: Value) -> Value:
    return builder.ctpop(word)


@operation(int64, uint64)
def trailing_zeros(builder: IRBuilder, word: Value) -> Value:
    """The index of the lowest set bit, or 64."""
    return builder.cttz(word, BIT(0))


@operation(int64, uint64)
def bit_length(builder: IRBuilder, word: Value) -> Value:
    """The index after that of the highest set bit, or 0."""
    return builder.sub(WORD(64), builder.ctlz(word, BIT(0)))


@operation(uint64, uint64)
def reversed_bits(builder: IRBuilder, word: Value) -> Value:
    return builder.bitreverse(word)


@operation(void, ANY, int64)
def prefetch(builder: IRBuilder, array: Value, start: Value) -> None:
    """Begin to load `array[start]` into the cache. It may lie outside the array."""
    # A read, into the second-level cache (which has more loads in flight than the first), of data.
    flags = INDEX(0), INDEX(2), INDEX(1)
    call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), address(builder, array, start), *flags)


@operation(uint64, ANY, int64, uint8)
def bytes_above(builder: IRBuilder, array: Value, start: Value, bound: Value) -> Value:
    """A word whose bit i says whether `array[start + i] > bound`, for uint8."""
    values, bounds = load(builder, array, start, _64_BYTES), broadcast(builder, bound, _64_BYTES)
    return builder.bitcast(builder.icmp_unsigned(">", values, bounds), WORD)


@operation(uint64, ANY, int64, uint8)
def bytes_with(builder: IRBuilder, array: Value, start: Value, flag: Value) -> Value:
    """A word whose bit i says whether `array[start + i] & flag`, for uint8."""
    values, flags = load(builder, array, start, _64_BYTES), broadcast(builder, flag, _64_BYTES)
    chosen = builder.and_(values, flags)
    return builder.bitcast(builder.icmp_unsigned("!=", chosen, _64_BYTES(None)), WORD)


@operation(void, ANY, int64, uint64)
def store_bits(builder: IRBuilder, array: Value, start: Value, word: Value) -> None:
    """Set `array[start + i]` to bit i of `word`, for uint8."""
    store(builder, array, start, builder.zext(builder.bitcast(word, _64_BITS), _64_BYTES))


@operation(void, ANY, int64, uint64)
def add_bits(builder: IRBuilder, array: Value, start: Value, word: Value) -> None:
    """Add bit i of `word` to `array[start + i]`, for uint8."""
    bits = builder.zext(builder.bitcast(word, _64_BITS), _64_BYTES)
    store(builder, array, start, builder.add(load(builder, array, start, _64_BYTES), bits))


@operation(void, ANY, int64, int32, ANY, int64)
def store_sums(
    builder: IRBuilder, array: Value, start: Value, base: Value, changes: Value, first: Value
) -> None:
    """Set `array[start + i]` to `base + changes[first + i]` for i < 8, from int8 to int32."""
    wide = ir.VectorType(INDEX, 8)
    values = builder.sext(load(builder, changes, first, ir.VectorType(BYTE, 8)), wide)
    store(builder, array, start, builder.add(values, broadcast(builder, base, wide)))


@operation(void, ANY, int64, int64, ANY, int64, int64)
def transpose_square(
    builder: IRBuilder,
    source: Value,
    start: Value,
    stride: Value,
    target: Value,
    target_start: Value,
    target_stride: Value,
) -> None:
    """Copy 8 × 8 bytes, transposed. The lines of a square begin `stride` bytes apart."""
    words = ir.VectorType(WORD, 8)(ir.Undefined)
    for line in range(8):
        word = load(builder, source, builder.add(start, builder.mul(stride, WORD(line))), WORD)
        words = builder.insert_element(words, word, INDEX(line))
    square = builder.bitcast(words, _64_BYTES)
    order = ir.VectorType(INDEX, 64)([8 * (place % 8) + place // 8 for place in range(64)])
    words = builder.bitcast(builder.shuffle_vector(square, square, order), words.type)
    for line in range(8):
        place = builder.add(target_start, builder.mul(target_stride, WORD(line)))
        store(builder, target, place, builder.extract_element(words, INDEX(line)))
