"""`Bytes`, a vector of `LANES` uint8 with `+` and `-` modulo 256, in portable instructions."""

import operator
from collections.abc import Callable
from typing import TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import models, overload, register_model

from bbsarray._kernels.packed.intrinsics import (
    Context,
    Lanes,
    Signature,
    Type,
    Typed,
    Values,
    element_address,
    intrinsic,
    repeated,
)

# Several registers' worth, so that the processor has other work while one waits for its carrier.
LANES = 128
Bytes: TypeAlias = Lanes

_VECTOR = ir.VectorType(ir.IntType(8), LANES)
_WORD, _INDEX = ir.IntType(64), ir.IntType(32)


class _BytesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Bytes")


@register_model(_BytesType)
class _BytesModel(models.PrimitiveModel):
    def __init__(self, manager: object, numba_type: Type) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_bytes = _BytesType()


def _code(build: Callable[..., ir.Value]) -> Callable[..., ir.Value]:
    """The generator of an intrinsic that needs only the builder and its arguments."""
    return lambda context, builder, signature, args: build(builder, *args)


@intrinsic
def load_bytes(typing: object, array: Type, start: Type) -> Typed:
    """`array[start : start + LANES]` of a contiguous uint8 array, indexed as if flat."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        return builder.load(
            element_address(context, builder, signature, args), align=1, typ=_VECTOR
        )

    return _bytes(array, types.int64), generate


@intrinsic
def store_bytes(typing: object, array: Type, start: Type, values: Type) -> Typed:
    """The inverse of `load_bytes`."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        builder.store(args[2], element_address(context, builder, signature, args), align=1)

    return types.void(array, types.int64, _bytes), generate


@intrinsic
def everywhere(typing: object, value: Type) -> Typed:
    """`value` in every lane."""
    return _bytes(types.uint8), _code(lambda builder, value: repeated(builder, value, _VECTOR))


@intrinsic
def minimum(typing: object, left: Type, right: Type) -> Typed:
    return _bytes(_bytes, _bytes), _code(
        lambda builder, a, b: builder.select(builder.icmp_unsigned("<", a, b), a, b)
    )


@intrinsic
def maximum(typing: object, left: Type, right: Type) -> Typed:
    return _bytes(_bytes, _bytes), _code(
        lambda builder, a, b: builder.select(builder.icmp_unsigned(">", a, b), a, b)
    )


@intrinsic
def if_equal(typing: object, left: Type, right: Type, then: Type, otherwise: Type) -> Typed:
    """`then` in the lanes where `left` equals `right`, and `otherwise` in the rest."""
    return _bytes(_bytes, _bytes, _bytes, _bytes), _code(
        lambda builder, a, b, *arms: builder.select(builder.icmp_unsigned("==", a, b), *arms)
    )


@intrinsic
def _add(typing: object, left: Type, right: Type) -> Typed:
    return _bytes(_bytes, _bytes), _code(ir.IRBuilder.add)


@intrinsic
def _subtract(typing: object, left: Type, right: Type) -> Typed:
    return _bytes(_bytes, _bytes), _code(ir.IRBuilder.sub)


# Numba compares the two signatures, annotations included.
@overload(operator.add)
def _plus(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    return (lambda left, right: _add(left, right)) if left == right == _bytes else None


@overload(operator.sub)
def _minus(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    return (lambda left, right: _subtract(left, right)) if left == right == _bytes else None


@intrinsic
def transpose_square(
    typing: object,
    source: Type,
    start: Type,
    stride: Type,
    target: Type,
    target_start: Type,
    target_stride: Type,
) -> Typed:
    """Copy 8 × 8 bytes, transposed. The lines of each square begin `stride` bytes apart."""

    def generate(
        context: Context, builder: ir.IRBuilder, signature: Signature, args: Values
    ) -> ir.Value:
        def line(side: int, number: int) -> ir.Value:
            array, first, step = args[side : side + 3]
            place = builder.add(first, builder.mul(step, _WORD(number)))
            return element_address(
                context, builder, types.void(signature.args[side]), (array, place)
            )

        words = ir.VectorType(_WORD, 8)(ir.Undefined)
        for number in range(8):
            word = builder.load(line(0, number), align=1, typ=_WORD)
            words = builder.insert_element(words, word, _INDEX(number))
        square = builder.bitcast(words, ir.VectorType(ir.IntType(8), 64))
        order = ir.VectorType(_INDEX, 64)([8 * (place % 8) + place // 8 for place in range(64)])
        words = builder.bitcast(builder.shuffle_vector(square, square, order), words.type)
        for number in range(8):
            builder.store(builder.extract_element(words, _INDEX(number)), line(3, number), align=1)

    return types.void(source, types.int64, types.int64, target, types.int64, types.int64), generate
