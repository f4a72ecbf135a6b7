"""The types of a problem file's values, which all arrive as text."""

import math
import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from trom._support import time_units
from trom._support.text import parse_number

_MEGABYTES = {
    "m": 1,
    "mb": 1,
    "mib": 2**20 / 1e6,
    "g": 1e3,
    "gb": 1e3,
    "gib": 2**30 / 1e6,
    "t": 1e6,
    "tb": 1e6,
}
_MOST_DIGITS = 100  # more than any seed has
_CLOCK = re.compile(r"(\d+):(\d\d):(\d\d)")
_UNIT = re.compile(r"[a-zµμ]*$")


def to_number(text: str) -> float:
    """With a decimal point or a decimal comma, if only one of them makes sense."""
    with_point = parse_number(text)
    with_comma = parse_number(text, ",")
    if with_point is not None and with_comma is not None and "," in text:
        raise ValueError(
            f"{text!r} could be {with_point:g} or {with_comma:g}; write it without a comma"
        )
    value = with_comma if with_point is None else with_point
    if value is None or not math.isfinite(value):
        raise ValueError(f"{text!r} is not a number")
    return value


def _to_count(text: str) -> int | str:
    """In a whole number, a comma can only group the thousands. Pydantic refuses what is left."""
    if len(text) > _MOST_DIGITS:
        raise ValueError(f"a whole number may have {_MOST_DIGITS} digits at most")
    if text.isdecimal():
        return int(text)
    number = parse_number(text.replace("_", ""))
    return int(number) if number and number.is_integer() else text


def _to_seconds(text: str) -> float:
    clock = _CLOCK.fullmatch(text)
    if clock:
        hours, minutes, seconds = map(int, clock.groups())
        return hours * time_units.HOUR + minutes * time_units.MINUTE + seconds
    return _to_amount(text, _seconds_in, "30 s, 5 min or 2 h")


def _seconds_in(unit: str) -> float | None:
    # Only a duration can stand here, so "m" is no length.
    return time_units.MINUTE if unit == "m" else time_units.seconds_in(unit)


def _to_megabytes(text: str) -> float:
    return _to_amount(text, _MEGABYTES.get, "500 MB or 4 GB")


def _to_amount(text: str, size_of: Callable[[str], float | None], example: str) -> float:
    """A number with a unit that `size_of` knows, or with none."""
    tidy = text.strip().lower()
    number = _UNIT.sub("", tidy)
    unit = tidy[len(number) :]
    size = size_of(unit) if unit else 1
    if not number or size is None:
        raise ValueError(f"{text!r} is not an amount such as {example}")
    return to_number(number.strip()) * size


def _to_section(text: str) -> Any:
    """`true` stands for a section with all its defaults, and `false` for none."""
    if text.lower() in ("true", "yes"):
        return {}
    return None if text.lower() in ("false", "no") else text


def from_text(convert: Callable[[str], Any]) -> BeforeValidator:
    """Converts text, and leaves lists and mappings to be checked as they are."""
    return BeforeValidator(lambda value: convert(value) if isinstance(value, str) else value)


ANY_CASE = from_text(lambda text: text.strip().lower())
OR_SWITCH = from_text(_to_section)

Number = Annotated[float, from_text(to_number)]
Count = Annotated[int, from_text(_to_count)]
Seconds = Annotated[float, from_text(_to_seconds), Field(gt=0)]
Megabytes = Annotated[float, from_text(_to_megabytes), Field(gt=0)]
Names = Annotated[list[str], from_text(lambda name: [name])]
