"""Labelled data in Python as sheets."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from trom._support.frames import has_labels, is_frame, only_counts
from trom.errors import DataError
from trom.readers.sources.sheet import Sheet, sheet_of


def frame_sheets(data: Any) -> list[Sheet]:
    """Of a frame, a Series, a dict of columns, or a dict with a frame for each run."""
    if is_frame(data):
        return [sheet_of(_rows(data))]
    if all(map(_is_table, data.values())):
        return [_named_sheet(part, key) for key, part in data.items()]
    return [_sheet_of_columns(data)]


def _is_table(part: Any) -> bool:
    return is_frame(part) and (part.ndim == 2 or has_labels(part.index))


def _named_sheet(part: Any, key: Any) -> Sheet:
    """The key of a frame names its run, and that of a Series its column."""
    if part.ndim == 2:
        return sheet_of(_rows(part), str(key))
    return sheet_of(_rows(part.rename(key)))


def _sheet_of_columns(data: Mapping[Any, Any]) -> Sheet:
    columns = {key: _column(part) for key, part in data.items()}
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f"{key!r} has {len(column)}" for key, column in columns.items())
        raise DataError(f"the columns must be equally long, but {lengths}")
    return sheet_of([list(columns), *zip(*columns.values(), strict=True)])


def _column(values: Any) -> np.ndarray:
    if np.ma.isMaskedArray(values):
        return np.ravel(np.ma.filled(values.astype(float), np.nan))
    return np.ravel(np.asarray(values, object))


def _rows(data: Any) -> list[list[Any]]:
    """As the frame would be saved, with a row of the header for each level of its columns."""
    frame = data
    if data.ndim == 1:
        frame = data.to_frame("value" if data.name is None else data.name)
    index = frame.index
    columns = frame.columns
    depth = 0 if only_counts(index) else index.nlevels
    levels = [index.get_level_values(level).tolist() for level in range(depth)]
    values = frame.to_numpy(object).tolist()
    rows = [[*labels, *cells] for *labels, cells in zip(*levels, values, strict=True)]
    if only_counts(columns) and len(columns) < len(index):
        return rows

    header = [[None] * depth + list(columns.get_level_values(k)) for k in range(columns.nlevels)]
    lowest = header[-1]
    lowest[:depth] = index.names[:depth]
    if depth and lowest[0] is None and columns.dtype.kind in "iuf":
        lowest[0] = columns.names[-1]  # in a transposed table, the corner names the times
    return [*header, *rows]
