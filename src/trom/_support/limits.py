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
    """The bytes that this process may use: the machine's, or the least limit of its cgroups."""
    limits = [psutil.virtual_memory().total]
    groups = system / "proc/self/cgroup"
    for line in groups.read_text().splitlines() if groups.exists() else ():
        _, controllers, group = line.split(":", 2)
        if not controllers:  # cgroup v2
            top = system / "sys/fs/cgroup"
            name = "memory.max"
        elif "memory" in controllers.split(","):
            top = system / "sys/fs/cgroup/memory"
            name = "memory.limit_in_bytes"
        else:
            continue
        for folder in (Path(group), *Path(group).parents):
            with suppress(OSError, ValueError):  # no such file, or "max"
                limits.append(int((top / folder.relative_to("/") / name).read_text()))
    return min(limits)


def require_memory(size: float, what: str, advice: str, share: float = 0.75) -> None:
    """Raise if `size` bytes are more than this share of the memory that we may use."""
    limit = share * memory_limit()
    if size > limit:
        raise LimitError(f"{what} needs {_gb(size)}, above the limit of {_gb(limit)}; {advice}")


def require_disk(
    size: float, folder: str | os.PathLike[str] | None, what: str, advice: str
) -> None:
    """Raise if `size` bytes are more than is free in `folder`, or in the temporary one."""
    folder = folder or tempfile.gettempdir()
    free = shutil.disk_usage(folder).free
    if size > free:
        raise LimitError(f"{what} need {_gb(size)}, and {folder} has {_gb(free)} free; {advice}")


def _gb(size: float) -> str:
    return f"{size / 1e9:,.1f} GB"
