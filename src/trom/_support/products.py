"""Inner products for kernels. Rows of a core are short, so the start and end of a loop are most of its time."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from trom._support.arrays import Array
from trom._support.jit import inlined

WIDTH = 8  # LLVM splits the vectors where registers are narrower
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
MASK = ir.VectorType(ir.IntType(1), WIDTH)
_INT32 = ir.IntType(32)
ANY_ORDER = ("contract", "reassoc")


@inlined
def dot(left: Array, right: Array) -> float:
    return _products(left, (0,), right, len(left))[0]


@inlined
def four_products(matrix: Array, row: int, column: int, vector: Array, length: int, out: Array) -> None:
    """out[i] = matrix[i, column:] @ vector[:length] for up to four i from `row` on."""
    last, step = len(matrix) - 1, matrix.shape[1]
    i, j, k = min(row + 1, last), min(row + 2, last), min(row + 3, last)
    starts = row * step + column, i * step + column, j * step + column, k * step + column
    out[row], out[i], out[j], out[k] = _products(matrix, starts, vector, length)


@intrinsic
def _products(_: Any, matrix: Any, starts: Any, vector: Any, length: Any) -> Any:
    """matrix.flat[start : start + length] @ vector[:length] for each start, unchecked, on C-ordered arrays.

    One masked step takes what whole vectors leave over, where the compiler would go on number by number.
    """
    if not (matrix.layout == vector.layout == "C" and matrix.dtype == vector.dtype == types.float64):
        return None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = context.make_array(matrix)(context, builder, arguments[0]).data
        rows = [builder.gep(first, [start]) for start in cgutils.unpack_tuple(builder, arguments[1])]
        shared, count = context.make_array(vector)(context, builder, arguments[2]).data, arguments[3]
        sums = [cgutils.alloca_once_value(builder, VECTOR(None)) for _ in rows]

        def step(at: Any, mask: Any) -> None:
            right = load_masked(builder, shared, at, mask)
            for row, total in zip(rows, sums, strict=True):
                term = builder.fmul(load_masked(builder, row, at, mask), right, flags=ANY_ORDER)
                builder.store(builder.fadd(builder.load(total), term, flags=ANY_ORDER), total)

        whole = builder.and_(count, count.type(-WIDTH))
        with cgutils.for_range_slice(builder, count.type(0), whole, count.type(WIDTH)) as (at, _):
            step(at, MASK([1] * WIDTH))
        bits = builder.sub(builder.shl(count.type(1), builder.sub(count, whole)), count.type(1))
        step(whole, builder.bitcast(builder.trunc(bits, ir.IntType(WIDTH)), MASK))
        return context.make_tuple(builder, signature.return_type, [_sum(builder, builder.load(s)) for s in sums])

    count = len(starts)
    return types.UniTuple(types.float64, count)(matrix, types.UniTuple(types.intp, count), vector, types.intp), emit


def load_masked(builder: Any, first: Any, at: Any, mask: Any) -> Any:
    """Lanes outside the mask are 0, and their memory is not read."""
    address = builder.bitcast(builder.gep(first, [at]), VECTOR.as_pointer())
    kind = ir.FunctionType(VECTOR, [address.type, _INT32, MASK, VECTOR])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.masked.load.v{WIDTH}f64.p0")
    return builder.call(function, [address, _INT32(8), mask, VECTOR(None)])


def _sum(builder: Any, vector: Any) -> Any:
    kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), VECTOR])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fadd.v{WIDTH}f64")
    return builder.call(function, [ir.DoubleType()(-0.0), vector], fastmath=ANY_ORDER)
