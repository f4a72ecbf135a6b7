"""Compile kernels with numba and cache them on disk, safely."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from enum import Enum
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from llvmlite import binding


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """`numba.njit` with a disk cache, numpy's arithmetic errors and no interpreter lock.

    numba notices edits only in a kernel's own file, and jobs on unlike processors race for the same
    cache entry. So the entry's name carries a digest of the processor, of the files that the kernel
    calls into, and of the constants that it imports.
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
    """Of all that the machine code of a module's kernels depends on, but for the module's file."""
    digest = hashlib.sha256(binding.get_host_cpu_name().encode())
    # The module is still being imported, so these are the constants that it took from others.
    digest.update(_constants(module_name))
    for name in sorted(_dependencies(module_name, set()) - {module_name}):
        digest.update(Path(inspect.getfile(sys.modules[name])).read_bytes())
        digest.update(_constants(name))
    return digest.hexdigest()[:10]


def _constants(module_name: str) -> bytes:
    """The values of a module's globals that numba would freeze into machine code."""
    parts = []
    for name, value in vars(sys.modules[module_name]).items():
        if isinstance(value, np.ndarray):
            parts.append((name, value.dtype, value.tolist()))
        elif _is_literal(value) and not name.startswith("__"):
            parts.append((name, type(value), value))
    return repr(parts).encode()


def _is_literal(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_literal, value))
    return isinstance(value, int | float | str | np.generic | np.dtype)


def _dependencies(module_name: str, found: set[str]) -> set[str]:
    """The package's modules whose code a module's kernels can reach, directly or not."""
    package = module_name.partition(".")[0]
    for value in list(vars(sys.modules[module_name]).values()):
        home = _home(value)
        if home.startswith(f"{package}.") and home not in found:
            found.add(home)
            _dependencies(home, found)
    return found


def _home(value: Any) -> str:
    """The module that defines a kernel, a named tuple or an enumeration; a module's own name."""
    if isinstance(value, ModuleType):
        return value.__name__
    is_compiled = type(value).__module__.startswith("numba.")
    is_record = isinstance(value, type) and issubclass(value, tuple | Enum)
    return getattr(value, "__module__", "") if is_compiled or is_record else ""
