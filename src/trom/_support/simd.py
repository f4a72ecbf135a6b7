"""The two innermost loops of the interpolation, written in LLVM's vector instructions.

A loop that numba vectorises handles the end of each row number by number, and a train's rows are
short. Here one masked step does that. With plain loops a Jacobian at D = 9 takes 1.6 times as long.

Both work on a block of ROWS rows, stored in chunks of WIDTH columns: (chunk, row, column).
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from trom._support.arrays import Array
from trom._support.jit import constructor

ROWS = 4
# Wider chunks than the registers would leave too few of those for the sums.
WIDTH = 8 if "+avx512f" in binding.get_host_cpu_features().flatten() else 4

_INT32 = ir.IntType(32)
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_MASK = ir.VectorType(ir.IntType(1), WIDTH)
_ANY_ORDER = ("contract", "reassoc")


@constructor
def aligned_zeros(count: int) -> Array:
    """Zeros that begin on a cache line, so that no chunk straddles two."""
    memory = np.zeros(count + WIDTH)
    skip = -(memory.ctypes.data // 8) % WIDTH
    return memory[skip : skip + count]


@intrinsic
def weighted_rows(
    _: Any, address: Any, starts: Any, columns: Any, weights: Any, blocks: Any
) -> tuple[Any, ...]:
    """block[i] = sum_k weights[k] * memory[starts[i] + k * columns :][:columns], for ROWS starts.

    `weights` and `blocks` are tuples, whose pairs share one pass over the memory. That is the
    array of floats at `address`. The last chunk is filled up with zeros.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, starts, columns, weights, blocks = _unpack(context, builder, signature, arguments)
        memory = builder.inttoptr(address, ir.DoubleType().as_pointer())
        rows = [builder.gep(memory, [start]) for start in starts]
        with _each_chunk(builder, columns) as (column, _):
            mask = _first_lanes(builder, builder.sub(columns, column))
            sums = [_zeros(builder) for _ in blocks]
            with cgutils.for_range(builder, weights[0].nitems) as loop:
                offset = builder.add(column, builder.mul(loop.index, columns))
                chunks = [_masked_load(builder, row, offset, mask) for row in rows]
                for own, totals in zip(weights, sums, strict=True):
                    weight = _broadcast(builder, builder.load(builder.gep(own.data, [loop.index])))
                    for entries, total in zip(chunks, totals, strict=True):
                        _add_product(builder, total, weight, entries)
            for block, totals in zip(blocks, sums, strict=True):
                for row, total in enumerate(totals):
                    builder.store(builder.load(total), _chunk(builder, block, column, row), align=8)

    indices = types.UniTuple(types.intp, ROWS)
    return types.void(types.intp, indices, types.intp, weights, blocks), generate


@intrinsic
def block_product(_: Any, block: Any, vector: Any, columns: Any, out: Any) -> tuple[Any, ...]:
    """out[:ROWS] = block @ vector[:columns]. `vector` must be finite up to a whole chunk."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        block, vector, columns, out = _unpack(context, builder, signature, arguments)
        sums = _zeros(builder)
        with _each_chunk(builder, columns) as (column, _):
            factors = builder.load(_vector_at(builder, vector.data, column), align=8)
            for row, total in enumerate(sums):
                entries = builder.load(_chunk(builder, block, column, row), align=8)
                _add_product(builder, total, factors, entries)
        # Each round adds neighbouring lanes, so that the four sums end up side by side.
        a, b, c, d = map(builder.load, sums)
        result = _add_lanes(builder, _add_lanes(builder, a, b), _add_lanes(builder, c, d))
        if WIDTH > ROWS:
            result = _add_lanes(builder, result, result, ROWS)
        builder.store(result, builder.bitcast(out.data, result.type.as_pointer()), align=8)

    return types.void(block, vector, types.intp, out), generate


def _unpack(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with tuples as lists and arrays as structures with `data` and `nitems`."""

    def unpacked(kind: Any, value: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            return list(map(unpacked, kind, cgutils.unpack_tuple(builder, value)))
        if isinstance(kind, types.Array):
            return context.make_array(kind)(context, builder, value)
        return value

    return list(map(unpacked, signature.args, arguments))


def _each_chunk(builder: Any, columns: Any) -> Any:
    return cgutils.for_range_slice(builder, columns.type(0), columns, columns.type(WIDTH))


def _zeros(builder: Any) -> list[Any]:
    """A vector variable for each row."""
    return [cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in range(ROWS)]


def _vector_at(builder: Any, pointer: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [offset]), _VECTOR.as_pointer())


def _chunk(builder: Any, block: Any, column: Any, row: int) -> Any:
    offset = builder.add(builder.mul(column, column.type(ROWS)), column.type(row * WIDTH))
    return _vector_at(builder, block.data, offset)


def _first_lanes(builder: Any, count: Any) -> Any:
    """The mask of the first `count` lanes."""
    lanes = ir.VectorType(count.type, WIDTH)(list(range(WIDTH)))
    return builder.icmp_signed("<", lanes, _broadcast(builder, count))


def _masked_load(builder: Any, row: Any, offset: Any, mask: Any) -> Any:
    """Lanes outside the mask are 0, and their memory is not read."""
    pointer = _vector_at(builder, row, offset)
    kind = ir.FunctionType(_VECTOR, [pointer.type, _INT32, _MASK, _VECTOR])
    load = cgutils.get_or_insert_function(builder.module, kind, f"llvm.masked.load.v{WIDTH}f64.p0")
    return builder.call(load, [pointer, _INT32(8), mask, _VECTOR(None)])


def _broadcast(builder: Any, number: Any) -> Any:
    blank = ir.VectorType(number.type, WIDTH)(ir.Undefined)
    first = builder.insert_element(blank, number, _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, WIDTH)(None))


def _add_product(builder: Any, total: Any, left: Any, right: Any) -> None:
    product = builder.fmul(left, right, flags=_ANY_ORDER)
    builder.store(builder.fadd(builder.load(total), product, flags=_ANY_ORDER), total)


def _add_lanes(builder: Any, left: Any, right: Any, count: int = WIDTH) -> Any:
    """The first `count` sums of neighbouring lanes in `left`, followed by `right`."""
    lanes = ir.VectorType(_INT32, count)
    even = builder.shuffle_vector(left, right, lanes(list(range(0, 2 * count, 2))))
    odd = builder.shuffle_vector(left, right, lanes(list(range(1, 2 * count, 2))))
    return builder.fadd(even, odd)
