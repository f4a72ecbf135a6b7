"""Runs that exist already: a problem file's tables of inputs and outputs, each with one row for each run."""

import re
from pathlib import Path

import numpy as np

from trom._support.arrays import Array
from trom._support.text import name_key, parse_number
from trom.core.box import Box
from trom.errors import DataError
from trom.readers.plain import read_columns
from trom.runners.layout import Layout


def read_runs(inputs: Path, outputs: Path, box: Box, layout: Layout | None) -> tuple[Array, Array]:
    """(B, D) points and (B, N_obs) values. One file may hold both, if it has a header."""
    points = _points(inputs, *read_columns(inputs), box)
    names, values = read_columns(outputs)
    if names is not None:
        taken = {name_key(name) for name in (*box.names, "run", "id")}
        kept = [number for number, name in enumerate(names) if name_key(name) not in taken]
        names, values = [names[number] for number in kept], values[:, kept]
    elif inputs.samefile(outputs):
        raise DataError(f"{inputs} holds both inputs and outputs, so it needs a header with the parameters' names")
    if len(values) != len(points):
        raise DataError(f"{inputs} has {len(points)} rows of numbers, but {outputs} has {len(values)}")
    return points, values if layout is None else values[:, _order(outputs, names, values.shape[1], layout)]


def _points(path: Path, names: list[str] | None, table: Array, box: Box) -> Array:
    if names is None:
        if table.shape[1] != box.dim:
            raise DataError(f"{path} has {table.shape[1]} columns for {box.dim} parameters; give it a header")
        return table
    points = np.tile(box.lower, (len(table), 1))
    for axis, parameter in enumerate(box.names):
        found = [number for number, name in enumerate(names) if name == parameter]
        found = found or [number for number, name in enumerate(names) if name_key(name) == name_key(parameter)]
        if len(found) == 1:
            points[:, axis] = table[:, found[0]]
        elif found or not box.fixed[axis]:
            raise DataError(f"{path} needs one column called {parameter!r}, but has {', '.join(names)}")
    return points


def _order(path: Path, names: list[str] | None, count: int, layout: Layout) -> list[int]:
    """The column of each observation: by names such as A_0.5, or else row by row of the problem's table."""
    places = [_place(name, layout) for name in names or ()]
    wanted = [(row, column) for row in range(len(layout.at)) for column in range(len(layout.columns))]
    advice = f"name them like {layout.columns[0]}_{layout.at[0]}"
    if any(places):
        if absent := [place for place in wanted if places.count(place) != 1]:
            row, column = absent[0]
            raise DataError(f"{path} needs one column for {layout.columns[column]} at {layout.at[row]}; {advice}")
        return [places.index(place) for place in wanted]
    if count != len(wanted):
        raise DataError(f"{path} has {count} columns of outputs, but the observations are {len(wanted)}")
    if names and min(layout.shape) > 1:
        raise DataError(f"the header of {path} does not say which column is which observation; {advice}, or remove it")
    return list(range(count))


def _place(name: str, layout: Layout) -> tuple[int, int] | None:
    """The row and column that a name such as `A_0.5`, `A(t=0.5)` or, with one row, `A` stands for."""
    for column, title in sorted(enumerate(layout.columns), key=lambda entry: -len(entry[1])):
        if name.lower().startswith(title.lower()):
            rest = re.sub(r"^[\s_@:(\[]*(\w+\s*=)?\s*|[)\]\s]*$", "", name[len(title) :])
            if not rest and len(layout.at) == 1:
                return 0, column
            number = parse_number(rest) if layout.numeric else None
            for row, label in enumerate(layout.at):
                if rest == label if number is None else abs(number - label) <= 1e-6 * abs(label):
                    return row, column
    return None
