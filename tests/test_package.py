"""The library as a package: its layers, and installs of it."""

import ast
import json
import os
import shutil
import subprocess
import sys
import sysconfig

import pytest
from project import ROOT

LAYERS = ["tt", "sampling", "surrogate", "data", "inverse", "problem", "cli", "__main__"]
MODELS_MAY_USE = ("trom.models", "trom.sampling", "trom.core.box", "trom.core.differences")


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def test_imports_run_one_way():
    package = ROOT / "src" / "trom"
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        layer = path.relative_to(package).parts[0].removesuffix(".py")
        for module in imports_of(path):
            top, used = [*module.split("."), ""][:2]
            assert top not in ("workflow", "snakemake", "pandas", "teneva", "benchmarks"), path
            if top != "trom" or used not in (*LAYERS, "models"):
                continue
            if layer == "models":
                assert module.startswith(MODELS_MAY_USE), path
            else:
                assert LAYERS.index(layer) >= LAYERS.index(
                    "problem" if used == "models" else used
                ), path


def test_only_the_comparison_reads_the_papers_numbers():
    readers = {
        path.name
        for path in (ROOT / "workflow").rglob("*.py")
        if "read_published" in path.read_text()
    }
    assert readers == {"tables.py", "card.py", "table.py"}


def test_the_public_names_load_no_heavy_extras():
    program = "from trom import *; from trom.models import *; import sys; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "trom.api.invert" in loaded
    assert not {"pandas", "matplotlib", "teneva", "snakemake"} & set(loaded)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    folder = tmp_path_factory.mktemp("repository")
    shutil.copytree(ROOT / "src", folder / "src", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    for step in (
        "init",
        "add .",
        "-c user.name=test -c user.email=test@example.org commit -m test",
    ):
        subprocess.run(["git", *step.split()], cwd=folder, check=True, capture_output=True)
    return folder


def run_in(folder, *command):
    """Offline: a new environment borrows the dependencies of this one, but not its trom."""
    environment = os.environ | {"PYTHONPATH": sysconfig.get_path("purelib")}
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def install(target, folder):
    """Install into a new environment `folder`/env, and return the package's sources by name."""
    run_in(folder, sys.executable, "-m", "venv", "--without-pip", "env")
    python, offline = folder / "env/bin/python", ("--no-deps", "--no-index", "--no-build-isolation")
    run_in(folder, python, "-m", "pip", "install", *offline, "--ignore-installed", target)
    package = folder / run_in(folder, python, "-c", "import trom; print(trom.__path__[0])").strip()
    assert package.is_relative_to(folder / "env")
    files = [
        path for path in package.rglob("*") if path.is_file() and path.parent.name != "__pycache__"
    ]
    return {path.relative_to(package): path.read_bytes() for path in files}


def test_an_install_runs_the_example_outside_the_checkout(repository, tmp_path, tmp_path_factory):
    """The two routes give the same files, so one run, which has to compile every kernel, serves both."""
    run_in(
        tmp_path,
        sys.executable,
        "-m",
        "build",
        "--wheel",
        "--no-isolation",
        "--outdir",
        ".",
        repository,
    )
    from_git = tmp_path_factory.mktemp("from_git")
    assert install(next(tmp_path.glob("*.whl")), tmp_path) == install(
        f"git+{repository.as_uri()}", from_git
    )
    assert "invert" in run_in(from_git, from_git / "env/bin/trom", "--help")

    command, outputs = tmp_path / "env/bin/trom", shutil.ignore_patterns("*.samples", "*.npz")
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True, ignore=outputs)
    assert "Saved to reaction.npz" in run_in(tmp_path, command, "build", "reaction.yaml")
    (fit,) = json.loads(
        run_in(tmp_path, command, "invert", "reaction.npz", "reaction_synthetic.csv", "--json")
    )
    assert fit["x"] == pytest.approx([1.206, 0.703, 0.201], abs=1e-3)
