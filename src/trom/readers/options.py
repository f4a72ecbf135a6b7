"""The options that say how to read a file. Python, the commands and problem files share them."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class ReadingOptions:
    """The keywords of `read_data`, which describes them."""

    decimal: str | None = None
    sheet: str | None = None
    rename: Mapping[str, str | None] | None = None
    time_unit: str | None = None
    time_zero: str | None = None
