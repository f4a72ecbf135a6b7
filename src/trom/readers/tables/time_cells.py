"""The ways to write a time in one cell: a duration, a time on the clock, and a date."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from trom._support.arrays import Array
from trom._support.time_units import HOUR, MINUTE, seconds_in
from trom.errors import DataError
from trom.readers.sources.sheet import Cell
from trom.readers.tables.numbers import is_number

_DURATION = re.compile(r"(?P<amount>[-+\d.,eE]*\d)\s*(?P<unit>[^\W\d]+)\.?")
CLOCK = re.compile(
    r"(?P<hours>\d+):(?P<minutes>[0-5]\d(?:[.,]\d+)?)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]m)?",
    re.IGNORECASE,
)
DATE = re.compile(
    r"(?P<date>\d{4}(?P<after_year>[-/])\d\d?(?P=after_year)\d\d?"
    r"|\d\d?(?P<before_year>[./-])\d\d?(?P=before_year)\d{4})(?:[T ]+(?P<time>.+))?"
)


def is_time(cell: Cell) -> bool:
    """Whether it has the form of a number, a duration, a clock time or a date."""
    if is_number(cell):
        return True
    text = str(cell)
    if not text[:1].isdigit():
        return False
    return bool(DATE.fullmatch(text) or CLOCK.fullmatch(text) or match_duration(text))


def match_duration(text: str) -> re.Match[str] | None:
    """With the groups `amount` and `unit`."""
    found = _DURATION.fullmatch(text)
    return found if found and seconds_in(found["unit"]) else None


def clock_seconds(clock: re.Match[str]) -> float:
    """Since midnight, for a match of `CLOCK`."""
    parts = clock.group("hours", "minutes", "seconds")
    hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    if clock["half"]:
        hours = hours % 12 + (12 if clock["half"].lower() == "pm" else 0)
    return HOUR * hours + MINUTE * minutes + seconds


def date_seconds(texts: list[str], lines: list[int]) -> Array:
    """Since 1970. With slashes, the day may come first or second, and the dates must show which."""
    orders = (True, False) if any("/" in text for text in texts) else (True,)
    readings = [np.array([_date(text, day_first) for text in texts]) for day_first in orders]
    valid = [reading for reading in readings if not np.isinf(reading).any()]
    if not valid:
        bad = max(int(np.isinf(reading).argmax()) for reading in readings)
        raise DataError(
            f"line {lines[bad]}: {texts[bad]!r} is not a date like the others; "
            "write 2024-05-01 09:30"
        )
    elapsed = [reading - np.nanmin(reading) for reading in valid]
    if not np.array_equal(elapsed[0], elapsed[-1], equal_nan=True):
        raise DataError(
            f"line {lines[0]}: {texts[0]!r} could have the day or the month first; write 2024-05-01"
        )
    return valid[0]


def _date(text: str, day_first: bool) -> float:
    """Infinite if it is no date in this order, and NaN if it is empty."""
    is_iso = len(text) == len("2024-05-01 09:30:00") and text[4:17:3] in ("-- ::", "--T::")
    if is_iso:  # the usual form, quickly
        with suppress(ValueError):
            return datetime.fromisoformat(text + "Z").timestamp()
    found = DATE.fullmatch(text)
    if not found:
        return math.inf if text else math.nan
    parts = map(int, re.findall(r"\d+", found["date"]))
    if found["after_year"]:
        year, month, day = parts
    elif day_first or found["before_year"] == ".":
        day, month, year = parts
    else:
        month, day, year = parts
    try:
        midnight = datetime(year, month, day, tzinfo=UTC)
        clock = CLOCK.fullmatch(found["time"] or "0:00")
        if clock:
            return midnight.timestamp() + clock_seconds(clock)
        moment = datetime.fromisoformat(f"{midnight.date()}T{found['time']}")  # with a zone, say
    except ValueError:
        return math.inf
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
