"""Refuse early what cannot fit in memory or on disk."""

import os
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from trom.errors import LimitError


@cache
def memory_limit(system: Path = Path("/")) -> int:
    """The bytes that this process may use: the machine's, or the least limit of its cgroup and of those above it."""
    limits = [psutil.virtual_memory().total]
    own, mount = system / "proc/self/cgroup", system / "sys/fs/cgroup"
    for line in own.read_text().splitlines() if own.exists() else ():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        top, name = (mount / "memory", "memory.limit_in_bytes") if controllers else (mount, "memory.max")  # v1, v2
        for folder in (Path(group), *Path(group).parents):
            with suppress(OSError, ValueError):  # no such file, or "max"
                limits.append(int((top / folder.relative_to("/") / name).read_text()))
    return min(limits)


def require_memory(size: float, what: str, advice: str, share: float = 0.75) -> None:
    """Raise if `size` bytes are more than this share of the memory that we may use."""
    limit = share * memory_limit()
    if size > limit:
        raise LimitError(f"{what} needs {size / 1e9:,.1f} GB, above the limit of {limit / 1e9:,.1f} GB; {advice}")


def require_disk(size: float, folder: str | os.PathLike[str] | None, what: str, advice: str) -> None:
    """Raise if `size` bytes are more than is free in `folder`, or in the temporary one."""
    folder = folder or tempfile.gettempdir()
    if size > (free := shutil.disk_usage(folder).free):
        raise LimitError(f"{what} need {size / 1e9:,.1f} GB, and {folder} has {free / 1e9:,.1f} GB free; {advice}")
