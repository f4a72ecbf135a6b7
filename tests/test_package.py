"""The library as a package: the size of its core, what it loads, and installs of it."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

import grimp
import pytest
from project import ROOT

import trom

FIT_OF_ARRAYS = """
import trom

surrogate = trom.build(lambda p: [p[0], p[0] ** 2, 1.0], [(0, 1)], nodes=3)
y = [0.5, 0.26, 1.0]
print(trom.invert(surrogate, y, sigma=0.1), trom.invert_many(surrogate, [y, y]), file=sys.stderr)
"""


def modules_loaded_by(program):
    program = f"import sys\n{program}\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", program], text=True).split())


@pytest.fixture(scope="module")
def core_with_its_imports():
    """The modules of the core and all that they import, also inside functions."""
    graph = grimp.build_graph("trom", cache_dir=None)
    core = {"trom.core"} | graph.find_descendants("trom.core")
    return core | graph.find_upstream_modules("trom.core", as_package=True)


def test_the_core_imports_only_trains_errors_and_support(core_with_its_imports):
    layers = {module.split(".")[1] for module in core_with_its_imports}
    assert layers == {"core", "tt", "errors", "_support"}


def test_the_core_can_be_read_in_an_afternoon(core_with_its_imports):
    files = [Path(find_spec(module).origin) for module in core_with_its_imports]
    assert sum(len(file.read_bytes().splitlines()) for file in files) <= 4500


def test_a_fit_of_arrays_loads_no_reader():
    loaded = modules_loaded_by(FIT_OF_ARRAYS)
    assert "trom.api.many" in loaded
    assert "trom.readers" not in loaded


def test_every_warning_class_has_a_short_name():
    classes = [value for value in vars(trom.errors).values() if isinstance(value, type)]
    warnings = [value for value in classes if issubclass(value, Warning)]
    assert trom.ToleranceWarning in warnings
    assert [getattr(trom, value.__name__) for value in warnings] == warnings


def test_only_the_comparison_reads_the_papers_numbers():
    readers = {
        path.name
        for path in (ROOT / "workflow").rglob("*.py")
        if "read_published" in path.read_text()
    }
    assert readers == {"tables.py", "card.py", "table.py"}


def test_the_public_names_load_no_heavy_extras():
    loaded = modules_loaded_by("from trom import *; from trom.models import *")
    assert "trom.api.invert" in loaded
    assert not {"pandas", "matplotlib", "teneva", "snakemake"} & loaded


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


def program_in(folder, name):
    scripts = sysconfig.get_path("scripts", "venv", {"base": folder / "env"})
    return shutil.which(name, path=scripts)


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
    python = program_in(folder, "python")
    offline = ("--no-deps", "--no-index", "--no-build-isolation")
    run_in(folder, python, "-m", "pip", "install", *offline, "--ignore-installed", target)
    package = folder / run_in(folder, python, "-c", "import trom; print(trom.__path__[0])").strip()
    assert package.is_relative_to(folder / "env")
    files = [
        path for path in package.rglob("*") if path.is_file() and path.parent.name != "__pycache__"
    ]
    return {path.relative_to(package): path.read_bytes() for path in files}


def test_an_install_runs_the_example_outside_the_checkout(repository, tmp_path, tmp_path_factory):
    """The two routes give the same files, so one run serves both. It compiles the kernels."""
    build = (sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", ".")
    run_in(tmp_path, *build, repository)
    files = install(next(tmp_path.glob("*.whl")), tmp_path)
    assert {Path("py.typed"), Path("__init__.pyi")} <= set(files)
    from_git = tmp_path_factory.mktemp("from_git")
    assert install(f"git+{repository.as_uri()}", from_git) == files
    assert "invert" in run_in(from_git, program_in(from_git, "trom"), "--help")

    command = program_in(tmp_path, "trom")
    outputs = shutil.ignore_patterns("*.samples", "*.npz")
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True, ignore=outputs)
    assert "Saved to reaction.npz" in run_in(tmp_path, command, "build", "reaction.yaml")
    fit = ("invert", "reaction.npz", "reaction_synthetic.csv", "--json")
    (result,) = json.loads(run_in(tmp_path, command, *fit))
    assert result["x"] == pytest.approx([1.206, 0.703, 0.201], abs=1e-3)
