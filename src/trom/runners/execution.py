"""What a model is, and how it asks to be run."""

from collections.abc import Callable
from typing import Any, NamedTuple

from trom._support.arrays import Array

Model = Callable[[Array], Any]


class Execution(NamedTuple):
    """A model's attribute `execution`. Any of these puts it in a worker process, where its crash is not ours."""

    isolated: bool = False
    timeout: float | None = None  # seconds for one call
    threads: int | None = None

    @property
    def needs_worker(self) -> bool:
        return self.isolated or self.timeout is not None or self.threads is not None


def execution_of(model: Model) -> Execution:
    stated = getattr(model, "execution", None)
    return stated if isinstance(stated, Execution) else Execution()
