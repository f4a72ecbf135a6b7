"""A kernel is compiled again when something that it imports has changed."""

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
