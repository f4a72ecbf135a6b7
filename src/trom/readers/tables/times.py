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
from trom.readers.advice import Answer, Question, RowError, renaming
from trom.readers.notes import Notes
from trom.readers.options import ReadingOptions
from trom.readers.records import Records
from trom.readers.sources.sheet import Cell, as_text
from trom.readers.tables.dates import check_date_format, date_seconds, has_format
from trom.readers.tables.meaning import Meaning
from trom.readers.tables.numbers import Lines, is_number, number, plain_numbers, read_numbers
from trom.readers.tables.time_cells import (
    CLOCK,
    DATE,
    clock_seconds,
    is_time,
    match_duration,
    resembles_moment,
)
from trom.readers.time_range import likely_units, problem_unit
from trom.runners.layout import Layout

_INFINITE = {"inf", "Inf", "INF", math.inf}
_DATES_AS_NUMBERS = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}  # by their digits


class IndexReader:
    """Reads the index of each table in a file, and sees that they have one unit."""

    def __init__(self, layout: Layout, options: ReadingOptions, notes: Notes) -> None:
        zero = None if options.time_zero is None else str(options.time_zero)
        date_format = options.date_format
        if (options.time_unit or zero or date_format) and not (layout.numeric and layout.index):
            raise OptionError(
                "time_unit, time_zero and date_format need a surrogate whose rows are times"
            )
        if date_format is not None:
            check_date_format(date_format)
        self._date_format = date_format
        self.layout = layout
        self.unit_was_given = options.time_unit is not None
        self._unit = _problem_unit(layout, options.time_unit)
        self._from_first = zero == "first"
        self._zero = None if self._from_first else zero
        is_formatted = zero and date_format and has_format(zero, date_format)
        if self._zero is not None and not is_time(self._zero) and not is_formatted:
            raise OptionError(
                f"time_zero must be a number, a clock time, a date or 'first', not {zero!r}"
            )
        self._notes = notes
        self._origin: str | None = None
        self._in_problem_unit = False
        self._unconverted_units: set[float | str] = set()

    def read(self, cells: Sequence[Cell], lines: Lines, heading: Meaning, mark: str) -> Array:
        """NaN for an empty cell. A label gives its row in the layout."""
        if not self.layout.numeric:
            return np.array([self._row_of(as_text(cell)) for cell in cells], float)
        if not self._date_format and plain_numbers(cells, mark) is not None:
            return self._numbers(cells, lines, heading.unit, mark)
        texts = [as_text(cell) for cell in cells]
        first = next((k for k, text in enumerate(texts) if self._is_worded(text)), None)
        if first is None:
            return self._numbers(cells, lines, heading.unit, mark)
        example = texts[first]
        where = f"line {lines[first]}: {example!r}"
        if self._date_format or DATE.fullmatch(example):
            return self._in_unit(self._dates(texts, lines, where), example, where)
        if not is_time(example):
            raise DataError(
                f"{where} is not a time in a known form; describe it with --date-format, "
                "in the codes of strptime"
            )
        common_unit = _common_unit(texts) if match_duration(example) else None
        if common_unit:
            amounts = [text.rstrip(".").removesuffix(common_unit).strip() for text in texts]
            return self._numbers(amounts, lines, common_unit, mark)
        return self._clock_times(texts, lines, first, heading, mark)

    def finished(self, records: Records) -> Records:
        """Once the data sets are known, each can count from its own first time."""
        index = records.index
        if self._from_first:
            firsts = np.full(len(records.names), np.inf)
            np.minimum.at(firsts, records.data_set, index)
            index = index - firsts[records.data_set]
        return replace(records, index=index, in_problem_unit=self._in_problem_unit)

    def _is_worded(self, text: str) -> bool:
        """Whether it is a time, but not a plain number."""
        if self._date_format:
            return bool(text)
        return not is_number(text) and (is_time(text) or resembles_moment(text))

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
        is_steady_state = [cell in _INFINITE for cell in cells]
        if any(is_steady_state):
            self._notes.unused(f"left out the rows at an infinite {self.layout.index}")
            cells = ["" if cell in _INFINITE else cell for cell in cells]
        numbers = read_numbers(cells, lines, mark)
        inexact = [*numbers.unmeasured, *numbers.sigmas, *np.flatnonzero(numbers.is_percent)]
        for position in inexact:
            number(str(cells[position]), lines[position], mark)  # raises: a time is exact
        if self._from_first or self._zero is not None:
            _check_not_dates(numbers.values, lines)
        times = np.where(is_steady_state, np.inf, numbers.values)
        zero = 0.0 if self._zero is None else parse_number(self._zero)
        problem_seconds = seconds_in(self._unit)
        file_seconds = seconds_in(unit)
        if not unit:
            _check_not_clock(numbers.values, lines)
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
            raise Question(
                f"line {line}: {self.layout.index} is in {unit} here, and in another elsewhere",
                Answer("give the problem's, as {}", [{"time_unit": unit}, {"time_unit": "h"}]),
            )
        if self._unit and name_key(unit) != name_key(self._unit):
            self._notes.warn(f"The index is in {unit}, and was not converted to {self._unit}.")

    def _dates(self, texts: list[str], lines: Lines, where: str) -> Array:
        """In seconds since the zero. With `first`, any moment will do for now."""
        if self._zero is not None and not (self._date_format or DATE.fullmatch(self._zero)):
            raise DataError(f"{where} and --time-zero {self._zero} must both be dates, or neither")
        seconds = date_seconds(texts, list(lines), self._zero, self._date_format)
        if self._unit and self._zero is None and not self._from_first:
            raise self._zero_needed(where)
        if self._origin is None:  # of the file's first table, which the others must share
            self._origin = self._zero or next(filter(None, texts))
            return seconds
        return date_seconds(texts, list(lines), self._origin, self._date_format)

    def _clock_times(
        self, texts: list[str], lines: Lines, first: int, heading: Meaning, mark: str
    ) -> Array:
        """Or durations in several units. `texts[first]` shows which."""
        example = texts[first]
        where = f"line {lines[first]}: {example!r}"
        if self._zero is not None and DATE.fullmatch(self._zero):
            raise DataError(f"{where} and --time-zero {self._zero} must both be dates, or neither")
        cells = zip(texts, lines, strict=True)
        seconds = np.array([self._seconds(text, line, heading, mark) for text, line in cells])
        zero = 0.0 if self._zero is None else self._seconds(self._zero, lines[first], heading, mark)
        times = self._in_unit(seconds - zero, example, where)
        clock = CLOCK.fullmatch(example)
        if not clock:
            return times
        if self._zero is None and not self._from_first:
            # One drop, to below the start, is midnight. Runs on a stopwatch start alike.
            wraps_once = np.count_nonzero(np.diff(seconds) < 0) == 1 and seconds[-1] < seconds[0]
            if not self._count_from_zero(times) or (wraps_once and _passes_midnight(seconds)):
                raise self._zero_needed(where)
        elif _passes_midnight(seconds):
            form = "%I:%M" if clock["half"] else "%H:%M"
            endings = ("", ":%S", ":%S.%f", " %p", ":%S %p")
            raise Question(
                f"{where} is among times of day that seem to pass midnight",
                Answer("if they do, give {}", [{"date_format": form + end} for end in endings]),
            )
        return times

    def _in_unit(self, seconds: Array, example: str, where: str) -> Array:
        scale = seconds_in(self._unit)
        if not scale:
            span = np.nanmax(seconds) - np.nanmin(seconds) or np.nanmax(np.abs(seconds))
            units = [{"time_unit": unit} for unit in likely_units(span, self.layout)[:3]]
            raise Question(
                f"{where} needs the unit of the problem's {self.layout.index}",
                Answer("give the one that its model uses, as {}", units, sets_times=True),
            )
        self._in_problem_unit = True
        self._notes.used(f"with times such as {example} in {self._unit}")
        return seconds / scale

    def _seconds(self, text: str, line: int, heading: Meaning, mark: str) -> float:
        """Of a duration or a clock time."""
        unit = heading.unit
        duration = match_duration(text)
        if duration:
            amount = number(duration["amount"], line, mark, text)
            return amount * SECONDS[name_key(duration["unit"])]
        clock = CLOCK.fullmatch(text)
        if not clock:
            value = number(text, line, mark)
            if math.isnan(value) or value == 0:
                return value
            raise RowError(line, f"{text!r} has no unit, as the other times do; write them alike")
        if clock["seconds"] or clock["half"] or re.match("(?i)h+:m", unit):
            return clock_seconds(clock)
        if re.match("(?i)m+(in)?:s", unit):
            return clock_seconds(clock) / MINUTE
        if (seconds_in(unit) or seconds_in(self._unit) or HOUR) >= HOUR:
            return clock_seconds(clock)
        name, _ = split_unit(self.layout.index or "")
        old = heading.text or name
        raise Question(
            f"line {line}: {text!r} could be hours and minutes, or minutes and seconds",
            renaming("for the first, give {}", {old: f"{name} (hh:mm)"}),
            renaming("for the second, give {}", {old: f"{name} (mm:ss)"}),
        )

    def _count_from_zero(self, times: Array) -> bool:
        """Whether clock times are those of a stopwatch, and not times of day."""
        first_step = min((time for time in self.layout.at if time > 0), default=0)
        return bool(np.nanmin(times) <= first_step) or self.layout.has(times[~np.isnan(times)])

    def _zero_needed(self, where: str) -> Question:
        return Question(
            f"{where} does not say when {self.layout.index} is 0; --time-zero takes that moment",
            Answer("to count from the first row, give {}", [{"time_zero": "first"}]),
        )


