"""numba's compiler, made to say when it runs and to do less needless work.

numba optimises each function together with all that it calls, and makes machine code of the lot.
So a helper five calls deep is compiled six times. Here a function that Python cannot call stays in
LLVM's intermediate form (IR), and becomes machine code only as part of a kernel.
"""

import gc
import logging
import sys
from functools import cache
from typing import Any

import numba
from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# The libraries below override numba's private methods. Other releases compile in their own way.
_IS_KNOWN_NUMBA = (0, 62) <= numba.version_info.short <= (0, 68)


class _CalleeLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """The kernel that links this code optimises it."""

    def _finalize_final_module(self) -> None:
        """Set the IR aside for callers, and emit only the variables that numba will look up."""
        self._finalized = True
        variables = self._get_module_for_linking().global_variables
        environments = [str(each) for each in variables if "NumbaEnv" in each.name]
        self._final_module = binding.parse_assembly("\n".join(environments))
        super()._finalize_final_module()


class _KernelLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Make the callees private, so that LLVM may drop the many arguments that they ignore."""
        for function in self._final_module.functions:
            is_callee = function.linkage == binding.Linkage.linkonce_odr
            if is_callee and function.name.startswith("_ZN"):  # numba's runtime keeps its names
                function.linkage = binding.Linkage.internal
        super()._optimize_final_module()


class CalleeCompiler(Compiler):
    """For a function that only compiled code calls."""

    library_class: type = _CalleeLibrary

    def compile_extra(self, function: Any) -> Any:
        if _IS_KNOWN_NUMBA:
            codegen = self.state.targetctx.codegen()
            self.state.library = self.library_class(codegen, function.__qualname__)
            self.state.library.enable_object_caching()
        return super().compile_extra(function)


class KernelCompiler(CalleeCompiler):
    """For a function that Python calls. numba makes one only if the cache lacks the kernel."""

    library_class = _KernelLibrary
    notice = "trom is compiling kernels for this machine. It does so once; later runs are quicker."

    def compile_extra(self, function: Any) -> Any:
        _announce(self.notice)
        was_collecting = gc.isenabled()
        gc.disable()  # Searching the compiler's many live objects takes 6% of the time.
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class UncachedCompiler(KernelCompiler):
    notice = "trom is compiling kernels. To keep them, set NUMBA_CACHE_DIR to a writable folder."


@cache  # so that a process says it once
def _announce(notice: str) -> None:
    from tqdm import tqdm

    # Unless logging is configured, this is a bare line on stderr, above any progress bar.
    with tqdm.external_write_mode(sys.stderr, nolock=True):
        logging.getLogger("trom").warning(notice)
