"""What a model is, and how it asks to be run."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, runtime_checkable

from trom._support.arrays import Array

Model = Callable[[Array], Any]


class Execution(NamedTuple):
    """A model's optional attribute `execution`.

    isolated: run it in a worker process, where its crash is not ours.
    timeout: the seconds that one call may take.
    threads: the threads of one call.
    recheck: whether calls may be repeated to check stored and parallel ones.
    """

    isolated: bool = False
    timeout: float | None = None
    threads: int | None = None
    recheck: bool = True

    @property
    def needs_worker(self) -> bool:
        return self.isolated or self.timeout is not None or self.threads is not None


@runtime_checkable
class Variant(Protocol):
    """A model that gives the outputs of `original` at other rows, which the text `variant` tells.

    Its samples get a folder of their own, whatever name the original has in the store.
    """

    @property
    def original(self) -> Model: ...

    @property
    def variant(self) -> str: ...


def execution_of(model: Model) -> Execution:
    stated = getattr(model, "execution", None)
    return stated if isinstance(stated, Execution) else Execution()
