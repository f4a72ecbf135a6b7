"""The Python function of a problem file, imported where it runs."""

import contextlib
import importlib
import importlib.util
import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from trom._support.arrays import Array
from trom.errors import ProblemError
from trom.runners.folders import call_folder, content_digest
from trom.runners.identity import model_identity


@dataclass
class PythonFunction:
    """`file.py:function` or `package.module:function`.

    A function with a second required argument also gets the observations' times. Unless `private_files` is None, each
    call runs in a new folder with copies of them.
    """

    reference: str
    folder: Path
    times: Array | None
    private_files: list[Path] | None = None

    @property
    def file(self) -> Path | None:
        source = self.reference.rpartition(":")[0].strip()
        return local_path(self.folder, source) if source.endswith(".py") else None

    def identities(self) -> tuple[str, str]:
        """A digest of the code and of the values that it captures, and one of the source file alone."""
        module, function = self._loaded
        source = getattr(module, "__file__", None)
        return model_identity(function), f"{self.reference} {source and content_digest(Path(source))}"

    def takes_times(self) -> bool:
        return self._wants_times and self.times is not None

    def __call__(self, alpha: Array) -> Any:
        function = self._loaded[1]
        arguments = (alpha, self.times.copy()) if self._wants_times and self.times is not None else (alpha,)
        if self.private_files is None:
            return function(*arguments)
        with call_folder(self.folder, self.private_files) as folder, contextlib.chdir(folder):
            return function(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return _imported, tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def _loaded(self) -> tuple[ModuleType, Callable[..., Any]]:
        source, _, name = (part.strip() for part in self.reference.rpartition(":"))
        if not source or not name.isidentifier():
            raise ProblemError(f"python must be file.py:function or module:function, not {self.reference!r}")
        if self.file and not self.file.is_file():
            raise ProblemError(f"there is no file {self.file}; the path starts from the problem file's folder")
        # As when the file is run as a script, it can import its neighbours.
        sys.path.insert(0, str(self.file.parent if self.file else self.folder))
        # Cached bytecode goes by the second and the size, and so can outlive a quick edit.
        before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        try:
            module = _import_file(self.file) if self.file else importlib.import_module(source)
        except (Exception, SystemExit) as error:
            raise ProblemError(f"importing {source} raised {type(error).__name__}: {error}") from error
        finally:
            sys.dont_write_bytecode = before
        if not callable(function := getattr(module, name, None)):
            raise ProblemError(f"{source} has no function called {name!r}")
        return module, function

    @cached_property
    def _wants_times(self) -> bool:
        function = self._loaded[1]
        try:
            inspect.signature(function).bind(None)
        except TypeError:
            return True
        except ValueError:  # compiled functions may have no signature
            pass
        return False


def _imported(*settings: Any) -> PythonFunction:
    """A worker imports the function as it receives it, so that the import does not count towards a call's timeout."""
    function = PythonFunction(*settings)
    function.takes_times()
    return function


def _import_file(file: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"trom_model_{file.stem}", file)
    assert spec is not None and spec.loader is not None, "a .py file always has a loader"
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def local_path(folder: Path, written: str) -> Path:
    """A path from a problem file, which may have been written on Windows."""
    return folder / Path(written.replace("\\", "/")).expanduser()
