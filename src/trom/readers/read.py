"""Measured data from a file or a frame, in the order of a surrogate's outputs.

docs/data-files.md describes the layouts.
"""

import gc
import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from trom._support.arrays import Array, real_array
from trom._support.frames import is_frame, is_labelled, only_counts
from trom._support.text import name_key, read_limited
from trom.core.surrogate import Surrogate
from trom.errors import DataError
from trom.readers.measurement import Measurement, OwnRows
from trom.readers.options import ReadingOptions
from trom.readers.outputs import measurements_of
from trom.readers.sources.delimited import delimiters, first_lines, split
from trom.readers.sources.formats import MAX_BYTES, array_in, errors_about, format_of, text_in
from trom.readers.sources.frames import frame_sheets
from trom.readers.sources.sheet import Sheet, sheet_of, sheet_of_fields
from trom.readers.sources.workbook import workbook_sheets
from trom.readers.tables.blocks import SEARCHED_LINES
from trom.readers.tables.choice import likeliest
from trom.readers.tables.reader import TableReader
from trom.runners.layout import Layout, flat_layout, layout_of, stated_layout

__all__ = ["Measurement", "from_frame", "is_labelled", "read_data"]

_HEAD_LINES = SEARCHED_LINES + 100  # even the lowest header has some rows below it


def read_data(
    path: str | os.PathLike[str],
    surrogate: Surrogate,
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    rename: Mapping[str, str | None] | None = None,
    time_unit: str | None = None,
    time_zero: str | None = None,
) -> list[Measurement]:
    """The data sets in a text table, a workbook or an .npy array.

    Fit each as `invert(surrogate, data)`. The options are needed only where the file leaves
    something open, and an error then names the one to give.

    Parameters
    ----------
    decimal : the decimal mark, "." or ",".
    sheet : the one sheet of a workbook to read.
    rename : from the file's names to the problem's, or to None to ignore a column.
    time_unit : the unit of the problem's index.
    time_zero : the moment from which the index counts, or "first".
    """
    options = ReadingOptions(
        decimal=decimal, sheet=sheet, rename=rename, time_unit=time_unit, time_zero=time_zero
    )
    name = str(Path(path))
    advice = "keep just the fitted columns, or load it yourself and call trom.invert_many"
    raw = read_limited(Path(path), MAX_BYTES, advice)

    def read(layout: Layout) -> list[Measurement]:
        return _read_file(raw, name, surrogate, layout, options)

    with errors_about(name), _garbage_collector_paused():
        return _in_either_layout(read, surrogate)


def from_frame(data: Any, surrogate: Surrogate, **options: Any) -> list[Measurement]:
    """The data sets in a pandas frame or Series, a dict of columns, or a dict of frames.

    The options are those of `read_data`.
    """
    layout = layout_of(surrogate)
    if is_frame(data) and not _can_match_by_name(data, layout):
        with suppress(ValueError):
            return _by_position(real_array(data, "the data"), surrogate, layout, "data")
    is_series = is_frame(data) and data.ndim == 1
    if is_series and name_key(str(data.name)) not in map(name_key, layout.columns):
        data = data.rename("value")  # a Series has no other column that it could be mistaken for

    def read(layout: Layout) -> list[Measurement]:
        reader = TableReader(layout, ReadingOptions(**options))
        records = reader.records(frame_sheets(data))
        return measurements_of(records, surrogate, layout, "data", reader.notes)

    with errors_about("the data"):
        return _in_either_layout(read, surrogate)


def _read_file(
    raw: bytes, name: str, surrogate: Surrogate, layout: Layout, options: ReadingOptions
) -> list[Measurement]:
    reader = TableReader(layout, options)
    kind = format_of(raw)
    if options.sheet is not None and kind != "workbook":
        reader.notes.unused(f"found no sheet {options.sheet!r}, as this is no workbook")
    if kind == "workbook":
        sheets = workbook_sheets(raw, options.sheet)
    elif kind == "text":
        sheets = [_text_sheet(raw, layout, options)]
    else:
        array = array_in(raw)
        if array.dtype.names:
            sheets = [sheet_of_fields(array)]
        elif _has_index_column(array, layout):
            sheets = [sheet_of(array.tolist())]
        else:
            return _by_position(array, surrogate, layout, name)
    return measurements_of(reader.records(sheets), surrogate, layout, name, reader.notes)


def _can_match_by_name(frame: Any, layout: Layout) -> bool:
    """With names on one side only, nothing but the order can count."""
    if not is_labelled(frame) or not (layout.columns or layout.index):
        return False
    has_all_outputs = frame.ndim == 2 and frame.shape[1] == math.prod(layout.shape)
    return not (has_all_outputs and only_counts(frame.columns))


def _in_either_layout(
    read: Callable[[Layout], list[Measurement]], surrogate: Surrogate
) -> list[Measurement]:
    """A surrogate without a problem file also takes all its outputs as one column."""
    layout = layout_of(surrogate)
    try:
        return read(layout)
    except DataError:
        if stated_layout(surrogate) or layout.shape[1] == 1:
            raise
        with suppress(DataError):
            data, *others = read(flat_layout(surrogate))
            if not others and np.count_nonzero(~np.isnan(data.y)) > len(layout.at):
                return [data.described(OwnRows(surrogate, layout), data.notes)]
        raise


@contextmanager
def _garbage_collector_paused() -> Iterator[None]:
    """Rows hold no cycles, yet the collector would search them again and again as they pile up."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _text_sheet(raw: bytes, layout: Layout, options: ReadingOptions) -> Sheet:
    """The first lines decide the delimiter. A fault in them is raised before the rest is split."""
    trial = TableReader(layout, options)
    text = text_in(raw, [layout.index or "", *layout.columns, *trial.vocabulary.rename])
    head = first_lines(text, _HEAD_LINES)
    candidates = []
    faults = []
    for delimiter in delimiters(head):
        try:
            candidates.append(split(head, delimiter))
        except DataError as fault:
            faults.append(fault)
    sheet = likeliest(candidates, trial.vocabulary)
    if faults and sheet.delimiter == " ":  # any text can be split at blanks
        raise faults[0]
    if len(head) == len(text):
        return sheet
    trial.check_head(sheet)
    return split(text, sheet.delimiter)


def _has_index_column(array: Array, layout: Layout) -> bool:
    """Whether it has one column more than the problem, and its shape means nothing else."""
    if not layout.index or array.ndim != 2 or array.shape[1] != layout.shape[1] + 1:
        return False
    rows_are_data_sets = array.shape[1] == math.prod(layout.shape)
    is_transposed = array.shape == layout.shape[::-1]
    return len(array) == len(layout.at) or not (rows_are_data_sets or is_transposed)


def _by_position(
    array: Array, surrogate: Surrogate, layout: Layout, name: str
) -> list[Measurement]:
    """A vector, the table either way round, or one of these for each data set."""
    rows = OwnRows(surrogate, layout)
    size = rows.size
    notes = ["Found no names, and took the values in the surrogate's order."]
    is_vector = array.size == size and array.squeeze().ndim < 2
    if is_vector or array.shape in (layout.shape, layout.shape[::-1]):
        table = array if array.shape == layout.shape else array.T
        return [Measurement(name, table.ravel()).described(rows, notes)]
    if array.ndim > 1 and len(array) and array.shape[1:] in ((size,), layout.shape):
        return [
            Measurement(f"{name}[{number}]", values.ravel()).described(rows, notes)
            for number, values in enumerate(array)
        ]
    raise DataError(
        f"the array has shape {array.shape}; give ({size},), {layout.shape} or (B, {size})"
    )
