"""The model of a problem file, with its output put in the order of the file's observations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from trom._support import frames
from trom._support.arrays import Array
from trom.errors import ModelError
from trom.problem.functions import PythonFunction
from trom.runners.execution import Execution
from trom.runners.layout import Layout
from trom.runners.outputs import form_of, numbers_of
from trom.runners.pool import in_worker
from trom.runners.program import Program
from trom.runners.umbridge import UMBridge

Solver = PythonFunction | Program | UMBridge


@dataclass
class Arranged:
    """A model that returns the table `layout`, row by row. With no layout, it is `model` itself."""

    model: Solver
    layout: Layout | None
    vectorized: bool
    execution: Execution

    def __call__(self, alpha: Array) -> Any:
        if self.layout is None:
            return self.model(alpha)
        if isinstance(self.model, UMBridge):
            return arrange(_from_vectors(self.model.vectors(alpha), self.layout), self.layout)
        output = self.model(alpha)
        if not self.vectorized:
            return arrange(output, self.layout)
        if isinstance(output, Mapping):
            columns = [numbers_of(_column(output, name)) for name in self.layout.columns]
            output = np.stack(columns, axis=-1)
        return np.array([arrange(row, self.layout) for row in output])

    def at(self, times: Array) -> "Arranged | None":
        """The same model at other times, if it is a function that is told its times."""
        if not (self.layout and isinstance(self.model, PythonFunction) and self._takes_times):
            return None
        model = replace(self.model, times=np.array(times))
        layout = replace(self.layout, at=list(times))
        return replace(self, model=model, layout=layout)

    def ask(self, question: Callable[[Any], Any]) -> Any:
        """`question(model)`, in a worker if the model's code must not run in this process."""
        if self.execution.needs_worker:
            return in_worker(self.model, question, self.execution)
        return question(self.model)

    @cached_property
    def _takes_times(self) -> bool:
        return self.ask(PythonFunction.takes_times)


def arrange(output: Any, layout: Layout) -> Array:
    """As a vector. `output` is a vector, a table either way round, {column: values} or a frame."""
    if isinstance(output, Mapping):
        output = {name: _column(output, name) for name in layout.columns}
    elif frames.is_frame(output):
        output = _from_frame(output, layout)
    numbers = numbers_of(output)
    table = numbers.squeeze()
    rows, columns = layout.shape
    if rows != columns and table.shape == (columns, rows):
        table = table.T
    if table.size != rows * columns or (table.ndim > 1 and table.shape != layout.shape):
        raise ModelError(
            f"it returned shape {numbers.shape}, "
            f"but the observations are {rows} rows of {columns} column(s)"
        )
    return table.ravel()


def _column(table: Any, name: str) -> Any:
    if name not in table:
        present = ", ".join(map(str, table)) or "nothing"
        raise ModelError(f"its result has no {name!r}, only {present}")
    return table[name]


def _from_frame(frame: Any, layout: Layout) -> Any:
    """A frame or Series, by the labels that it has."""
    is_transposed = set(layout.columns) <= set(frame.index)
    if is_transposed:
        frame = frame.T if frame.ndim == 2 else frame.to_frame().T.reset_index(drop=True)
    form = form_of(frame)
    if frame.ndim == 1 and len(layout.columns) > 1:
        return frame

    if layout.index in form.columns:
        frame = frame.iloc[_rows_for(frame[layout.index].tolist(), layout)]
    elif form.at and (form.index == layout.index or set(form.at) == set(layout.at)):
        frame = frame.iloc[_rows_for(list(form.at), layout)]
    is_single_column = len(form.columns) == 1 and len(layout.columns) == 1
    if not form.columns or is_single_column:
        return frame
    return {name: _column(frame, name) for name in layout.columns}


def _rows_for(labels: list[Any], layout: Layout) -> list[int]:
    """The row that has each of the problem's times. These may be rounded, and may repeat."""
    largest = max(map(abs, layout.at)) if layout.numeric else 0

    def same(label: Any, wanted: Any) -> bool:
        if layout.numeric and isinstance(label, int | float):
            return abs(label - wanted) <= 1e-6 * abs(wanted) + 1e-12 * largest
        return str(label) == str(wanted)

    if len(labels) == len(layout.at) and all(map(same, labels, layout.at)):
        return list(range(len(labels)))
    rows = []
    for wanted in layout.at:
        row = next((row for row, label in enumerate(labels) if same(label, wanted)), None)
        if row is None:
            raise ModelError(f"its result has no row for {layout.index} = {wanted}")
        rows.append(row)
    return rows


def _from_vectors(vectors: list[Array], layout: Layout) -> Array:
    """A server's output vectors are the columns, or else the rows, or parts of a single column."""
    lengths = [vector.size for vector in vectors]
    rows, columns = layout.shape
    if lengths == [rows] * columns:
        return np.column_stack(vectors)
    if len(vectors) == 1 or columns == 1 or lengths == [columns] * rows:
        return np.concatenate(vectors)
    raise ModelError(
        f"the server returned vectors of lengths {lengths}, "
        f"not {columns} columns of {rows} values each"
    )
