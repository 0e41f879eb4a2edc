"""Word and vector operations that Numba lacks.

They are written in LLVM's portable instructions, which LLVM lowers to whatever the processor
has. `Lanes` is a vector of `LANES` uint64 words with `& | ^ ~ + - * << >>` between two vectors.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model

LANES = 8
# Numba has no public names for these, nor types for values that exist only in compiled code.
Context: TypeAlias = Any
Type: TypeAlias = Any
Signature: TypeAlias = Any
Lanes: TypeAlias = Any
Values = Sequence[ir.Value]
# What an intrinsic gives: its signature, and the function that writes its code.
Typed = tuple[Signature, Callable[..., ir.Value]]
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
    def __init__(self, manager: object, numba_type: Type) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_lanes = _LanesType()


def element_address(
    context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
) -> ir.Value:
    """The address of `args[0][args[1]]`, for a contiguous array."""
    array = context.make_array(signature.args[0])(context, builder, args[0])
    return _retyped(builder, builder.gep(array.data, [args[1]]), ir.PointerType())


def _retyped(builder: ir.IRBuilder, pointer: ir.Value, wanted: ir.Type) -> ir.Value:
    """`pointer` with the `wanted` pointer type, whether Numba's pointers are typed or opaque."""
    # llvmlite skips a bitcast between the two kinds, but gives a choice the type of its first arm.
    return builder.select(ir.IntType(1)(0), ir.Constant(wanted, None), pointer)


def repeated(builder: ir.IRBuilder, value: ir.Value, vector: ir.VectorType) -> ir.Value:
    index = ir.IntType(32)
    single = builder.insert_element(vector(ir.Undefined), value, index(0))
    return builder.shuffle_vector(single, single, ir.VectorType(index, vector.count)(None))


def _call(builder: ir.IRBuilder, name: str, result: ir.Type, argument: ir.Value) -> ir.Value:
    """A call of one of LLVM's own functions."""
    function = builder.module.globals.get(name) or ir.Function(
        builder.module, ir.FunctionType(result, [argument.type]), name
    )
    return builder.call(function, [argument])


@intrinsic
def popcount(typing: object, word: Type) -> Typed:
    """The number of set bits, as int64."""
    return types.int64(types.uint64), lambda context, builder, _, args: builder.ctpop(args[0])


@intrinsic
def trailing_zeros(typing: object, word: Type) -> Typed:
    """The index of the lowest set bit, or 64, as int64."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return types.int64(types.uint64), generate


@intrinsic
def bit_length(typing: object, word: Type) -> Typed:
    """The index after that of the highest set bit, or 0, as int64."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        return builder.sub(_WORD(64), builder.ctlz(args[0], ir.IntType(1)(0)))

    return types.int64(types.uint64), generate


@intrinsic
def bytes_above(typing: object, array: Type, start: Type, bound: Type) -> Typed:
    """A word whose bit i says whether `array[start + i] > bound`, for uint8."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        values = builder.load(
            element_address(context, builder, signature, args), align=1, typ=_BYTES
        )
        above = builder.icmp_unsigned(">", values, repeated(builder, args[2], _BYTES))
        return builder.bitcast(above, _WORD)

    return types.uint64(array, types.int64, types.uint8), generate


@intrinsic
def prefetch(typing: object, array: Type, start: Type) -> Typed:
    """Begin to load `array[start]` into the cache. It may lie outside the array."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        address, flag = element_address(context, builder, signature, args), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        name = "llvm.prefetch.p0"
        function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
        # For reading, as data, into the second level, which can wait for more lines at once.
        builder.call(function, [address, flag(0), flag(2), flag(1)])

    return types.void(array, types.int64), generate


@intrinsic
def store_bits(typing: object, array: Type, start: Type, word: Type) -> Typed:
    """Set `array[start + i]` to bit i of `word`, for uint8."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        values = builder.zext(builder.bitcast(args[2], _FLAGS), _BYTES)
        builder.store(values, element_address(context, builder, signature, args), align=1)

    return types.void(array, types.int64, types.uint64), generate


@intrinsic
def add_bits(typing: object, array: Type, start: Type, word: Type) -> Typed:
    """Add bit i of `word` to `array[start + i]`, for uint8."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        address = element_address(context, builder, signature, args)
        bits = builder.zext(builder.bitcast(args[2], _FLAGS), _BYTES)
        builder.store(
            builder.add(builder.load(address, align=1, typ=_BYTES), bits), address, align=1
        )

    return types.void(array, types.int64, types.uint64), generate


