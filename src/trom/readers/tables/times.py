"""Cells of the index as numbers in the problem's unit: plain numbers, durations, clock times and dates."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from trom._support.arrays import Array
from trom._support.text import name_key, parse_number, split_unit
from trom._support.time_units import SECONDS, seconds_in
from trom.errors import DataError, OptionError
from trom.readers.account import Account
from trom.readers.records import Records
from trom.readers.sources.sheet import Cell, as_text
from trom.readers.tables.numbers import Lines, is_number, number, plain_numbers, read_numbers
from trom.runners.layout import Layout

_DURATION = re.compile(r"([-+\d.,eE]*\d)\s*([^\W\d]+)\.?")
_CLOCK = re.compile(r"(\d+):([0-5]\d(?:[.,]\d+)?)(?::([0-5]\d(?:[.,]\d+)?))?\s*([ap]m)?", re.IGNORECASE)
_DATE = re.compile(r"(\d{4}([-/])\d\d?\2\d\d?|\d\d?([./-])\d\d?\3\d{4})(?:[T ]+(.+))?")


def is_time(cell: Cell) -> bool:
    """Whether it has the form of a number, a duration, a clock time or a date."""
    if is_number(cell):
        return True
    text = str(cell)
    return text[:1].isdigit() and bool(_DATE.fullmatch(text) or _CLOCK.fullmatch(text) or _duration(text))


class Times:
    """`unit` is that of the problem's index, and `zero` the moment from which it counts, or "first"."""

    def __init__(self, layout: Layout, unit: str | None, zero: str | None, account: Account) -> None:
        name, own = split_unit(layout.index or "")
        own = own or (name if seconds_in(name) else "")
        if (unit or zero) and not (layout.numeric and layout.index):
            raise OptionError("time_unit and time_zero need a surrogate whose rows are times")
        if unit is not None and not seconds_in(unit):
            raise OptionError(f"time_unit must be one of ns, us, ms, s, min, h, d and wk, not {unit!r}")
        if unit and own and seconds_in(own) != seconds_in(unit):
            raise OptionError(f"time_unit is {unit}, but the problem's index is {layout.index!r}")
        if zero not in (None, "first") and not is_time(zero):
            raise OptionError(f"time_zero must be a number, a clock time, a date or 'first', not {zero!r}")
        self.layout, self.unit, self.zero, self.account = layout, unit or own, zero, account
        self._in_own_unit = False
        self.stated = unit is not None
        self._units_seen: set[float | str] = set()

    def read(self, cells: Sequence[Cell], lines: Lines, unit: str, mark: str) -> Array:
        """NaN for an empty cell. `unit` is the heading's. Labels give their row in the layout."""
        if not self.layout.numeric:
            return np.array([self._label(cell, line) for cell, line in zip(cells, lines, strict=True)], float)
        if plain_numbers(cells, mark) is not None or all(is_number(cell) or not is_time(cell) for cell in cells):
            return self._plain(cells, lines, unit, mark)
        line, sample = next(pair for pair in zip(lines, cells, strict=True) if is_time(pair[1]) > is_number(pair[1]))
        durations = [_duration(as_text(cell)) for cell in cells if cell != ""] if _duration(str(sample)) else []
        if len(units := {found and found[2] for found in durations}) == 1 and (common := units.pop()):
            return self._plain(
                [str(cell).rstrip(".").removesuffix(common).strip() for cell in cells], lines, common, mark
            )
        where = f"line {line}: {sample!r}"
        if not (scale := seconds_in(self.unit)):
            raise DataError(f"{where} needs the unit of the problem's {self.layout.index}; give it, as --time-unit h")
        moments = [as_text(cell) for cell in cells]
        kind = "date" if _DATE.fullmatch(str(sample)) else "clock" if _CLOCK.fullmatch(str(sample)) else "duration"
        origin = [] if self.zero in (None, "first") else [str(self.zero)]
        if origin and (kind == "date") != bool(_DATE.fullmatch(origin[0])):
            raise DataError(f"{where} and --time-zero {self.zero} must both be dates, or neither")
        if kind == "date":
            seconds = _dates(moments + origin, [*lines, line])
        else:
            rows = zip(moments + origin, [*lines, line], strict=False)
            seconds = np.array([self._elapsed(text, at, unit, mark) for text, at in rows])
        times = (seconds[:-1] - seconds[-1] if origin else seconds) / scale
        if kind != "duration":
            self._check_origin(kind, times, seconds[: len(cells)], where)
        self._in_own_unit = True
        self.account.used(f"with times such as {sample} in {self.unit}")
        return times

    def finished(self, records: Records) -> Records:
        """Once the data sets are known, each can count from its own first time."""
        firsts = np.full(len(records.names), np.inf if self.zero == "first" else 0.0)
        if self.zero == "first":
            np.minimum.at(firsts, records.data_set, records.index)
        return replace(records, index=records.index - firsts[records.data_set], in_own_unit=self._in_own_unit)

    def _label(self, cell: Cell, line: int) -> float:
        row = self.layout.row_of(as_text(cell))
        if row is None and cell != "":
            self.account.unused(f"left out {self.layout.index} {{}}, which the surrogate lacks", [as_text(cell)])
            return math.inf
        return math.nan if row is None else row

    def _plain(self, cells: Sequence[Cell], lines: Lines, unit: str, mark: str) -> Array:
        numbers = read_numbers(cells, lines, mark)
        for position in [*numbers.unmeasured, *numbers.sigmas, *np.flatnonzero(numbers.percent)]:
            number(str(cells[position]), lines[position], mark)  # raises: a time is exact
        times, ours, theirs = numbers.values, seconds_in(self.unit), seconds_in(unit)
        self._in_own_unit |= bool(ours and theirs)
        if ours and theirs and ours != theirs:
            times = times * theirs / ours
            self.account.used(f"with times converted from {unit} to {self.unit}")
        elif unit and not (ours and theirs):
            self._units_seen.add(theirs or name_key(unit))
            if len(self._units_seen) > 1:
                raise DataError(
                    f"line {lines[0]}: {self.layout.index} is in {unit} here, and in another unit elsewhere; "
                    "use one, or give the problem's, as --time-unit h"
                )
            if self.unit and name_key(unit) != name_key(self.unit):
                self.account.warnings.append(f"The index is in {unit}, and was not converted to {self.unit}.")
        elif self.stated and not unit:
            self.account.used(f"with times taken to be in {self.unit}")
        if self.zero in (None, "first"):
            return times
        if (zero := parse_number(str(self.zero))) is None:
            raise DataError(f"line {lines[0]}: the times are plain numbers, so --time-zero must be one too")
        return times - zero * (theirs / ours if ours and theirs else 1)

    def _elapsed(self, text: str, line: int, unit: str, mark: str) -> float:
        if duration := _duration(text):
            return number(duration[1], line, mark, text) * SECONDS[name_key(duration[2])]
        if not (clock := _CLOCK.fullmatch(text)):
            if (value := number(text, line, mark)) != value or value == 0:
                return value
            raise DataError(f"line {line}: {text!r} has no unit, as the other times do; write them all alike")
        if clock[3] or clock[4] or re.match("(?i)h+:m", unit):
            return _clock_seconds(clock)
        if re.match("(?i)m+(in)?:s", unit):
            return _clock_seconds(clock) / 60
        if (seconds_in(unit) or SECONDS[name_key(self.unit)]) >= 3600:
            return _clock_seconds(clock)
        raise DataError(
            f"line {line}: {text!r} could be hours and minutes, or minutes and seconds; "
            f"head the column '{self.layout.index} (hh:mm)' or '{self.layout.index} (mm:ss)', or say so with --rename"
        )

    def _check_origin(self, kind: str, times: Array, seconds: Array, where: str) -> None:
        if kind == "clock" and self.zero and np.nanmax(seconds) < 86400 and (np.diff(seconds) < -43200).any():
            raise DataError(f"{where} is among times of day that seem to pass midnight; add the dates")
        first_step = min((time for time in self.layout.at if time > 0), default=0)
        elapsed = np.nanmin(times) <= first_step or self.layout.has(times[~np.isnan(times)])
        if self.zero is None and (kind == "date" or not elapsed):
            example = "2024-05-01T09:00" if kind == "date" else "09:00:00"
            raise DataError(
                f"{where} does not say when {self.layout.index} is 0; give that moment, as --time-zero {example}, "
                "or --time-zero first"
            )


