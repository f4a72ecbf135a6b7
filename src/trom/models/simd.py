"""A number type for compiled code that holds LANES doubles, one for each point of a group.

It lowers to LLVM's generic vector type: one register with AVX-512 or AVX2, two with NEON. Sparse
indexing keeps the compiler from finding this form by itself. Arrays of it are C-ordered, with
LANES as their last axis.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from trom._support.arrays import Array

LANES = 8 if binding.get_host_cpu_features().get("avx512f") else 4

Lanes = Any  # the number type, in annotations

_CACHE_LINE = 64
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INT32 = ir.IntType(32)


def lane_zeros(*shape: int) -> Array:
    """Zeros of shape (*shape, LANES), placed so that no vector straddles two cache lines."""
    size = math.prod(shape) * LANES
    memory = np.zeros(size + _CACHE_LINE // 8)
    skip = -memory.ctypes.data % _CACHE_LINE // 8
    return memory[skip : skip + size].reshape(*shape, LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    if signature.args[0].ndim > 1:
        data = builder.bitcast(data, _VECTOR.as_pointer())
    return builder.gep(data, [index])


def _broadcast(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), number, _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, LANES)(None))


def _in_any_lane(builder: Any, mask: Any) -> Any:
    bits = ir.IntType(LANES)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Vector number `index` of `array`, unchecked. A 1-D array gives its number to all lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = builder.load(_address(context, builder, signature, arguments), align=8)
        return value if array.ndim > 1 else _broadcast(builder, value)

    return _lanes(array, index), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Overwrite vector number `index` of `array`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, index, _lanes), emit


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """`number` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _broadcast(builder, arguments[0])

    return _lanes(types.float64), emit


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    """The root in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64")
        return builder.call(function, arguments)

    return _lanes(_lanes), emit


@intrinsic
def where_less(_: Any, left: Any, right: Any, value: Any) -> Any:
    """`value` in the lanes where left < right, and 0 in the others."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        is_less = builder.fcmp_ordered("<", arguments[0], arguments[1])
        return builder.select(is_less, arguments[2], _VECTOR(None))

    return _lanes(_lanes, _lanes, _lanes), emit


@intrinsic
def any_less(_: Any, left: Any, right: Any) -> Any:
    """Whether left < right in some lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _in_any_lane(builder, builder.fcmp_ordered("<", *arguments))

    return types.boolean(_lanes, _lanes), emit


@intrinsic
def differ(_: Any, left: Any, right: Any) -> Any:
    """Whether left != right in some lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _in_any_lane(builder, builder.fcmp_unordered("!=", *arguments))

    return types.boolean(_lanes, _lanes), emit


def _define(operations: tuple[Any, ...], instruction: str) -> None:
    """Give Python's `operations` on two vectors the meaning of an LLVM instruction."""

    def result_type(left: Any, right: Any) -> Any:
        return _lanes if left == right == _lanes else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # The flag allows fused multiply-add.
        return getattr(builder, instruction)(*arguments, flags=["contract"])

    for operation in operations:
        type_callable(operation)(lambda context: result_type)
        lower_builtin(operation, _LanesType, _LanesType)(emit)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv, operator.itruediv), "fdiv")
