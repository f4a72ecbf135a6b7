"""Measured data from a file or a frame, in the order of a surrogate's outputs.

docs/data-files.md describes the layouts.
"""

import gc
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from trom._support.arrays import Array, real_array
from trom._support.frames import is_frame, is_labelled, only_counts
from trom._support.text import name_key, read_limited
from trom.core.surrogate import Surrogate
from trom.errors import DataError, OptionError
from trom.readers.advice import Question, advised
from trom.readers.measurement import Measurement, OwnRows
from trom.readers.options import ReadingOptions, line_ranges
from trom.readers.outputs import measurements_of
from trom.readers.sources.delimited import Text, delimiters, split
from trom.readers.sources.formats import (
    MAX_BYTES,
    MAX_LINE,
    array_in,
    errors_about,
    format_of,
    text_in,
)
from trom.readers.sources.frames import frame_sheets
from trom.readers.sources.sheet import Sheet, sheet_of, sheet_of_fields
from trom.readers.sources.workbook import workbook_sheets
from trom.readers.tables.blocks import SEARCHED_LINES
from trom.readers.tables.choice import likeliest
from trom.readers.tables.reader import TableReader
from trom.readers.time_range import are_plausible
from trom.runners.layout import Layout, flat_layout, layout_of, stated_layout

__all__ = ["Measurement", "from_frame", "is_labelled", "read_data"]

_HEAD_LINES = SEARCHED_LINES + 100  # even the lowest header has some rows below it
_TRIAL_LINES = 5000  # a trial of an option then takes about 0.1 s
_NUMBER_WIDTH = 30  # characters: a line may always hold all of the surrogate's outputs

_Content = Text | list[Sheet] | np.ndarray


def read_data(
    path: str | os.PathLike[str],
    surrogate: Surrogate,
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    rename: Mapping[str, str | None] | None = None,
    time_unit: str | None = None,
    time_zero: str | None = None,
    lines: str | int | None = None,
    where: Mapping[str, Any] | None = None,
    date_format: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    censored: bool = False,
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
    lines : the lines that hold the table with its header, as in "5-20" or "2,4-".
    where : for some of the file's columns, the value or values of the rows to keep.
    date_format : that of the times, in the codes of `datetime.strptime`.
    missing : the code or codes that stand for a missing value, such as -9999.
    censored : whether a cell such as "<0.01" is a censored value, rather than left out.
    """
    options = ReadingOptions(
        decimal=decimal,
        sheet=sheet,
        rename=rename,
        time_unit=time_unit,
        time_zero=time_zero,
        lines=lines,
        where=where,
        date_format=date_format,
        missing=missing,
        censored=censored,
    )
    name = str(Path(path))
    advice = "keep just the fitted columns, or load it yourself and call trom.invert_many"
    raw = read_limited(Path(path), MAX_BYTES, advice)

    with errors_about(name), _garbage_collector_paused():
        return _read_or_advise(
            _opened(raw, layout_of(surrogate), options), name, surrogate, options
        )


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

    with errors_about("the data"):
        return _read_or_advise(frame_sheets(data), "data", surrogate, ReadingOptions(**options))


def _opened(raw: bytes, layout: Layout, options: ReadingOptions) -> _Content:
    kind = format_of(raw)
    if kind == "workbook":
        return workbook_sheets(raw, options.sheet)
    if kind == "array":
        return array_in(raw)
    names = [layout.index or "", *layout.columns, *(options.rename or ()), *(options.where or ())]
    max_line = max(MAX_LINE, _NUMBER_WIDTH * math.prod(layout.shape))
    return Text(text_in(raw, list(map(str, names)), max_line))


def _read_or_advise(
    content: _Content, name: str, surrogate: Surrogate, options: ReadingOptions
) -> list[Measurement]:
    try:
        return _in_either_layout(content, name, surrogate, options)
    except Question as error:
        question = error.with_traceback(None)  # which would keep all rows in memory

    # The options are tried on the top of a long file, if that raises the same question.
    sample = _top(content)
    try:
        if sample is not content:
            _in_either_layout(sample, name, surrogate, options)
    except DataError as error:
        content = sample if str(error) == str(question) else content

    def trial(changed: ReadingOptions) -> bool:
        return are_plausible(_in_either_layout(content, name, surrogate, changed)[0].warnings)

    raise advised(question, options, trial)


def _top(content: _Content) -> _Content:
    if isinstance(content, Text):
        return content.head(_TRIAL_LINES)
    if isinstance(content, list):
        return [sheet._replace(rows=sheet.rows[:_TRIAL_LINES]) for sheet in content]
    return content


def _read(
    content: _Content, name: str, surrogate: Surrogate, layout: Layout, options: ReadingOptions
) -> list[Measurement]:
    reader = TableReader(layout, options)
    if options.sheet is not None and not isinstance(content, list):
        reader.notes.unused(f"found no sheet {options.sheet!r}, as this is no workbook")
    if options.lines is not None:
        reader.notes.used(f"read only the lines {options.lines}")
    if isinstance(content, Text):
        sheets = [_text_sheet(content, layout, options)]
    elif isinstance(content, list):
        sheets = [sheet for sheet in content if sheet.name == options.sheet] or content
    elif content.dtype.names:
        sheets = [sheet_of_fields(content)]
    elif _has_index_column(content, layout):
        sheets = [sheet_of(content.tolist())]
    elif options.where or options.date_format or (options.lines, options.missing) != (None, None):
        raise OptionError(
            f"{name} is a plain array, so lines, where, date_format and missing do not apply"
        )
    else:
        return _by_position(content, surrogate, layout, name)
    if options.lines is not None and not isinstance(content, Text):
        sheets = [sheet.only(line_ranges(options.lines)) for sheet in sheets]
    if options.lines is not None and not any(row.cells for sheet in sheets for row in sheet.rows):
        raise DataError(f"there is nothing on the lines {options.lines}")
    return measurements_of(reader.records(sheets), surrogate, layout, name, reader.notes)


def _can_match_by_name(frame: Any, layout: Layout) -> bool:
    """With names on one side only, nothing but the order can count."""
    if not is_labelled(frame) or not (layout.columns or layout.index):
        return False
    has_all_outputs = frame.ndim == 2 and frame.shape[1] == math.prod(layout.shape)
    return not (has_all_outputs and only_counts(frame.columns))


def _in_either_layout(
    content: _Content, name: str, surrogate: Surrogate, options: ReadingOptions
) -> list[Measurement]:
    """A surrogate without a problem file also takes all its outputs as one column."""
    layout = layout_of(surrogate)
    try:
        return _read(content, name, surrogate, layout, options)
    except DataError:
        if stated_layout(surrogate) or layout.shape[1] == 1:
            raise
        with suppress(DataError):
            data, *others = _read(content, name, surrogate, flat_layout(surrogate), options)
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


def _text_sheet(text: Text, layout: Layout, options: ReadingOptions) -> Sheet:
    """The first lines decide the delimiter. A fault in them is raised before the rest is split."""
    if options.lines is not None:
        text = text.only(line_ranges(options.lines))
    trial = TableReader(layout, options)
    head = text.head(_HEAD_LINES)
    candidates = []
    faults = []
    for delimiter in delimiters(head.content):
        try:
            candidates.append(split(head, delimiter))
        except DataError as fault:
            faults.append(fault)
    sheet = likeliest(candidates, trial.vocabulary)
    if faults and sheet.delimiter == " ":  # any text can be split at blanks
        raise faults[0]
    if head == text:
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
