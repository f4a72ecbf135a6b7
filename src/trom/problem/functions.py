"""The Python function of a problem file, imported where it runs."""

import contextlib
import importlib
import importlib.util
import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from trom._support.arrays import Array
from trom.errors import ProblemError
from trom.runners.folders import call_folder, content_digest
from trom.runners.identity import model_identity


class Identities(NamedTuple):
    by_values: str  # a digest of the code and of the values that it uses
    by_source: str  # one of the source file alone


@dataclass
class PythonFunction:
    """`reference` is `file.py:function` or `package.module:function`, seen from `folder`.

    A function with a second required argument also gets `times`. Unless `private_files` is None,
    each call runs in a new folder with copies of them.
    """

    reference: str
    folder: Path
    times: Array | None
    private_files: list[Path] | None = None

    @property
    def file(self) -> Path | None:
        return local_path(self.folder, self._source) if self._source.endswith(".py") else None

    def identities(self) -> Identities:
        file = getattr(self._module, "__file__", None)
        digest = file and content_digest(Path(file))
        return Identities(model_identity(self._function), f"{self.reference} {digest}")

    def takes_times(self) -> bool:
        return self._needs_second_argument and self.times is not None

    def __call__(self, alpha: Array) -> Any:
        arguments = [alpha]
        if self._needs_second_argument and self.times is not None:
            arguments.append(self.times.copy())
        if self.private_files is None:
            return self._function(*arguments)
        with call_folder(self.folder, self.private_files) as folder, contextlib.chdir(folder):
            return self._function(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return _imported, (self.reference, self.folder, self.times, self.private_files)

    @property
    def _source(self) -> str:
        return self.reference.rpartition(":")[0].strip()

    @property
    def _name(self) -> str:
        return self.reference.rpartition(":")[2].strip()

    @cached_property
    def _module(self) -> ModuleType:
        if not self._source or not self._name.isidentifier():
            raise ProblemError(
                f"python must be file.py:function or module:function, not {self.reference!r}"
            )
        if self.file and not self.file.is_file():
            raise ProblemError(
                f"there is no file {self.file}; the path starts from the problem file's folder"
            )
        # As when the file is run as a script, it can import its neighbours.
        sys.path.insert(0, str(self.file.parent if self.file else self.folder))
        # Cached bytecode goes by the second and the size, and so can outlive a quick edit.
        previous_setting = sys.dont_write_bytecode
        sys.dont_write_bytecode = True
        try:
            return _import_file(self.file) if self.file else importlib.import_module(self._source)
        except (Exception, SystemExit) as error:
            message = f"importing {self._source} raised {type(error).__name__}: {error}"
            raise ProblemError(message) from error
        finally:
            sys.dont_write_bytecode = previous_setting

    @cached_property
    def _function(self) -> Callable[..., Any]:
        function = getattr(self._module, self._name, None)
        if not callable(function):
            raise ProblemError(f"{self._source} has no function called {self._name!r}")
        return function

    @cached_property
    def _needs_second_argument(self) -> bool:
        function = self._function
        try:
            inspect.signature(function).bind(None)
        except TypeError:
            return True
        except ValueError:  # compiled functions may have no signature
            pass
        return False


def local_path(folder: Path, written: str) -> Path:
    """A path from a problem file, which may have been written on Windows."""
    return folder / Path(written.replace("\\", "/")).expanduser()


def _imported(*settings: Any) -> PythonFunction:
    """A worker imports the function on receipt, so that this does not count towards a timeout."""
    function = PythonFunction(*settings)
    function.takes_times()
    return function


def _import_file(file: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"trom_model_{file.stem}", file)
    assert spec is not None and spec.loader is not None, "a .py file always has a loader"
    module = importlib.util.module_from_spec(spec)
    sys.modules[spec.name] = module
    spec.loader.exec_module(module)
    return module