def _duration(text: str) -> re.Match[str] | None:
    found = _DURATION.fullmatch(text)
    return found if found and seconds_in(found[2]) else None


def _clock_seconds(clock: re.Match[str]) -> float:
    hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in clock.groups()[:3])
    if clock[4]:
        hours = hours % 12 + 12 * (clock[4].lower() == "pm")
    return 3600 * hours + 60 * minutes + seconds


def _dates(texts: list[str], lines: list[int]) -> Array:
    """Seconds since 1970. With slashes, the day may come first or second, and the dates must show which."""
    orders = (True, False) if any("/" in text for text in texts) else (True,)
    readings = [np.array([_date(text, day_first) for text in texts]) for day_first in orders]
    valid = [reading for reading in readings if not np.isinf(reading).any()]
    if not valid:
        at = max(int(np.isinf(reading).argmax()) for reading in readings)
        raise DataError(f"line {lines[at]}: {texts[at]!r} is not a date like the others; write 2024-05-01 09:30")
    if not np.array_equal(valid[0] - np.nanmin(valid[0]), valid[-1] - np.nanmin(valid[-1]), equal_nan=True):
        raise DataError(f"line {lines[0]}: {texts[0]!r} could have the day or the month first; write 2024-05-01")
    return valid[0]


def _date(text: str, day_first: bool) -> float:
    """Infinite if it is no date in this order."""
    if len(text) == len("2024-05-01 09:30:00") and text[4:17:3] in ("-- ::", "--T::"):  # the usual form, quickly
        with suppress(ValueError):
            return datetime.fromisoformat(text + "Z").timestamp()
    if not (found := _DATE.fullmatch(text)):
        return math.inf if text else math.nan
    with suppress(ValueError):
        parts = [int(part) for part in re.findall(r"\d+", found[1])]
        first, second, year = parts
        ordered = parts if found[2] else [year, second, first] if day_first or found[3] == "." else [year, *parts[:2]]
        midnight = datetime(ordered[0], ordered[1], ordered[2], tzinfo=UTC)
        if clock := _CLOCK.fullmatch(found[4] or "0:00"):
            return midnight.timestamp() + _clock_seconds(clock)
        moment = datetime.fromisoformat(f"{midnight.date()}T{found[4]}")  # with a time zone, say
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return math.inf
