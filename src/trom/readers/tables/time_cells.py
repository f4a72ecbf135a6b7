"""The ways to write a time in one cell: a duration, a time on the clock, and a date."""

import re

from trom._support.time_units import HOUR, MINUTE, seconds_in
from trom.readers.sources.sheet import Cell
from trom.readers.tables.numbers import is_number

_LONGEST = 100  # characters; with the wrong delimiter, one cell is a whole line
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DAY = (
    r"\d{4}(?P<after_year>[-/.])\d\d?(?P=after_year)\d\d?"
    r"|\d\d?(?P<before_year>[-/.])\d\d?(?P=before_year)(?:\d{4}|\d\d)"
    rf"|\d\d?[-/ ]?{_MONTH}[-/ ]?(?:\d{{4}}|\d\d)"
    rf"|{_MONTH} \d\d?,? \d{{4}}"
)
DATE = re.compile(rf"(?P<day>{_DAY})(?:[T ,_]+(?P<time>.+))?", re.IGNORECASE)
CLOCK = re.compile(
    r"(?P<hours>\d+):(?P<minutes>[0-5]\d(?:[.,]\d+)?)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]m)?",
    re.IGNORECASE,
)
_DURATION = re.compile(r"(?P<amount>[-+\d.,eE]*\d)\s*(?P<unit>[^\W\d]+)\.?")
_PART_OF_MOMENT = re.compile(
    rf"\d:\d\d|\d[-/.]\d\d?[-/.]\d|\d[-/. ]*{_MONTH}\b|\b{_MONTH}[-/. ]+\d|\d{{6}}[T_ -]\d{{4}}"
    r"|^\d{4}-\d\d$|^\d\d?/\d\d?$|\d ?h ?\d|\d年",
    re.IGNORECASE,
)


def is_time(cell: Cell) -> bool:
    """Whether it has the form of a number, a duration, a clock time or a date."""
    if isinstance(cell, str) and len(cell) > _LONGEST:
        return False
    if is_number(cell):
        return True
    text = str(cell)
    return bool(DATE.fullmatch(text) or CLOCK.fullmatch(text) or match_duration(text))


def is_time_of_day(cell: Cell) -> bool:
    """Without a date. The last three characters may be " PM"."""
    return isinstance(cell, str) and ":" in cell and " " not in cell[:-3]


def resembles_moment(cell: Cell) -> bool:
    """Whether it holds a date or a clock time, perhaps in a form that cannot be read."""
    return isinstance(cell, str) and bool(_PART_OF_MOMENT.search(cell[:_LONGEST]))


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
