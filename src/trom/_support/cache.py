"""Results that are dear to compute, kept for as long as the object that they belong to."""

from collections.abc import Callable, Hashable
from threading import RLock
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

T = TypeVar("T")

_KEPT = 2  # results of each kind; few, as one may hold a number for every grid point

_results: WeakKeyDictionary[Any, dict[type, dict[Hashable, Any]]] = WeakKeyDictionary()
_lock = RLock()


def cached(owner: object, kind: type[T], key: Hashable, make: Callable[[], T]) -> T:
    """The owner's result of this kind and key. `make` runs unless it is among the latest.

    A result must not refer to its owner, or neither would ever be freed.
    """
    with _lock:
        latest = _results.setdefault(owner, {}).setdefault(kind, {})
        result = latest.pop(key) if key in latest else make()
        latest[key] = result
        if len(latest) > _KEPT:
            del latest[next(iter(latest))]
        return result


def forget(owner: object) -> None:
    """Drop all results of an owner that has changed."""
    with _lock:
        _results.pop(owner, None)
