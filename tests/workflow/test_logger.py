"""What `make` shows of a run."""

import fcntl
import os
import pty
import re
import shutil
import struct
import subprocess
import termios
from contextlib import suppress

import pytest

LOG = "logs/run.log"
OPTIONS = "--cores", "1", "--logger", "trom", "--logger-trom-log", LOG
RULES = """
rule many:
    input: expand("marks/{number}", number=range(29))
rule mark:
    output: touch("marks/{number}")
rule broken:
    log: "broken.log"
    shell: "(seq 100; echo the mesh is inside out) > {log}; exit 1"
rule flaky:
    shell: "test -e tried || {{ touch tried; exit 1; }}"
"""


@pytest.fixture
def toy(project):
    (project.folder / "Snakefile").write_text(RULES)
    # Snakemake announces a profile before any logger exists.
    shutil.rmtree(project.folder / "profiles")
    return project


def test_a_line_for_each_tenth_and_the_rest_in_the_log(toy):
    assert "rule mark:" in toy.run(*OPTIONS, "--dry-run")
    first, *progress = toy.run(*OPTIONS).splitlines()
    assert first == f"Jobs to run: 30. Log: {LOG}"
    assert [line.partition(" after ")[0] for line in progress] == [
        f"{n} of 30 jobs done" for n in range(3, 31, 3)
    ]
    (again,) = toy.run(*OPTIONS).splitlines()
    assert again.startswith("Nothing to be done")
    assert (toy.folder / LOG).read_text().count("rule mark:") == 29


def test_a_bar_on_a_terminal(toy):
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    shown = b""
    with subprocess.Popen(
        toy.command(*OPTIONS), cwd=toy.folder, stdout=terminal, stderr=terminal
    ) as run:
        os.close(terminal)
        with suppress(OSError):  # how Linux says that the other end has closed
            for chunk in iter(lambda: os.read(screen, 4096), b""):
                shown += chunk
    os.close(screen)
    assert run.returncode == 0
    assert shown.count(b"\n") == 2
    assert re.search(rb"\r30 of 30 jobs \|\S+\| ", shown)


@pytest.mark.parametrize("quiet", [[], ["--quiet", "all"]])
def test_a_failure_shows_its_cause_and_both_logs_once(toy, quiet):
    output = toy.run("broken", *OPTIONS, *quiet, succeeds=False)
    assert output.count("A job of the rule broken failed.\nIts log broken.log ends:\n    90\n") == 1
    assert "    100\n    the mesh is inside out\n" in output
    assert output.endswith(f"The run failed. Log: {LOG}\n")


def test_a_run_that_a_retry_saves_has_not_failed(toy):
    output = toy.run("flaky", *OPTIONS, "--retries", "1")
    assert "A job of the rule flaky failed." in output
    assert "The run failed" not in output


def test_an_error_before_any_job_is_shown(project):
    output = project.run(*OPTIONS, "--config", "toll=1e-3", succeeds=False)
    assert "config toll: unknown key; did you mean 'tol'?" in output
