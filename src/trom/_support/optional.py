"""Libraries that trom can use, and does not need."""

from importlib import import_module
from typing import Any

from trom.errors import MissingLibraryError


def optional_module(name: str, user: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise MissingLibraryError(f"{user} needs {name}; run pip install {name}") from error
