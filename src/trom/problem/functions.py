"""The model of a problem file as a function of the parameter vector."""

import importlib
import importlib.util
import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from trom._support.arrays import Array
from trom.data.layout import Layout
from trom.errors import ProblemError
from trom.sampling.identity import model_identity
from trom.sampling.sampler import Model


@dataclass
class PythonFunction:
    """`file.py:function` or `package.module:function`, imported anew in each worker.

    A function with a second required argument also gets the observations' times.
    """

    reference: str
    folder: Path
    times: Array | None

    @property
    def identity(self) -> str:
        return model_identity(_load(self.reference, self.folder)[0])

    def __call__(self, alpha: Array) -> Any:
        function, wants_times = _load(self.reference, self.folder)
        return function(alpha, self.times.copy()) if wants_times and self.times is not None else function(alpha)


@dataclass
class Arranged:
    """A model whose output is checked against the layout and put in its order."""

    model: Model
    layout: Layout | None
    vectorized: bool

    def __call__(self, alpha: Array) -> Any:
        output = self.model(alpha)
        if self.layout is None:
            return output
        return (
            np.array([self.layout.arrange(row) for row in output]) if self.vectorized else self.layout.arrange(output)
        )


@cache
def _load(reference: str, folder: Path) -> tuple[Callable[..., Any], bool]:
    source, _, name = (part.strip() for part in reference.rpartition(":"))
    if not source or not name.isidentifier():
        raise ProblemError(f"python must be file.py:function or module:function, not {reference!r}")
    file = local_path(folder, source) if source.endswith(".py") else None
    if file and not file.is_file():
        raise ProblemError(f"there is no file {file}; the path starts from the problem file's folder")
    # As when the file is run as a script, it can import its neighbours.
    sys.path.insert(0, str(file.parent if file else folder))
    try:
        module = _import_file(file) if file else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise ProblemError(f"importing {source} raised {type(error).__name__}: {error}") from error
    if not callable(function := getattr(module, name, None)):
        raise ProblemError(f"{source} has no function called {name!r}")
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        return function, True
    except ValueError:  # compiled functions may have no signature
        pass
    return function, False


def _import_file(file: Path) -> Any:
    spec = importlib.util.spec_from_file_location(f"trom_model_{file.stem}", file)
    assert spec is not None and spec.loader is not None, "a .py file always has a loader"
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def local_path(folder: Path, written: str) -> Path:
    """A path from a problem file, which may have been written on Windows."""
    return folder / Path(written.replace("\\", "/")).expanduser()
