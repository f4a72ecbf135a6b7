"""Measured data from a file or a frame, in the order of a surrogate's outputs. docs/data-files.md has the layouts."""

import gc
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from trom._support.arrays import Array, real_array
from trom._support.frames import is_frame, is_labelled, only_counts
from trom._support.text import name_key, read_limited
from trom.core.surrogate import Surrogate
from trom.errors import DataError
from trom.readers.measurement import Measurement, OwnRows
from trom.readers.outputs import measurements_of
from trom.readers.sources.delimited import delimiters, split
from trom.readers.sources.formats import array_in, errors_about, format_of, text_in
from trom.readers.sources.frames import frame_sheets
from trom.readers.sources.sheet import Sheet, sheet_of
from trom.readers.sources.workbook import workbook_sheets
from trom.readers.tables.blocks import SEARCHED_LINES
from trom.readers.tables.choice import likeliest
from trom.readers.tables.reader import TableReader
from trom.runners.layout import Layout, flat_layout, layout_of, stated_layout

__all__ = ["Measurement", "from_frame", "is_labelled", "read_data"]

MAX_BYTES = 100 * 10**6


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
    """The data sets in a text table, a workbook or an .npy array. Fit each as `invert(data.surrogate, data.y)`.

    The options are needed only where the file leaves something open, and an error then names the one to give:
    the `decimal` mark; one `sheet` of several; `rename`, from the file's names to the problem's, or to None to ignore
    a column; the `time_unit` of the problem's index; and `time_zero`, the moment from which it counts, or "first".
    """
    path = Path(path)
    raw = read_limited(path, MAX_BYTES, "keep just the fitted columns, or load it yourself and call trom.invert_many")
    new_reader = partial(TableReader, decimal=decimal, rename=rename, time_unit=time_unit, time_zero=time_zero)

    def read(layout: Layout) -> list[Measurement]:
        reader, kind = new_reader(layout), format_of(raw)
        if sheet is not None and kind != "workbook":
            reader.account.unused(f"found no sheet {sheet!r}, as this is no workbook")
        if kind == "workbook":
            sheets = workbook_sheets(raw, sheet)
        elif kind == "text":
            sheets = [_text_sheet(raw, new_reader(layout))]
        elif (table := _table_in(array := array_in(raw), layout)) is None:
            return _by_position(array, surrogate, layout, str(path))
        else:
            sheets = [table]
        return measurements_of(reader.records(sheets), surrogate, layout, str(path), reader.account)

    with errors_about(str(path)), _without_collecting():
        return _in_either_layout(read, surrogate)


def from_frame(data: Any, surrogate: Surrogate, **options: Any) -> list[Measurement]:
    """The data sets in a pandas frame or Series, a dict of columns, or a dict of frames. Options are `read_data`'s."""
    layout = layout_of(surrogate)
    if is_frame(data) and not _can_match(data, layout):
        with suppress(ValueError):
            return _by_position(real_array(data, "the data"), surrogate, layout, "data")
    if is_frame(data) and data.ndim == 1 and name_key(str(data.name)) not in map(name_key, layout.columns):
        data = data.rename("value")  # a Series has no other column that it could be mistaken for

    def read(layout: Layout) -> list[Measurement]:
        reader = TableReader(layout, **options)
        return measurements_of(reader.records(frame_sheets(data)), surrogate, layout, "data", reader.account)

    with errors_about("the data"):
        return _in_either_layout(read, surrogate)


def _can_match(frame: Any, layout: Layout) -> bool:
    """With names on one side only, nothing but the order can count."""
    rows_are_vectors = frame.ndim == 2 and only_counts(frame.columns) and frame.shape[1] == np.prod(layout.shape)
    return is_labelled(frame) and bool(layout.columns or layout.index) and not rows_are_vectors


def _in_either_layout(read: Callable[[Layout], list[Measurement]], surrogate: Surrogate) -> list[Measurement]:
    """A surrogate without a problem file also takes all its outputs as one column."""
    layout = layout_of(surrogate)
    try:
        return read(layout)
    except DataError:
        if not stated_layout(surrogate) and layout.shape[1] > 1:
            with suppress(DataError):
                found = read(flat_layout(surrogate))
                if len(found) == 1 and np.count_nonzero(~np.isnan(found[0].y)) > len(layout.at):
                    return [found[0].attached(OwnRows(surrogate, layout), found[0].notes)]
        raise


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Rows hold no cycles, yet Python's collector would search them again and again as they pile up."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _text_sheet(raw: bytes, reader: TableReader) -> Sheet:
    """The first lines decide the delimiter, and a fault in them is reported before the rest is split."""
    text = text_in(raw, [reader.layout.index or "", *reader.layout.columns, *reader.words.rename])
    end = 0
    for _ in range(SEARCHED_LINES + 100):
        end = text.find("\n", end) + 1 or len(text)
    head, sheets, faults = text[:end], [], []
    for delimiter in delimiters(head):
        try:
            sheets.append(split(head, delimiter))
        except DataError as fault:
            faults.append(fault)
    sheet = likeliest(sheets, reader.words)
    if faults and sheet.delimiter == " ":
        raise faults[0]
    if end == len(text):
        return sheet
    reader.check_head(sheet)
    return split(text, sheet.delimiter)


def _table_in(array: np.ndarray, layout: Layout) -> Sheet | None:
    """An array with field names or an index column is a table like any other."""
    if array.dtype.names:
        return sheet_of([array.dtype.names, *array.ravel().tolist()])
    if layout.index and array.ndim == 2 and array.shape[1] == layout.shape[1] + 1:
        flat = array.shape[1] == np.prod(layout.shape) or array.shape == layout.shape[::-1]
        return sheet_of(array.tolist()) if len(array) == len(layout.at) or not flat else None
    return None


def _by_position(array: Array, surrogate: Surrogate, layout: Layout, name: str) -> list[Measurement]:
    """A vector, the table either way round, or one of these for each data set."""
    size, own = len(surrogate.basis), OwnRows(surrogate, layout)
    notes = ["Found no names, and took the values in the surrogate's order."]
    if array.size == size and (array.squeeze().ndim < 2 or array.shape in (layout.shape, layout.shape[::-1])):
        table = array.T if array.shape != layout.shape else array
        return [Measurement(name, table.ravel()).attached(own, notes)]
    if array.ndim > 1 and len(array) and array.shape[1:] in ((size,), layout.shape):
        return [Measurement(f"{name}[{at}]", row.ravel()).attached(own, notes) for at, row in enumerate(array)]
    raise DataError(f"the array has shape {array.shape}; give ({size},), {layout.shape} or (B, {size})")
