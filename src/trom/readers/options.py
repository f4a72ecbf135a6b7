"""The options that say how to read a file. Python, the commands and problem files share them."""

import re
import shlex
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from trom.errors import OptionError

_LINE_RANGE = re.compile(r"(?P<first>[0-9]{1,9})?\s*(?:(?P<dash>-)\s*(?P<last>[0-9]{1,9})?)?")
_END = sys.maxsize


@dataclass(frozen=True)
class ReadingOptions:
    """The keywords of `read_data`, which describes them."""

    decimal: str | None = None
    sheet: str | None = None
    rename: Mapping[str, str | None] | None = None
    time_unit: str | None = None
    time_zero: str | None = None
    lines: str | int | None = None
    where: Mapping[str, Any] | None = None
    date_format: str | None = None
    missing: str | float | Sequence[str | float] | None = None
    censored: bool = False

    def __post_init__(self) -> None:
        for name in ("rename", "where"):
            if not isinstance(getattr(self, name) or {}, Mapping):
                raise OptionError(f"{name} must be a dict with the file's headings as its keys")
        if self.censored not in (True, False, None):
            raise OptionError(f"censored must be True or False, not {self.censored!r}")

    def updated(self, changes: Mapping[str, Any]) -> "ReadingOptions":
        """A copy with these options too. Mappings are merged, and so are the missing codes."""
        merged: dict[str, Any] = {
            name: {**(getattr(self, name) or {}), **value} if isinstance(value, dict) else value
            for name, value in changes.items()
        }
        if "missing" in changes and self.missing is not None:
            merged["missing"] = [*as_list(self.missing), changes["missing"]]
        return replace(self, **merged)


def as_flags(options: Mapping[str, Any]) -> str:
    """As they would be typed in a shell."""
    flags = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if not isinstance(value, dict):
            joint = "=" if value.startswith("-") else " "  # or else it could pass for a flag
            flags.append(flag + joint + shlex.quote(value))
            continue
        for key, texts in value.items():
            for text in as_list(texts):
                pair = f"{key}={text}".replace("'", "'\\''")
                flags.append(f"{flag} '{pair}'")
    return " ".join(flags)


def as_list(values: Any) -> list[Any]:
    is_single = isinstance(values, str) or not isinstance(values, Iterable)
    return [values] if is_single else list(values)


def line_ranges(lines: str | int | None) -> list[range]:
    """The line numbers in a text such as "2,5-9,12-", in order. None stands for all."""
    if lines is None:
        return [range(1, _END)]
    ranges: list[range] = []
    for part in str(lines).split(","):
        found = _LINE_RANGE.fullmatch(part.strip())
        span = range(0)
        if found and (found["first"] or found["last"]):
            first = int(found["first"] or 1)
            last = int(found["last"] or _END - 1) if found["dash"] else first
            span = range(first, last + 1)
        if not span or span.start < (ranges[-1].stop if ranges else 1):
            raise OptionError(
                f"lines must be rising line numbers from 1, as in 5-20 or 2,4-, not {lines!r}"
            )
        ranges.append(span)
    return ranges


def without_lines(lines: str | int | None, first: int, last: int = _END) -> str:
    """The option `lines` with those from `first` to `last` taken out."""
    parts = []
    for span in line_ranges(lines):
        before = range(span.start, min(span.stop, first))
        after = range(max(span.start, last + 1), span.stop)
        for kept in filter(None, (before, after)):
            end = "" if kept.stop == _END else kept[-1]
            parts.append(f"{kept.start}-{end}" if len(kept) > 1 else str(kept.start))
    return ",".join(parts)
