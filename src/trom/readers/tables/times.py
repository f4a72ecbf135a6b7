"""A column of the index as numbers in the problem's unit, counted from the problem's zero."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trom._support.arrays import Array
from trom._support.text import name_key, parse_number, split_unit
from trom._support.time_units import DAY, HOUR, MINUTE, SECONDS, seconds_in
from trom.errors import DataError, OptionError
from trom.readers.notes import Notes
from trom.readers.options import ReadingOptions
from trom.readers.records import Records
from trom.readers.sources.sheet import Cell, as_text
from trom.readers.tables.numbers import Lines, is_number, number, plain_numbers, read_numbers
from trom.readers.tables.time_cells import (
    CLOCK,
    DATE,
    clock_seconds,
    date_seconds,
    is_time,
    match_duration,
)
from trom.runners.layout import Layout


class IndexReader:
    """Reads the index of each table in a file, and sees that they have one unit."""

    def __init__(self, layout: Layout, options: ReadingOptions, notes: Notes) -> None:
        zero = None if options.time_zero is None else str(options.time_zero)
        if (options.time_unit or zero) and not (layout.numeric and layout.index):
            raise OptionError("time_unit and time_zero need a surrogate whose rows are times")
        self.layout = layout
        self.unit_was_given = options.time_unit is not None
        self._unit = _problem_unit(layout, options.time_unit)
        self._from_first = zero == "first"
        self._zero = None if self._from_first else zero
        if self._zero is not None and not is_time(self._zero):
            raise OptionError(
                f"time_zero must be a number, a clock time, a date or 'first', not {zero!r}"
            )
        self._notes = notes
        self._in_problem_unit = False
        self._unconverted_units: set[float | str] = set()

    def read(self, cells: Sequence[Cell], lines: Lines, unit: str, mark: str) -> Array:
        """NaN for an empty cell. `unit` is the heading's. A label gives its row in the layout."""
        if not self.layout.numeric:
            return np.array([self._row_of(as_text(cell)) for cell in cells], float)
        if plain_numbers(cells, mark) is not None:
            return self._numbers(cells, lines, unit, mark)
        worded = (k for k, cell in enumerate(cells) if is_time(cell) and not is_number(cell))
        first = next(worded, None)
        if first is None:
            return self._numbers(cells, lines, unit, mark)
        texts = [as_text(cell) for cell in cells]
        common_unit = _common_unit(texts) if match_duration(texts[first]) else None
        if common_unit:
            amounts = [text.rstrip(".").removesuffix(common_unit).strip() for text in texts]
            return self._numbers(amounts, lines, common_unit, mark)
        return self._moments(texts, lines, first, unit, mark)

    def finished(self, records: Records) -> Records:
        """Once the data sets are known, each can count from its own first time."""
        index = records.index
        if self._from_first:
            firsts = np.full(len(records.names), np.inf)
            np.minimum.at(firsts, records.data_set, index)
            index = index - firsts[records.data_set]
        return replace(records, index=index, in_problem_unit=self._in_problem_unit)

    def _row_of(self, label: str) -> float:
        """Infinite for a label that the surrogate lacks."""
        row = self.layout.row_of(label)
        if row is not None:
            return row
        if not label:
            return math.nan
        self._notes.unused(f"left out {self.layout.index} {{}}, which the surrogate lacks", [label])
        return math.inf

    def _numbers(self, cells: Sequence[Cell], lines: Lines, unit: str, mark: str) -> Array:
        numbers = read_numbers(cells, lines, mark)
        inexact = [*numbers.unmeasured, *numbers.sigmas, *np.flatnonzero(numbers.is_percent)]
        for position in inexact:
            number(str(cells[position]), lines[position], mark)  # raises: a time is exact
        times = numbers.values
        zero = 0.0 if self._zero is None else parse_number(self._zero)
        problem_seconds = seconds_in(self._unit)
        file_seconds = seconds_in(unit)
        factor = 1.0
        if problem_seconds and file_seconds:
            self._in_problem_unit = True
            if problem_seconds != file_seconds:
                times = times * file_seconds / problem_seconds
                factor = file_seconds / problem_seconds
                self._notes.used(f"with times converted from {unit} to {self._unit}")
        elif unit:
            self._note_unconverted(unit, lines[0] if len(lines) else 0)
        elif self.unit_was_given:
            self._notes.used(f"with times taken to be in {self._unit}")
        if zero is None:
            raise DataError(
                f"line {lines[0]}: the times are plain numbers, so --time-zero must be one too"
            )
        return times - zero * factor

    def _note_unconverted(self, unit: str, line: int) -> None:
        self._unconverted_units.add(seconds_in(unit) or name_key(unit))
        if len(self._unconverted_units) > 1:
            raise DataError(
                f"line {line}: {self.layout.index} is in {unit} here, and in another unit "
                "elsewhere; use one, or give the problem's, as --time-unit h"
            )
        if self._unit and name_key(unit) != name_key(self._unit):
            self._notes.warn(f"The index is in {unit}, and was not converted to {self._unit}.")

    def _moments(self, texts: list[str], lines: Lines, first: int, unit: str, mark: str) -> Array:
        """Dates, clock times, or durations in several units. `texts[first]` shows which."""
        example = texts[first]
        where = f"line {lines[first]}: {example!r}"
        scale = seconds_in(self._unit)
        if not scale:
            raise DataError(
                f"{where} needs the unit of the problem's {self.layout.index}; "
                "give it, as --time-unit h"
            )
        are_dates = bool(DATE.fullmatch(example))
        all_lines = list(lines)
        if self._zero is not None:  # it is read as one more cell
            if are_dates != bool(DATE.fullmatch(self._zero)):
                raise DataError(
                    f"{where} and --time-zero {self._zero} must both be dates, or neither"
                )
            texts = [*texts, self._zero]
            all_lines.append(lines[first])
        if are_dates:
            seconds = date_seconds(texts, all_lines)
        else:
            cells = zip(texts, all_lines, strict=True)
            seconds = np.array([self._seconds(text, line, unit, mark) for text, line in cells])
        zero = 0.0 if self._zero is None else seconds[-1]
        seconds = seconds[: len(lines)]
        times = (seconds - zero) / scale

        has_zero = self._from_first or self._zero is not None
        if are_dates and not has_zero:
            raise self._zero_needed(where, "2024-05-01T09:00")
        if CLOCK.fullmatch(example):
            if has_zero and _passes_midnight(seconds):
                raise DataError(
                    f"{where} is among times of day that seem to pass midnight; add the dates"
                )
            if not has_zero and not self._count_from_zero(times):
                raise self._zero_needed(where, "09:00:00")
        self._in_problem_unit = True
        self._notes.used(f"with times such as {example} in {self._unit}")
        return times

    def _seconds(self, text: str, line: int, unit: str, mark: str) -> float:
        """Of a duration or a clock time."""
        duration = match_duration(text)
        if duration:
            amount = number(duration["amount"], line, mark, text)
            return amount * SECONDS[name_key(duration["unit"])]
        clock = CLOCK.fullmatch(text)
        if not clock:
            value = number(text, line, mark)
            if math.isnan(value) or value == 0:
                return value
            raise DataError(
                f"line {line}: {text!r} has no unit, as the other times do; write them all alike"
            )
        if clock["seconds"] or clock["half"] or re.match("(?i)h+:m", unit):
            return clock_seconds(clock)
        if re.match("(?i)m+(in)?:s", unit):
            return clock_seconds(clock) / MINUTE
        if (seconds_in(unit) or SECONDS[name_key(self._unit)]) >= HOUR:
            return clock_seconds(clock)
        index = self.layout.index
        raise DataError(
            f"line {line}: {text!r} could be hours and minutes, or minutes and seconds; "
            f"head the column '{index} (hh:mm)' or '{index} (mm:ss)', or say so with --rename"
        )

    def _count_from_zero(self, times: Array) -> bool:
        """Whether clock times are those of a stopwatch, and not times of day."""
        first_step = min((time for time in self.layout.at if time > 0), default=0)
        return bool(np.nanmin(times) <= first_step) or self.layout.has(times[~np.isnan(times)])

    def _zero_needed(self, where: str, example: str) -> DataError:
        return DataError(
            f"{where} does not say when {self.layout.index} is 0; "
            f"give that moment, as --time-zero {example}, or --time-zero first"
        )


def _problem_unit(layout: Layout, given: str | None) -> str:
    """The `given` unit, or that in an index such as `time (h)` or `day`, or else none."""
    name, unit = split_unit(layout.index or "")
    if not unit and seconds_in(name):
        unit = name
    if given is None:
        return unit
    if not seconds_in(given):
        raise OptionError(
            f"time_unit must be one of ns, us, ms, s, min, h, d and wk, not {given!r}"
        )
    if unit and seconds_in(unit) != seconds_in(given):
        raise OptionError(f"time_unit is {given}, but the problem's index is {layout.index!r}")
    return given


def _common_unit(texts: list[str]) -> str | None:
    """If every filled cell is a duration with that one unit."""
    durations = [match_duration(text) for text in texts if text]
    units = {duration["unit"] if duration else None for duration in durations}
    return units.pop() if len(units) == 1 else None


def _passes_midnight(seconds: Array) -> bool:
    return bool(np.nanmax(seconds) < DAY and (np.diff(seconds) < -DAY / 2).any())