@intrinsic
def bytes_with(typing: object, array: Type, start: Type, flag: Type) -> Typed:
    """A word whose bit i says whether `array[start + i] & flag`, for uint8."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        values = builder.load(
            element_address(context, builder, signature, args), align=1, typ=_BYTES
        )
        chosen = builder.and_(values, repeated(builder, args[2], _BYTES))
        return builder.bitcast(builder.icmp_unsigned("!=", chosen, _BYTES(None)), _WORD)

    return types.uint64(array, types.int64, types.uint8), generate


@intrinsic
def local_vectors(typing: object) -> Typed:
    """A pointer to eight `Lanes` on the stack, which the compiler can keep in registers."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        with builder.goto_entry_block():
            room = builder.alloca(ir.ArrayType(_VECTOR, 8))
        opaque = _retyped(builder, room, ir.PointerType())
        return _retyped(builder, opaque, context.get_value_type(signature.return_type))

    return types.CPointer(types.uint64)(), generate


@intrinsic
def interleave(typing: object, left: Type, right: Type) -> Typed:
    """The lanes left[0], right[0], left[1], right[1], ..., as two vectors."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        order = [lane + side for lane in range(LANES) for side in (0, LANES)]
        masks = (ir.VectorType(ir.IntType(32), LANES)(o) for o in (order[:LANES], order[LANES:]))
        halves = [builder.shuffle_vector(*args, mask) for mask in masks]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(_lanes, 2)(_lanes, _lanes), generate


@intrinsic
def lanes_before(typing: object, earlier: Type, lanes: Type) -> Typed:
    """The lanes earlier[-1], lanes[0], lanes[1], ...: for each lane, the one before it."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        order = list(range(LANES - 1, 2 * LANES - 1))
        return builder.shuffle_vector(*args, ir.VectorType(ir.IntType(32), LANES)(order))

    return _lanes(_lanes, _lanes), generate


@intrinsic
def load_lanes(typing: object, array: Type, start: Type) -> Typed:
    """`array[start : start + LANES]` of a contiguous uint64 array, indexed as if flat."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        return builder.load(
            element_address(context, builder, signature, args), align=8, typ=_VECTOR
        )

    return _lanes(array, types.int64), generate


@intrinsic
def store_lanes(typing: object, array: Type, start: Type, lanes: Type) -> Typed:
    """The inverse of `load_lanes`."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        builder.store(args[2], element_address(context, builder, signature, args), align=8)

    return types.void(array, types.int64, _lanes), generate


@intrinsic
def store_sums(
    typing: object, array: Type, start: Type, base: Type, changes: Type, first: Type
) -> Typed:
    """Set `array[start + i]` to `base + changes[first + i]` for i < 8, from int8 to int32."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        narrow, wide = (ir.VectorType(ir.IntType(bits), 8) for bits in (8, 32))
        source = element_address(context, builder, types.void(*signature.args[3:]), args[3:])
        values = builder.sext(builder.load(source, align=1, typ=narrow), wide)
        sums = builder.add(values, repeated(builder, args[2], wide))
        builder.store(sums, element_address(context, builder, signature, args), align=4)

    return types.void(array, types.int64, types.int32, changes, types.int64), generate


@intrinsic
def splat(typing: object, word: Type) -> Typed:
    """`word` in every lane."""
    return _lanes(types.uint64), lambda context, builder, _, args: repeated(
        builder, args[0], _VECTOR
    )


@intrinsic
def any_bit(typing: object, lanes: Type) -> Typed:
    """Whether some lane is not zero."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        flags = builder.icmp_unsigned("!=", args[0], _VECTOR(None))
        mask = ir.IntType(LANES)
        return builder.icmp_unsigned("!=", builder.bitcast(flags, mask), mask(0))

    return types.boolean(_lanes), generate


@intrinsic
def lanes_above(typing: object, left: Type, right: Type) -> Typed:
    """A word whose bit i says whether lane i of `left` exceeds that of `right`."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        flags = builder.icmp_unsigned(">", *args)
        return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), _WORD)

    return types.uint64(_lanes, _lanes), generate


@intrinsic
def top_bits(typing: object, lanes: Type) -> Typed:
    """A word whose bit i is the highest bit of lane i."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        flags = builder.icmp_signed("<", args[0], _VECTOR(None))
        return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), _WORD)

    return types.uint64(_lanes), generate


@intrinsic
def lane_popcounts(typing: object, lanes: Type) -> Typed:
    """The number of set bits of each lane."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        return _call(builder, "llvm.ctpop.v8i64", _VECTOR, args[0])

    return _lanes(_lanes), generate


@intrinsic
def lane_sum(typing: object, lanes: Type) -> Typed:
    """The sum of the lanes, as int64."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        return _call(builder, "llvm.vector.reduce.add.v8i64", _WORD, args[0])

    return types.int64(_lanes), generate


def _define_operator(python_operator: Callable[..., object], instruction: str) -> None:
    @intrinsic
    def apply(typing: object, left: Type, right: Type) -> Typed:
        def generate(
            context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
        ) -> ir.Value:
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
