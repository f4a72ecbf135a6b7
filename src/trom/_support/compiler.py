"""numba's compiler, which here tells the user why the first run is slow."""

import logging
import sys
from functools import cache
from typing import Any

from numba.core.compiler import Compiler


class KernelCompiler(Compiler):
    """For a function that Python calls. numba makes one only if the cache lacks the kernel."""

    notice = "trom is compiling kernels for this machine. It does so once; later runs are quicker."

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        _announce(self.notice)


class UncachedCompiler(KernelCompiler):
    notice = "trom is compiling kernels. To keep them, set NUMBA_CACHE_DIR to a writable folder."


@cache  # so that a process says it once
def _announce(notice: str) -> None:
    from tqdm import tqdm

    # Unless logging is configured, this is a bare line on stderr, above any progress bar.
    with tqdm.external_write_mode(sys.stderr, nolock=True):
        logging.getLogger("trom").warning(notice)
