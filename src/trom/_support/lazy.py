"""Packages whose names are imported on first use.

numba and scipy take a second to import, which most workflow jobs would pay for nothing.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def lazy_names(namespace: dict[str, Any], homes: dict[str, str]) -> Callable[[str], Any]:
    """A `__getattr__` for a package. `homes` maps each name to its module under trom, or to "" for a subpackage."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {namespace['__name__']!r} has no attribute {name!r}")
        module = import_module(f"trom.{homes[name] or name}")
        return namespace.setdefault(name, getattr(module, name) if homes[name] else module)

    namespace["__dir__"] = lambda: [*namespace, *homes]
    return find
