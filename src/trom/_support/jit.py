"""Compile kernels with numba and cache them on disk, safely."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from enum import Enum
from functools import cache, wraps
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import binding
from numba.extending import overload_method, register_jitable

from trom._support.compiler import CalleeCompiler, KernelCompiler, UncachedCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# A function inherits the options that it does not set from whichever caller is compiled first.
_DEFAULTS = {"error_model": "numpy", "fastmath": False, "forceinline": False}
_KERNEL = {"_nrt": True, "nogil": True, "no_cfunc_wrapper": True, "pipeline_class": KernelCompiler}
_CALLEE = {
    # Code that allocates nothing needs no reference counts, and passing an array on is then free.
    "_nrt": False,
    # A wrapper for Python takes most of the time to compile a function with many arguments.
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "nogil": False,
    "pipeline_class": CalleeCompiler,
}
# Sums vectorise only if the compiler may reorder them.
_ANY_ORDER = {"contract", "reassoc"}

_generic_functions: set[Callable[..., Any]] = set()
_method_names: set[str] = set()


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """`numba.njit` with a disk cache, numpy's arithmetic errors and no interpreter lock.

    numba notices edits only in a kernel's own file, and jobs on unlike processors race for the same
    cache entry. So the entry's name carries a digest of the processor, of the compiler's options,
    of the files that the kernel calls into, and of the constants that it imports.
    """
    if function is None:
        return lambda later: kernel(later, **options)
    options = _DEFAULTS | _KERNEL | options
    function.__qualname__ += f"_{_digest(function.__module__)}"
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        if options["pipeline_class"] is KernelCompiler:
            options["pipeline_class"] = UncachedCompiler
        return numba.njit(**options)(function)


# Kernels that allocate nothing.
routine = kernel(_nrt=False)
fast_routine = kernel(_nrt=False, fastmath=_ANY_ORDER)
inlined = kernel(_nrt=False, forceinline=True)

# The same for code that only other kernels call. Helpers are inlined. Subroutines are not, and
# are cached, so that the kernels of a later process can share them.
_INTERNAL = _DEFAULTS | _CALLEE
subroutine = kernel(**_CALLEE)
fast_subroutine = kernel(**_CALLEE, fastmath=_ANY_ORDER)
helper = numba.njit(**_INTERNAL | {"forceinline": True})
fast_helper = numba.njit(**_INTERNAL | {"forceinline": True, "fastmath": _ANY_ORDER})
# A helper that returns arrays must count references, or its caller would free them too soon.
constructor = numba.njit(**_INTERNAL | {"forceinline": True, "_nrt": True})


def generic(function: Function) -> Function:
    """Leave a function plain Python, which takes any objects, but let kernels call it too."""
    _generic_functions.add(function)
    return register_jitable(**_INTERNAL)(function)


def compiled_method(method: Function) -> Function:
    """Let kernels call this method of a named tuple."""
    name = method.__name__

    @wraps(method)
    def implementation(record: Any, *arguments: Any) -> Any:
        return getattr(record.instance_class, name, None)

    if name not in _method_names:  # One registration serves every class with such a method.
        _method_names.add(name)
        register = overload_method(
            numba.types.BaseNamedTuple, name, jit_options=_INTERNAL, strict=False
        )
        register(implementation)
    return method


@cache
def _digest(module_name: str) -> str:
    """Of all that the machine code of a module's kernels depends on, but for the module's file."""
    digest = hashlib.sha256(binding.get_host_cpu_name().encode())
    for path in (__file__, inspect.getfile(KernelCompiler)):
        digest.update(Path(path).read_bytes())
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
    is_generic = isinstance(value, FunctionType) and value in _generic_functions
    is_record = isinstance(value, type) and issubclass(value, tuple | Enum)
    return getattr(value, "__module__", "") if is_compiled or is_generic or is_record else ""
