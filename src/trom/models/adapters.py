"""Solvers outside Python. Users import them from `trom.models`, and they live in `runners`."""

from trom.runners.program import Program
from trom.runners.umbridge import UMBridge

__all__ = ["Program", "UMBridge"]
