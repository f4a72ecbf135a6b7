"""Where results come from: the code, the packages, the machine, and what the jobs cost."""

import os
import platform
import re
import subprocess
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import psutil

from workflow.plan import ROOT

_PACKAGES = ("trom", "snakemake", "numpy", "scipy", "numba", "pandas", "matplotlib")


def commit() -> str:
    command = ["git", "-C", str(ROOT), "describe", "--always", "--abbrev=12", "--dirty= with local changes"]
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown: not a git checkout"


def versions() -> str:
    return ", ".join([f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in _PACKAGES)])


def hardware() -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    processor = named[1] if named else platform.processor() or platform.machine()
    return f"{processor}, {os.cpu_count()} cores, {psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}"


def costs(folder: Path) -> pd.DataFrame:
    """Jobs, minutes of wall time on a core each, and peak memory for each stage, from Snakemake's benchmark files."""
    jobs = pd.concat(
        pd.read_csv(file, sep="\t", usecols=["s", "max_rss"], na_values="-").assign(
            stage=file.relative_to(folder).parts[0].removesuffix(".tsv")
        )
        for file in sorted(folder.rglob("*.tsv"))
    )
    jobs["stage"] = jobs.stage.replace({"scratch": "snapshots", "compress_unsaved": "compress"})
    stages = pd.concat([jobs, jobs.assign(stage="all")]).groupby("stage")
    frame = stages.agg(jobs=("s", "size"), minutes=("s", lambda seconds: seconds.sum() / 60), memory=("max_rss", "max"))
    return frame.sort_values("minutes", ascending=False).reset_index()
