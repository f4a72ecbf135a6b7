"""A fingerprint of a model, so that stored samples are reused for the same model only."""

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

_LIBRARIES = tuple(
    str(folder) + os.sep
    for folder in (Path(__file__).parents[1], *map(sysconfig.get_path, ("stdlib", "purelib", "platlib")))
)


def model_identity(model: Any) -> str:
    """The model's `identity` if it has one, or else a digest of its code and of the values that it refers to.

    Installed libraries count by name alone. Files that the model reads as it runs are not seen.
    """
    if identity := getattr(model, "identity", None):
        return str(identity)
    digest = hashlib.sha256()
    for part in _parts(model, {}):
        digest.update(part if isinstance(part, bytes) else part.encode(errors="backslashreplace"))
        digest.update(b"\0")
    return digest.hexdigest()


def _parts(value: Any, seen: dict[int, Any]) -> Iterator[str | bytes]:
    if isinstance(value, str | bytes | int | float | complex | Path | np.generic | None):
        yield repr(value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield from (f"{value.dtype}{value.shape}", value.tobytes())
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
        file = getattr(value, "__file__", None)
        return [Path(file).read_bytes() if file and not file.startswith(_LIBRARIES) else value.__name__]
    if isinstance(value, FunctionType):
        return _function_children(value)
    if isinstance(value, type):
        methods = [getattr(member, "__func__", getattr(member, "fget", member)) for member in vars(value).values()]
        own = [method for method in methods if isinstance(method, FunctionType | str | int | float | np.ndarray)]
        return [value.__qualname__, value.__bases__, own]
    if hasattr(value, "__wrapped__"):  # compiled or cached functions
        return [value.__wrapped__]
    if hasattr(value, "__dict__"):
        return [type(value), vars(value)]
    try:
        return [pickle.dumps(value)]
    except (pickle.PicklingError, TypeError):  # locks, open files
        return []


def _function_children(function: FunctionType) -> list[Any]:
    if function.__code__.co_filename.startswith(_LIBRARIES):
        return [function.__module__, function.__qualname__, getattr(function, "__wrapped__", None)]
    used = [function.__globals__[name] for name in _names(function.__code__) if name in function.__globals__]
    captured = [cell.cell_contents for cell in function.__closure__ or () if cell != CellType()]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, captured, used]


def _names(code: CodeType) -> list[str]:
    nested = [name for const in code.co_consts if isinstance(const, CodeType) for name in _names(const)]
    return [*code.co_names, *nested]
