"""A copy of the workflow to run and to edit."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[1]


class Project:
    def __init__(self, folder):
        self.folder = folder
        for name in ("workflow", "config", "profiles", "src", "examples"):
            shutil.copytree(
                ROOT / name,
                folder / name,
                ignore=shutil.ignore_patterns("__pycache__", "*.samples"),
            )
        shutil.copytree(
            ROOT / "benchmarks",
            folder / "benchmarks",
            ignore=shutil.ignore_patterns("*.py", "*.pyc"),
        )
        shutil.copy(ROOT / "Snakefile", folder)
        # The jobs run this checkout's library, whose compiled kernels are cached. The copy only
        # triggers reruns.
        self.environment = {
            name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"
        }

    def command(self, *arguments):
        return [sys.executable, "-m", "snakemake", *arguments]

    def run(self, *arguments, succeeds=True):
        done = subprocess.run(
            self.command(*arguments),
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            text=True,
            check=False,
        )
        output = done.stdout + done.stderr
        assert (done.returncode == 0) == succeeds, output[-5000:]
        return output

    def pending(self, *config):
        """The rules that a run would execute, and the files that they would write."""
        output = self.run("--dry-run", "--config", *config)
        outputs = ", ".join(re.findall(r"^    output: (.*)", output, re.MULTILINE))
        return set(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE)), outputs

    @contextmanager
    def edited(self, name):
        path = self.folder / name
        before = path.read_text()
        times = path.stat()
        path.write_text(before + "# an edit\n")
        yield
        path.write_text(before)
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
