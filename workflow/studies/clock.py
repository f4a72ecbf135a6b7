"""Times are processor time, which other jobs disturb less than they do the wall clock."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


def timed(function: Callable[..., T], *arguments: Any, **keywords: Any) -> tuple[T, float]:
    """The function's result, and the seconds that it took."""
    start = time.process_time()
    result = function(*arguments, **keywords)
    return result, time.process_time() - start
