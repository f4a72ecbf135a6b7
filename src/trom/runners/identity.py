"""A fingerprint of a model, so that stored samples are reused for the same model only.

The digest names users' folders, so the bytes that go into it are a stored format.
"""

import functools
import hashlib
import os
import pickle
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

# Ends the identity of a model that holds trom's own objects, such as a Box or a Heat. Their
# attributes and methods enter the digest, so it changes from one release to the next.
OF_THIS_RELEASE = " (depends on the release of trom)"

_LIBRARY_FOLDERS = (
    Path(__file__).parents[1],
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
)
_LIBRARY_PREFIXES = tuple(f"{folder}{os.sep}" for folder in _LIBRARY_FOLDERS)


def model_identity(model: Any) -> str:
    """The model's `identity` if it has one, or a digest of its code and the values that it uses.

    Installed libraries count by name alone. Files that the model reads as it runs are not seen.
    """
    stated = getattr(model, "identity", None)
    if stated:
        return str(stated)
    digest = hashlib.sha256()
    seen: dict[int, Any] = {}
    for part in _parts(model, seen):
        digest.update(part if isinstance(part, bytes) else part.encode(errors="backslashreplace"))
        digest.update(b"\0")
    if any(_is_from_trom(value) for value in seen.values()):
        return digest.hexdigest() + OF_THIS_RELEASE
    return digest.hexdigest()


def _is_from_trom(value: Any) -> bool:
    if isinstance(value, ModuleType):
        return value.__name__.startswith("trom.")
    return isinstance(value, type | FunctionType) and str(value.__module__).startswith("trom.")


def _parts(value: Any, seen: dict[int, Any]) -> Iterator[str | bytes]:
    """Walk depth first through all that `value` refers to."""
    if isinstance(value, str | bytes | int | float | complex | Path | np.generic | None):
        yield repr(value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"{value.dtype}{value.shape}"
        yield value.tobytes()
    elif id(value) not in seen:
        seen[id(value)] = value  # kept alive, or its id could be reused
        yield type(value).__qualname__
        for child in _children(value):
            yield from _parts(child, seen)


def _children(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, ModuleType):
        return _module_children(value)
    if isinstance(value, FunctionType):
        return _function_children(value)
    if isinstance(value, type):
        return _class_children(value)
    if hasattr(value, "__wrapped__"):  # compiled or cached functions
        return [value.__wrapped__]
    if hasattr(value, "__dict__"):
        return [type(value), vars(value)]
    try:
        return [pickle.dumps(value)]
    except (pickle.PicklingError, TypeError):  # locks, open files
        return []


def _module_children(module: ModuleType) -> list[Any]:
    file = getattr(module, "__file__", None)
    if file and not file.startswith(_LIBRARY_PREFIXES):
        return [Path(file).read_bytes()]
    return [module.__name__]


def _class_children(cls: type) -> list[Any]:
    members = []
    for member in vars(cls).values():
        # Static methods, class methods and properties wrap their functions.
        plain = getattr(member, "__func__", getattr(member, "fget", member))
        if isinstance(plain, FunctionType | str | int | float | np.ndarray):
            members.append(plain)
    return [cls.__qualname__, cls.__bases__, members]


def _function_children(function: FunctionType) -> list[Any]:
    code = function.__code__
    if code.co_filename.startswith(_LIBRARY_PREFIXES):
        return [function.__module__, function.__qualname__, getattr(function, "__wrapped__", None)]
    namespace = function.__globals__
    used_globals = [namespace[name] for name in _names(code) if name in namespace]
    empty_cell = CellType()
    captured = [cell.cell_contents for cell in function.__closure__ or () if cell != empty_cell]
    return [code, function.__defaults__, function.__kwdefaults__, captured, used_globals]


def _names(code: CodeType) -> list[str]:
    """Those that the code and its inner functions look up."""
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _names(constant)
    return names
