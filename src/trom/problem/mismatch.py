"""In words, how a problem file differs from the one that a surrogate was built from."""

from collections.abc import Sequence
from typing import Any

from trom.core.box import Box
from trom.core.surrogate import Surrogate
from trom.runners.layout import Layout, stated_layout


def mismatches(box: Box, layout: Layout | None, surrogate: Surrogate) -> list[str]:
    """The differences for which the file's model cannot stand for the surrogate."""
    found = _in_names("parameters", box.names, surrogate.box.names)
    built = stated_layout(surrogate)
    if layout is None and built is not None:
        found.append("it has no observations, and the surrogate was built with some")
    if layout is not None and built is None:
        found.append("it has observations, and the surrogate was built without")
    if layout is None or built is None:
        return found
    if layout.index != built.index:
        found.append(f"its index is {layout.index!r}, and the surrogate's {built.index!r}")
    return found + _in_names("columns", layout.columns, built.columns) + _in_rows(layout, built)


def changed_bounds(box: Box, surrogate: Surrogate) -> list[str]:
    before = surrogate.box.bounds()
    return [
        f"{name} has {bounds}, not {before[name]}"
        for name, bounds in box.bounds().items()
        if bounds != before[name]
    ]


def _in_names(what: str, names: Sequence[str], built: Sequence[str]) -> list[str]:
    if list(names) == list(built):
        return []
    order = " (in another order)" if sorted(names) == sorted(built) else ""
    return [f"its {what} are {', '.join(names)}, and the surrogate's {', '.join(built)}{order}"]


def _in_rows(layout: Layout, built: Layout) -> list[str]:
    if len(layout.at) != len(built.at):
        return [f"its `at` has {_span(layout.at)}, and the surrogate's {_span(built.at)}"]
    for number, (label, before) in enumerate(zip(layout.at, built.at, strict=True), 1):
        if label != before:
            return [f"entry {number} of its `at` is {label!r}, and the surrogate's {before!r}"]
    return []


def _span(at: list[Any]) -> str:
    return f"{len(at)} entries, from {at[0]!r} to {at[-1]!r}"
