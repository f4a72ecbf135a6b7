"""The source files that can change a job's result, found by following its imports.

Snakemake does not rerun a job when a module that its script imports is edited. So each rule lists
these files as inputs. No list is kept by hand, and a file that moves is still found.
"""

import ast
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from workflow.planning.catalogue import ROOT

_PACKAGE_FOLDERS = {"workflow": ROOT, "trom": ROOT / "src"}

_WITHOUT_EFFECT = (
    # These decide how a job runs or fails, not what it computes.
    "workflow.running",
    "trom.errors",
    "trom._support.atomic",
    # The config's values reach a job as its `params`, which Snakemake compares itself.
    "workflow.planning.config",
    # The paper's jobs pass arrays, so no reader runs in them.
    "trom.readers",
    # These only call the model and hand on its values.
    "trom.runners",
)

# One function makes either model by its name, so the imports do not tell which one a job calls.
_MODEL_MODULES = {"heat": "trom.models.heat", "fhn": "trom.models.fitzhugh_nagumo"}


def source_files(modules: Iterable[str], models: Iterable[str] = ()) -> list[str]:
    """The files of these modules, and of all that they import from the workflow and the library.

    `models` names those that the job calls, "heat" or "fhn". The other's code is left out.
    """
    called = {_MODEL_MODULES[model] for model in models}
    ignored = {*_WITHOUT_EFFECT, *_MODEL_MODULES.values()} - called
    found = set()
    pending = list(modules)
    while pending:
        module = pending.pop()
        if module in found or any(_is_within(module, package) for package in ignored):
            continue
        found.add(module)
        pending.extend(_imports_of(module))
    return sorted(str(_file_of(module)) for module in found)


def _is_within(module: str, package: str) -> bool:
    return module == package or module.startswith(f"{package}.")


def _is_ours(module: str) -> bool:
    return any(_is_within(module, package) for package in _PACKAGE_FOLDERS)


def _find_file(module: str) -> Path | None:
    parts = module.split(".")
    path = _PACKAGE_FOLDERS[parts[0]].joinpath(*parts)
    for file in (path / "__init__.py", path.with_suffix(".py")):
        # The list of the folder is asked too, as macOS would take `Heat` for the package `heat`.
        if file.is_file() and path.name in {entry.stem for entry in path.parent.iterdir()}:
            return file
    return None


def _file_of(module: str) -> Path:
    file = _find_file(module)
    if file is None:
        raise ModuleNotFoundError(f"a job needs the module {module}, which has no file")
    return file


@cache
def _imports_of(module: str) -> list[str]:
    """The modules of ours that this one imports, also within its functions."""
    imported: list[str] = []
    for node in _parse(_file_of(module)):
        if isinstance(node, ast.Import):
            for alias in node.names:
                imported += _whole(alias.name)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                imported += _modules_behind(_source_of(node, module), alias.name)
    return imported


def _whole(module: str) -> list[str]:
    """Whoever holds a lazy package itself, as after `import trom`, may reach any of its names."""
    if not _is_ours(module):
        return []
    modules = [module]
    for other in _lazy_names(module).values():
        modules += _whole(other)
    return modules


def _modules_behind(source: str, name: str) -> list[str]:
    """The modules that `from source import name` takes its code from."""
    if not _is_ours(source):
        return []
    if _file_of(source).stem == "__init__" and _find_file(f"{source}.{name}"):
        return _whole(f"{source}.{name}")
    return [_lazy_names(source).get(name, source)]


@cache
def _lazy_names(package: str) -> dict[str, str]:
    """For a package that loads its names on first use, the module behind each name of its stub."""
    stub = _file_of(package).with_suffix(".pyi")
    if not stub.exists():
        return {}
    modules = {}
    for node in _parse(stub):
        if isinstance(node, ast.ImportFrom):
            source = _source_of(node, package)
            for alias in node.names:
                modules[alias.name] = source if node.module else f"{source}.{alias.name}"
    return modules


def _source_of(statement: ast.ImportFrom, importer: str) -> str:
    """The full name after `from`, also where the statement gives it relative to the importer."""
    if statement.level == 0:
        return str(statement.module)
    parts = importer.split(".")
    if _file_of(importer).stem == "__init__":
        parts.append("__init__")
    parts = parts[: -statement.level]
    if statement.module:
        parts.append(statement.module)
    return ".".join(parts)


def _parse(file: Path) -> Iterator[ast.AST]:
    return ast.walk(ast.parse(file.read_bytes(), file))
