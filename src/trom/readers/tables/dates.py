"""A column of dates as seconds. It is read in every usual order, and the readings must agree."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta
from functools import lru_cache

import numpy as np

from trom._support.arrays import Array
from trom._support.time_units import DAY
from trom.errors import DataError, OptionError
from trom.readers.advice import Answer, Question, RowError
from trom.readers.tables.time_cells import CLOCK, DATE, clock_seconds

Formats = tuple[str, ...]  # in the codes of strptime


def _formats(separators: Sequence[str], *orders: str) -> Formats:
    return tuple(order.replace(" ", separator) for order in orders for separator in separators)


_UNAMBIGUOUS = (
    *_formats("-/.", "%Y %m %d"),
    *_formats(["-", "/", " ", ""], "%d %b %Y", "%d %B %Y"),
    *("%d.%m.%Y", "%b %d, %Y", "%B %d, %Y", "%b %d %Y", "%B %d %Y"),
)
_BY_FIRST_FIELD = {
    "day": _formats("-/.", "%d %m %Y", "%d %m %y") + _formats(["-", "/", " ", ""], "%d %b %y"),
    "month": _formats("-/", "%m %d %Y", "%m %d %y"),
    "year": _formats("-/.", "%y %m %d"),
}


def check_date_format(date_format: str) -> None:
    example = datetime(2024, 5, 1, tzinfo=UTC)
    with suppress(ValueError, TypeError, re.error):
        datetime.strptime(example.strftime(date_format), date_format)
        if "%" in date_format:
            return
    raise OptionError(
        "date_format must be in the codes of strptime, such as '%d/%m/%Y %H:%M', "
        f"not {date_format!r}"
    )


def has_format(text: str, date_format: str) -> bool:
    return _moment(text, (date_format,)) is not None


def date_seconds(
    texts: list[str], lines: Sequence[int], zero: str | None, date_format: str | None
) -> Array:
    """Since `zero`, or else since the first of them. An empty text gives NaN."""
    readings = {}
    readable = 0
    orders = {"given": (date_format,)} if date_format else _BY_FIRST_FIELD
    for order, formats in orders.items():
        # A workbook's own dates come in ISO's form, whatever the format of its texts.
        moments = _moments(texts, formats + _UNAMBIGUOUS[: 1 if date_format else None])
        readable = max(readable, len(moments))
        origin = _moment(zero, formats + _UNAMBIGUOUS) if zero else None
        if len(moments) == len(texts) and (origin or not zero):
            readings[order] = _elapsed(moments, origin)
    if readable < len(texts):
        form = f"of the form {date_format}" if date_format else "like the others"
        raise RowError(lines[readable], f"{texts[readable]!r} is not a date {form}")
    if not readings:
        raise DataError(f"--time-zero {zero} is not written like the times; write it as they are")
    first, *others = readings.values()
    if all(np.array_equal(first, other, equal_nan=True) for other in others):
        return first
    raise _ambiguous(texts, lines, list(readings))


def _ambiguous(texts: list[str], lines: Sequence[int], orders: list[str]) -> Question:
    answers = [
        Answer(f"for the {order}, give {{}}", [{"date_format": form}])
        for order in orders
        for form in _BY_FIRST_FIELD[order]
        if has_format(next(filter(None, texts)), form)
    ]
    cause = f"line {lines[0]}: {texts[0]!r} could have the {' or the '.join(orders)} first"
    return Question(cause, *answers)


def _moments(texts: list[str], formats: Formats) -> list[datetime | None]:
    """Up to the first text that cannot be read. An empty one gives None."""
    moments = []
    for text in texts:
        moment = _moment(text, formats)
        if text and moment is None:
            break
        moments.append(moment)
    return moments


def _elapsed(moments: list[datetime | None], origin: datetime | None) -> Array:
    """A moment without a time zone is in that of the first."""
    first = next(filter(None, moments))

    def seconds(moment: datetime | None) -> float:
        if moment is None:
            return np.nan
        return moment.replace(tzinfo=moment.tzinfo or first.tzinfo or UTC).timestamp()

    elapsed = np.array(list(map(seconds, moments))) - seconds(origin or first)
    undated = datetime.strptime("", "").date()
    if all(moment.date() == undated for moment in filter(None, moments)):
        elapsed += DAY * np.cumsum(np.diff(elapsed, prepend=elapsed[0]) < -DAY / 2)  # midnights
    return elapsed


def _moment(text: str, formats: Formats) -> datetime | None:
    """A format may describe the whole text, or just the day before a usual time."""
    found = DATE.fullmatch(text)
    midnight = _parsed(found["day"], formats) if found else None
    if found is None or midnight is None:
        return _parsed(_padded(text, formats[0]), formats)
    clock = CLOCK.fullmatch(found["time"] or "0:00")
    try:
        if clock:
            return midnight + timedelta(seconds=clock_seconds(clock))
        with_zone = re.sub(r" *(UTC|GMT)$", "Z", found["time"]).replace(" ", "")
        return datetime.combine(midnight, time.fromisoformat(with_zone))
    except (ValueError, OverflowError):
        return None


def _padded(text: str, date_format: str) -> str:
    """With the leading zeros that a number has lost: for %H%M, strptime takes 130 for 13:00."""
    words = text.split()
    for position, (word, codes) in enumerate(zip(words, date_format.split(), strict=False)):
        if word.isdecimal() and re.fullmatch(r"(%[ymdHMS]){2,}", codes):
            words[position] = word.zfill(len(codes))
    return " ".join(words)


@lru_cache(maxsize=1024)  # strptime is slow, and a logger writes many rows a day
def _parsed(text: str, formats: Formats) -> datetime | None:
    for date_format in formats if text else ():
        with suppress(ValueError):
            return datetime.strptime(text, date_format)
    return None