def _problem_unit(layout: Layout, given: str | None) -> str:
    """The `given` unit, or else that in the name of the index, if any."""
    unit = problem_unit(layout)
    if given is None:
        return unit
    if not seconds_in(given):
        raise OptionError(
            f"time_unit must be one of ns, us, ms, s, min, h, d and wk, not {given!r}"
        )
    if unit and seconds_in(unit) != seconds_in(given):
        raise OptionError(f"time_unit is {given}, but the problem's index is {layout.index!r}")
    return given


def _check_not_dates(numbers: Array, lines: Lines) -> None:
    """As a plain number, 20240201 would be 70 days after 20240131."""
    filled = numbers[~np.isnan(numbers)]
    date_format = _DATES_AS_NUMBERS.get(len(as_text(filled[0]))) if len(filled) else None
    if not date_format:
        return
    texts = list(map(as_text, filled))
    if not all(text.startswith(("19", "20")) and has_format(text, date_format) for text in texts):
        return
    are_days_of_one_month = len({text[:-2] for text in texts}) == 1
    if not are_days_of_one_month:
        raise Question(
            f"line {lines[0]}: {texts[0]!r} looks like a date",
            Answer("to read it as one, give {}", [{"date_format": date_format}]),
        )


def _check_not_clock(numbers: Array, lines: Lines) -> None:
    """Loggers write 9:55 and 10:00 as 955 and 1000. Only as such are those steps all equal."""
    if not (np.isin(numbers % 100, range(60)).all() and (abs(numbers) < 2400).all()):
        return
    hours, minutes = np.divmod(numbers, 100)
    steps = np.diff(60 * hours + minutes) % (DAY / MINUTE)
    # One jump proves nothing, as 30, 40, 50, 100 shows.
    if np.count_nonzero(np.diff(hours)) > 1 and np.ptp(minutes) and np.ptp(steps) == 0:
        position = np.flatnonzero(np.diff(hours))[0] + 1
        raise Question(
            f"line {lines[position]}: {numbers[position]:g} after {numbers[position - 1]:g} looks "
            "like hours and minutes; if it is not, add its unit to the column's name",
            Answer("if it is, give {}", [{"date_format": "%H%M"}]),
        )


def _common_unit(texts: list[str]) -> str | None:
    """If every filled cell is a duration with that one unit."""
    durations = [match_duration(text) for text in texts if text]
    units = {duration["unit"] if duration else None for duration in durations}
    return units.pop() if len(units) == 1 else None


def _passes_midnight(seconds: Array) -> bool:
    return bool(np.nanmax(seconds) < DAY and (np.diff(seconds) < -DAY / 2).any())
