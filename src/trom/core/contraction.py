"""The innermost loop of the interpolation, in vector instructions: four rows of a core under its stencil.

Ranks are often near ten, where a compiler's own vector loops spend most of their time on starting and ending.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from trom._support.products import ANY_ORDER, MASK, VECTOR, WIDTH, load_masked

ROWS, WIDTH = 4, WIDTH

_DOUBLES = ir.DoubleType().as_pointer()


@intrinsic
def matrix_at(_: Any, address: Any, shape: Any) -> Any:
    """The matrix at an address. numba's own `carray` needs the reference counts that these kernels do without."""
    core = types.Array(types.float64, 2, "C")

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, size = context.make_array(core)(context, builder), context.get_constant(types.intp, 8)
        extents = cgutils.unpack_tuple(builder, arguments[1])
        strides = [builder.mul(extents[1], size), size]
        data = builder.inttoptr(arguments[0], array.data.type)
        context.populate_array(array, data=data, shape=extents, strides=strides, itemsize=size, meminfo=None)
        return array._getvalue()

    return core(address, shape), emit


@intrinsic
def blend(_: Any, address: Any, starts: Any, inner: Any, size: Any, weights: Any, out: Any) -> Any:
    """out[i, :inner] = sum over s < size of weights[s] * core[starts[i] + s * inner :][:inner], for four rows i.

    `core` is the memory at `address`. `out` is stored in chunks, (chunk, row, lane), and filled up with zeros.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        core, (inner, size) = builder.inttoptr(arguments[0], _DOUBLES), arguments[2:4]
        factors, target = (context.make_array(signature.args[k])(context, builder, arguments[k]).data for k in (4, 5))
        rows = [builder.gep(core, [start]) for start in cgutils.unpack_tuple(builder, arguments[1])]
        sums = [cgutils.alloca_once(builder, VECTOR) for _ in rows]
        with cgutils.for_range_slice(builder, inner.type(0), inner, inner.type(WIDTH)) as (at, _):
            mask = _lanes_below(builder, builder.sub(inner, at))
            for total in sums:
                builder.store(VECTOR(None), total)
            with cgutils.for_range(builder, size) as node:
                weight = _splat(builder, builder.load(builder.gep(factors, [node.index])))
                offset = builder.add(at, builder.mul(node.index, inner))
                for row, total in zip(rows, sums, strict=True):
                    _add_product(builder, total, weight, load_masked(builder, row, offset, mask))
            for number, total in enumerate(sums):
                builder.store(builder.load(total), _chunk(builder, target, at, number), align=8)

    whole = types.intp
    return types.void(whole, types.UniTuple(whole, ROWS), whole, whole, weights, out), emit


@intrinsic
def apply(_: Any, blended: Any, vector: Any, inner: Any, out: Any, row: Any) -> Any:
    """out[row : row + 4] = the four rows from `blend` times vector[:inner]. `vector` is finite up to a whole chunk."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows, factors, target = (
            context.make_array(signature.args[k])(context, builder, arguments[k]).data for k in (0, 1, 3)
        )
        inner, sums = arguments[2], [cgutils.alloca_once(builder, VECTOR) for _ in range(ROWS)]
        for total in sums:
            builder.store(VECTOR(None), total)
        with cgutils.for_range_slice(builder, inner.type(0), inner, inner.type(WIDTH)) as (at, _):
            right = builder.load(builder.bitcast(builder.gep(factors, [at]), VECTOR.as_pointer()), align=8)
            for number, total in enumerate(sums):
                _add_product(builder, total, right, builder.load(_chunk(builder, rows, at, number), align=8))
        # Each round adds neighbouring lanes of two vectors, so that the four sums end up side by side.
        a, b, c, d = map(builder.load, sums)
        both = _add_pairs(builder, _add_pairs(builder, a, b), _add_pairs(builder, c, d))
        result = _add_pairs(builder, both, both, ROWS)
        place = builder.bitcast(builder.gep(target, [arguments[4]]), result.type.as_pointer())
        builder.store(result, place, align=8)

    return types.void(blended, vector, types.intp, out, types.intp), emit


def _chunk(builder: Any, first: Any, at: Any, row: int) -> Any:
    offset = builder.add(builder.mul(at, at.type(ROWS)), at.type(row * WIDTH))
    return builder.bitcast(builder.gep(first, [offset]), VECTOR.as_pointer())


def _add_product(builder: Any, total: Any, left: Any, right: Any) -> None:
    product = builder.fmul(left, right, flags=ANY_ORDER)
    builder.store(builder.fadd(builder.load(total), product, flags=ANY_ORDER), total)


def _add_pairs(builder: Any, left: Any, right: Any, count: int = WIDTH) -> Any:
    lanes = ir.VectorType(ir.IntType(32), count)
    even, odd = (builder.shuffle_vector(left, right, lanes(list(range(k, 2 * count, 2)))) for k in (0, 1))
    return builder.fadd(even, odd)


def _splat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _lanes_below(builder: Any, count: Any) -> Any:
    count = builder.select(builder.icmp_signed("<", count, count.type(WIDTH)), count, count.type(WIDTH))
    bits = builder.sub(builder.shl(count.type(1), count), count.type(1))
    return builder.bitcast(builder.trunc(bits, ir.IntType(WIDTH)), MASK)
