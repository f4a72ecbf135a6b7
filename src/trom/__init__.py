"""Tensor-train surrogates of simulators, and parameter estimation on them.

Names are imported on first use, since numba and scipy take a second that most workflow jobs would
pay for nothing. `__init__.pyi` lists them.
"""

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# `from trom import *` must not replace a user's own `problem` or `errors`.
__all__ = [name for name in __all__ if name not in ("errors", "models", "problem", "tt")]
