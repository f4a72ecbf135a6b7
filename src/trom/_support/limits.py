"""Refuse early what cannot fit in memory or on disk."""

import os
import shutil
import tempfile

import psutil

from trom.errors import LimitError


def require_memory(size: float, what: str, advice: str) -> None:
    """Raise if `size` bytes are more than three quarters of this machine's memory."""
    limit = 0.75 * psutil.virtual_memory().total
    if size > limit:
        raise LimitError(f"{what} needs {size / 1e9:,.1f} GB, above the limit of {limit / 1e9:,.1f} GB; {advice}")


def require_disk(size: float, folder: str | os.PathLike[str] | None, what: str, advice: str) -> None:
    """Raise if `size` bytes are more than is free in `folder`, or in the temporary one."""
    folder = folder or tempfile.gettempdir()
    if size > (free := shutil.disk_usage(folder).free):
        raise LimitError(f"{what} need {size / 1e9:,.1f} GB, and {folder} has {free / 1e9:,.1f} GB free; {advice}")
