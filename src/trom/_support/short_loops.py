"""For kernels whose loops run only a few times, and that only other kernels call."""

from typing import Any

import numba
from numba import types
from numba.extending import intrinsic

# Such a routine needs no wrapper for Python, which for large tuples is most of the time to compile it.
internal = numba.njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy")


@intrinsic
def short_loops(_: Any) -> Any:
    """Call it first in a kernel. LLVM then keeps its loops as written, where setting up faster ones would cost more."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.function.attributes.add("optsize")

    return types.void(), emit
