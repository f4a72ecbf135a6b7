"""Where a result comes from.

Each job leaves a record beside its log: the code, the machine, and what the job cost.
"""

import json
import os
import platform
import re
import subprocess
import threading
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
_SAMPLING_SECONDS = 0.1  # filling a gigabyte takes longer


def record_path(log: str | Path) -> Path:
    return Path(log).with_suffix(".json")


@contextmanager
def recorded(rule: str, log: str) -> Iterator[dict[str, Any]]:
    """The job may add facts to its record. One that fails has none, not even an earlier run's."""
    record_path(log).unlink(missing_ok=True)
    record: dict[str, Any] = {
        "rule": rule,
        **checkout(_ROOT),
        "machine": hardware(),
        "versions": versions(),
    }
    with _sampled_memory() as resident:
        yield record
    record["processor_seconds"] = time.process_time()
    record["peak_mb"] = max(resident) / 1e6
    with atomic_path(record_path(log)) as partial:
        partial.write_text(json.dumps(record, indent=1), encoding="utf-8")


@contextmanager
def _sampled_memory() -> Iterator[list[int]]:
    """The resident bytes, now and then. No way to ask for their peak serves on every system."""
    process = psutil.Process()
    samples = [process.memory_info().rss]
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(_SAMPLING_SECONDS):
            samples.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield samples
    finally:
        finished.set()
        samples.append(process.memory_info().rss)


def checkout(root: Path) -> dict[str, str]:
    """The commit, and whether the files outside results/ are as that commit has them."""
    unknown = {"commit": "unknown", "tree": "not a git checkout"}
    if not (root / ".git").exists():  # or git would describe a repository further up
        return unknown
    git = ["git", "--no-optional-locks", "-C", str(root)]
    status = ["status", "--porcelain=v2", "--branch", "--untracked-files=normal"]
    command = [*git, *status, "--", ".", ":!results"]
    try:
        output = subprocess.check_output(command, stderr=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError):
        return unknown
    lines = output.decode(errors="replace").splitlines()
    commit = next(line.split()[-1] for line in lines if line.startswith("# branch.oid"))
    changes = [line for line in lines if not line.startswith("#")]
    return {"commit": commit[:12], "tree": "changed" if changes else "clean"}


def versions() -> str:
    packages = [f"{name} {version(name)}" for name in _PACKAGES]
    return ", ".join([f"Python {platform.python_version()}", *packages])


def hardware() -> str:
    memory = psutil.virtual_memory().total / 2**30
    return f"{_processor()}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}"


def _processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    match = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return match[1] if match else platform.processor() or platform.machine()
