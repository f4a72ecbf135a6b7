"""Kernels are compiled when they must be and only then, and a line says so."""

import os
import subprocess
import sys

import pytest

KERNELS = """
from trom._support.jit import kernel
{statement}

@kernel
def tolerance():
    return {expression}
"""
CALLEE = """
from trom._support.jit import kernel
from package.constants import TOLERANCE

@kernel
def callee():
    return TOLERANCE
"""


@pytest.mark.parametrize(
    ("statement", "expression"),
    [
        ("from package.constants import TOLERANCE", "TOLERANCE"),
        ("from package import constants", "constants.TOLERANCE"),
        ("from package.callee import callee", "callee()"),
    ],
)
def test_an_edited_constant_in_another_module_reaches_the_kernel(tmp_path, statement, expression):
    package = tmp_path / "package"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "callee.py").write_text(CALLEE)
    (package / "kernels.py").write_text(KERNELS.format(statement=statement, expression=expression))
    program = "from package.kernels import tolerance; print(tolerance())"
    for value in (0.5, 0.25):
        (package / "constants.py").write_text(f"TOLERANCE = {value}")
        printed = subprocess.check_output([sys.executable, "-B", "-c", program], cwd=tmp_path)
        assert float(printed) == value


TWO_KERNELS = """
from trom._support.jit import helper, kernel, subroutine

@helper
def divide(x, y):
    return x / y

@subroutine
def half(x):
    if x < 0:
        raise ValueError("negative")
    return divide(x, 2.0)

@kernel
def quarter(x):
    return half(half(x))

@kernel
def double(x):
    return 4 * half(x)
"""
BOTH = "from two import *; assert (quarter(1.0), double(1.0)) == (0.25, 2.0)"
SHARING = """
from two import *
assert double(1.0) == 2.0
assert half.stats.cache_hits and not divide.signatures
try:
    double(-1.0)
except ValueError as error:
    assert str(error) == "negative"
else:
    raise AssertionError
"""


def run_kernels(folder, program=BOTH):
    """The lines that a new process writes to stderr."""
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    environment["NUMBA_CACHE_DIR"] = str(folder / "cache")
    command = [sys.executable, "-B", "-c", program]
    run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stderr.splitlines()


def test_only_a_run_that_compiles_says_so(tmp_path):
    (tmp_path / "two.py").write_text(TWO_KERNELS)
    (notice,) = run_kernels(tmp_path)
    assert "once" in notice
    assert run_kernels(tmp_path) == []


def test_without_a_folder_for_the_cache_the_notice_names_the_remedy(tmp_path):
    (tmp_path / "two.py").write_text(TWO_KERNELS)
    nowhere = "from numba.core import caching; caching.CacheImpl._locator_classes = []"
    (notice,) = run_kernels(tmp_path, f"{nowhere}; {BOTH}")
    assert "once" not in notice
    assert "NUMBA_CACHE_DIR" in notice


def test_a_later_process_links_a_cached_subroutine_into_a_new_kernel(tmp_path):
    (tmp_path / "two.py").write_text(TWO_KERNELS)
    run_kernels(tmp_path, "from two import *; quarter(1.0)")
    run_kernels(tmp_path, SHARING)
