"""Compile kernels with numba and cache them on disk, safely."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """`numba.njit` with a disk cache, numpy's arithmetic errors and no interpreter lock.

    numba notices edits only in a kernel's own file, and jobs on unlike processors race for the same cache
    entry. So the entry's name carries a digest of the processor and of the files the kernel calls into.
    """
    if function is None:
        return lambda later: kernel(later, **options)
    options = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True, **options}
    function.__qualname__ += f"_{_digest(function.__module__)}"
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        return numba.njit(**options)(function)


# For code that allocates nothing. Without reference counts, passing an array on is free.
routine = kernel(_nrt=False)
# The same, free to reorder sums so that they vectorise.
fast_routine = kernel(_nrt=False, fastmath={"contract", "reassoc"})
# A routine that is inlined into the kernels that call it.
inlined = kernel(_nrt=False, forceinline=True)
# The same, callable only from kernels, which saves compiling a wrapper for Python.
helper = numba.njit(_nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy")


@cache
def _digest(module_name: str) -> str:
    digest = hashlib.sha256(binding.get_host_cpu_name().encode())
    for name in sorted(_modules_with_callees(module_name, set())):
        digest.update(Path(inspect.getfile(sys.modules[name])).read_bytes())
    return digest.hexdigest()[:10]


def _modules_with_callees(module_name: str, found: set[str]) -> set[str]:
    """The modules from which `module_name` imports kernels or their named tuples, directly or not."""
    for value in list(vars(sys.modules[module_name]).values()):
        if type(value).__module__.startswith("numba.") or (isinstance(value, type) and issubclass(value, tuple)):
            home = getattr(value, "__module__", "")
            if home.startswith("trom.") and home not in found:
                found.add(home)
                _modules_with_callees(home, found)
    return found
