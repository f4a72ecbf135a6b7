"""Where a result comes from. Each job leaves a record beside its log: the code, the machine, and what it cost."""

import json
import os
import platform
import re
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil

from trom._support.atomic import atomic_path

_ROOT = Path(__file__).parents[2]
_PACKAGES = ("trom", "snakemake", "numpy", "scipy", "numba", "pandas", "matplotlib")


def record_path(log: str | Path) -> Path:
    return Path(log).with_suffix(".json")


@contextmanager
def recorded(rule: str, log: str) -> Iterator[dict[str, Any]]:
    """The job may add facts to its record. One that fails leaves none, not even that of an earlier run."""
    record_path(log).unlink(missing_ok=True)
    record: dict[str, Any] = {"rule": rule, **checkout(_ROOT), "machine": hardware(), "versions": versions()}
    yield record
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    record |= {"processor_seconds": time.process_time(), "peak_mb": peak}
    with atomic_path(record_path(log)) as partial:
        partial.write_text(json.dumps(record, indent=1), encoding="utf-8")


def checkout(root: Path) -> dict[str, str]:
    """The commit, and whether the tree is as that commit has it. Results do not count, as runs write them."""
    unknown = {"commit": "unknown", "tree": "not a git checkout"}
    if not (root / ".git").exists():  # or git would describe a repository further up
        return unknown
    status = "status", "--porcelain=v2", "--branch", "--untracked-files=normal", "--", ".", ":!results"
    try:
        output = subprocess.check_output(["git", "--no-optional-locks", "-C", root, *status], stderr=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError):
        return unknown
    lines = output.decode(errors="replace").splitlines()
    commit = next(line.split()[-1] for line in lines if line.startswith("# branch.oid"))
    return {"commit": commit[:12], "tree": "clean" if all(line.startswith("#") for line in lines) else "changed"}


def versions() -> str:
    return ", ".join([f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in _PACKAGES)])


def hardware() -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    processor = named[1] if named else platform.processor() or platform.machine()
    return f"{processor}, {os.cpu_count()} cores, {psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}"
