"""Labelled data in Python as sheets. Frames are known by their look, so pandas is never imported."""

from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

import numpy as np

from trom._support.frames import has_labels, is_frame, only_counts
from trom.errors import DataError
from trom.readers.sources.sheet import Sheet, sheet_of


def frame_sheets(data: Any) -> list[Sheet]:
    """Of a frame, a Series, a dict of columns, or a dict with a frame for each run."""
    if not isinstance(data, Mapping):
        return [sheet_of(_rows(data))]
    if all(is_frame(part) and (part.ndim == 2 or has_labels(part.index)) for part in data.values()):
        return [
            sheet_of(_rows(part), str(key)) if part.ndim == 2 else sheet_of(_rows(part.rename(key)))
            for key, part in data.items()
        ]
    columns = [
        np.ravel(np.ma.filled(part.astype(float), np.nan) if np.ma.isMaskedArray(part) else np.asarray(part, object))
        for part in data.values()
    ]
    if len({len(column) for column in columns}) > 1:
        lengths = ", ".join(f"{key!r} has {len(column)}" for key, column in zip(data, columns, strict=True))
        raise DataError(f"the columns must be equally long, but {lengths}")
    return [sheet_of([list(data), *zip_longest(*columns)])]


def _rows(data: Any) -> list[list[Any]]:
    """As the frame would be saved, with a row of the header for each level of its columns."""
    frame = data.to_frame("value" if data.name is None else data.name) if data.ndim == 1 else data
    index, columns = frame.index, frame.columns
    levels = [] if only_counts(index) else [index.get_level_values(level).tolist() for level in range(index.nlevels)]
    header = [[*[None] * len(levels), *columns.get_level_values(level)] for level in range(columns.nlevels)]
    header[-1][: len(levels)] = index.names[: len(levels)]
    if levels and header[-1][0] is None:
        header[-1][0] = columns.names[-1] if columns.dtype.kind in "iuf" else None
    rows = [[*labels, *values] for *labels, values in zip(*levels, frame.to_numpy(object).tolist(), strict=True)]
    return rows if only_counts(columns) and len(columns) < len(index) else [*header, *rows]
