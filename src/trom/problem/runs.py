"""Runs that exist already: tables of inputs and outputs, each with one row for each run."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom._support.text import name_key, parse_number
from trom.core.box import Box
from trom.errors import DataError
from trom.readers.plain import read_columns
from trom.runners.layout import Layout

# What may surround the time in a heading: `A_0.5`, `A @ 0.5`, `A(t=0.5)`, `A[0.5]`.
_AROUND_TIME = re.compile(r"^[\s_@:(\[]*(\w+\s*=)?\s*|[)\]\s]*$")


class _Cell(NamedTuple):
    """A place in the table of observations."""

    row: int
    column: int


def read_runs(inputs: Path, outputs: Path, box: Box, layout: Layout | None) -> tuple[Array, Array]:
    """(B, D) points and (B, N_obs) values. One file may hold both, if it has a header."""
    points = _read_points(inputs, box)
    names, values = read_columns(outputs)
    if names is not None:
        not_outputs = {name_key(name) for name in (*box.names, "run", "id")}
        kept = [number for number, name in enumerate(names) if name_key(name) not in not_outputs]
        names = [names[number] for number in kept]
        values = values[:, kept]
    elif inputs.samefile(outputs):
        raise DataError(
            f"{inputs} holds both inputs and outputs, "
            "so it needs a header with the parameters' names"
        )
    if len(values) != len(points):
        raise DataError(
            f"{inputs} has {len(points)} rows of numbers, but {outputs} has {len(values)}"
        )
    if layout is not None:
        values = values[:, _order(outputs, names, values.shape[1], layout)]
    return points, values


def _read_points(path: Path, box: Box) -> Array:
    names, table = read_columns(path)
    if names is None:
        if table.shape[1] != box.dim:
            raise DataError(
                f"{path} has {table.shape[1]} columns for {box.dim} parameters; give it a header"
            )
        return table
    points = np.tile(box.lower, (len(table), 1))  # a fixed parameter needs no column
    for axis, parameter in enumerate(box.names):
        found = _columns_called(parameter, names)
        if len(found) == 1:
            points[:, axis] = table[:, found[0]]
        elif found or not box.fixed[axis]:
            raise DataError(
                f"{path} needs one column called {parameter!r}, but has {', '.join(names)}"
            )
    return points


def _columns_called(wanted: str, names: list[str]) -> list[int]:
    """Those with this very name, or else those that spell it another way."""
    exact = [number for number, name in enumerate(names) if name == wanted]
    alike = [number for number, name in enumerate(names) if name_key(name) == name_key(wanted)]
    return exact or alike


def _order(path: Path, names: list[str] | None, count: int, layout: Layout) -> list[int]:
    """The file's column for each observation: by names such as A_0.5, or else row by row."""
    wanted = [_Cell(*place) for place in np.ndindex(layout.shape)]
    advice = f"name them like {layout.columns[0]}_{layout.at[0]}"
    cells = [_cell_named(name, layout) for name in names or ()]
    if any(cells):
        counts = Counter(cells)
        for cell in wanted:
            if counts[cell] != 1:
                observation = f"{layout.columns[cell.column]} at {layout.at[cell.row]}"
                raise DataError(f"{path} needs one column for {observation}; {advice}")
        return [cells.index(cell) for cell in wanted]

    if count != len(wanted):
        raise DataError(
            f"{path} has {count} columns of outputs, but the observations are {len(wanted)}"
        )
    if names and min(layout.shape) > 1:
        raise DataError(
            f"the header of {path} does not say which column is which observation; "
            f"{advice}, or remove it"
        )
    return list(range(count))


def _cell_named(name: str, layout: Layout) -> _Cell | None:
    """The one that a name such as `A_0.5`, `A(t=0.5)` or, with one row, `A` stands for."""
    longest_first = sorted(layout.columns, key=len, reverse=True)  # `AB_1` is not of `A`
    for title in longest_first:
        if name.lower().startswith(title.lower()):
            row = _row_named(_AROUND_TIME.sub("", name[len(title) :]), layout)
            if row is not None:
                return _Cell(row, layout.columns.index(title))
    return None


def _row_named(text: str, layout: Layout) -> int | None:
    if not text and len(layout.at) == 1:
        return 0
    time = parse_number(text) if layout.numeric else None
    for row, label in enumerate(layout.at):
        matches = text == label if time is None else abs(time - label) <= 1e-6 * abs(label)
        if matches:
            return row
    return None
