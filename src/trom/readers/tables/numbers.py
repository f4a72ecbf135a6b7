"""Cells as numbers: decimal marks, percentages, limits of detection and "value ± sigma"."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom._support.text import parse_number
from trom.readers.advice import Answer, Question, RowError
from trom.readers.records import Integers, Mask
from trom.readers.sources.sheet import Cell

# Two quick tests that spare most cells the full `parse_number`. Two digits cannot overflow.
_SIMPLE = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)
_SIMPLE_WITH_EITHER_MARK = re.compile(r"[+-]?\d+[.,]?\d*([eE][+-]?\d+)?", re.ASCII)
_NOT_MEASURED = re.compile(
    r"[<>≤≥].*|n\.? ?[dmq]\.?|n/d|b?l?lo[dq]|uloq|bdl|b[lq]{2}|"
    r"not detected|undetermined|missing|over(flow)?|ovrflw",
    re.IGNORECASE,
)
_LIMIT = re.compile(r"(?P<sign>[<>≤≥])=?\s*(?P<limit>.+)")
_PLUS_MINUS = re.compile(r"\s*(?:±|\+/?-)\s*")
_LONGEST_CODE = 20  # characters in a mark of a missing value, such as "Sensor error"
_SAMPLED_CELLS = 200  # enough to tell a column of numbers from one of text

Lines = Sequence[int] | Integers


class UndecidedMark(Question):
    """No cell that was seen settles the decimal mark."""


class Numbers(NamedTuple):
    values: Array  # NaN where a cell is empty or `unmeasured`
    sigmas: dict[int, float]  # by position, from cells with a ±
    is_percent: Mask
    unmeasured: list[int]  # the positions of cells such as "n.d."


def is_number(cell: Cell) -> bool:
    """With either decimal mark. A mark of absence is none."""
    if not isinstance(cell, str) or _SIMPLE_WITH_EITHER_MARK.fullmatch(cell):
        return True
    if not cell or cell[0].isalpha() or ":" in cell:
        return False
    text, _ = _value_and_sigma(cell.lstrip("<>≤≥= "))
    readings = (parse_number(text, mark) for mark in ".,")
    return any(value is not None and not math.isnan(value) for value in readings)


def is_gap(cell: Cell) -> bool:
    """Whether it is empty, or a mark such as NaN or n.d."""
    if not isinstance(cell, str):
        return False
    return bool(_NOT_MEASURED.fullmatch(cell)) or math.isnan(parse_number(cell) or 0)


def split_limit(cell: Cell) -> tuple[int, Cell]:
    """The side and the number: -1 and "0.01" for "<0.01", and 0 for a cell that is no limit."""
    found = _LIMIT.fullmatch(cell) if isinstance(cell, str) else None
    if not found or not is_number(found["limit"]):
        return 0, cell
    return -1 if found["sign"] in "<≤" else 1, found["limit"]


def is_numeric(cells: Sequence[Cell]) -> bool:
    """Whether most of a column's filled cells are numbers."""
    filled = [cell for cell in cells[:_SAMPLED_CELLS] if not is_gap(cell)]
    return sum(map(is_number, filled)) > len(filled) / 2


def may_hold_values(cells: Sequence[Cell]) -> bool:
    """Whether a column has numbers that are neither all alike nor a count of the rows."""
    head = cells[:_SAMPLED_CELLS]
    is_dull = len(head) > 3 and (len(set(head)) == 1 or counts_rows(rough_numbers(head)))
    return is_numeric(head) and not is_dull


def rough_numbers(cells: Sequence[Cell]) -> Array:
    """A first look, before the decimal mark is known. NaN stands for what is no number."""
    values = [parse_number(c.replace(",", ".")) if isinstance(c, str) else c for c in cells]
    return np.array(values, float)


def counts_rows(numbers: Array) -> bool:
    """Whether they run 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(numbers) > 1 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def decimal_mark(cells: Iterable[tuple[int, Cell]], delimiter: str) -> str:
    """One mark holds for a whole sheet. The first cell that can be read with only one decides."""
    usual = "," if delimiter == ";" else "."
    doubt = None
    for line, cell in cells:
        if not isinstance(cell, str) or ("." not in cell and "," not in cell):
            continue
        text, _ = _value_and_sigma(cell)
        with_point = parse_number(text, ".")
        with_comma = parse_number(text, ",")
        if (with_point is None) != (with_comma is None):
            return "," if with_point is None else "."
        has_two_values = with_point is not None and not math.isnan(with_point)
        if has_two_values and _other_mark(usual) in text and not doubt:
            doubt = f"line {line}: {cell!r} could be {with_point:g} or {with_comma:g}"
    if doubt:
        raise UndecidedMark(
            doubt,
            Answer("for the first, give {}", [{"decimal": "."}]),
            Answer("for the second, give {}", [{"decimal": ","}]),
        )
    return usual


def read_numbers(cells: Sequence[Cell], lines: Lines, mark: str) -> Numbers:
    """A percentage keeps the number that is written."""
    is_percent = np.zeros(len(cells), bool)
    plain = plain_numbers(cells, mark)
    if plain is not None:
        return Numbers(plain, {}, is_percent, [])
    values = []
    sigmas = {}
    unmeasured = []
    for position, cell in enumerate(cells):
        if not isinstance(cell, str):
            values.append(cell if math.isfinite(cell) else number(str(cell), lines[position], mark))
            continue
        with_point = cell if mark == "." else cell.replace(".", "?").replace(",", ".")
        if _SIMPLE.fullmatch(with_point):
            values.append(float(with_point))
        elif _NOT_MEASURED.fullmatch(cell):
            values.append(math.nan)
            unmeasured.append(position)
        else:
            value, sigma = _value_and_sigma(cell)
            values.append(number(value, lines[position], mark, cell))
            is_percent[position] = "%" in cell
            if sigma:
                sigmas[position] = number(sigma, lines[position], mark, cell)
    return Numbers(np.array(values, float), sigmas, is_percent, unmeasured)


def plain_numbers(cells: Sequence[Cell], mark: str) -> Array | None:
    """The quick way, if each cell is empty or a number in its simplest spelling."""
    try:
        if set(map(type, cells)) != {float}:
            text = ";".join(cells)  # type: ignore[arg-type]
            if not re.fullmatch(rf"[-+0-9eE{mark};]*", text) or text.count(";") >= len(cells):
                return None
            cells = [cell or "nan" for cell in text.replace(",", ".").split(";")]
        values = np.fromiter(map(float, cells), float, len(cells))
    except (TypeError, ValueError):  # numbers mixed with text, or a text such as "-"
        return None
    return None if np.isinf(values).any() else values


def number(text: str, line: int, mark: str, cell: str | None = None) -> float:
    """NaN for a mark of absence. `cell` is the whole of which `text` is a part."""
    value = parse_number(text, mark)
    if value is not None and not math.isinf(value):
        return value
    answers = []
    if value is None and parse_number(text, _other_mark(mark)) is not None:
        cause = f"does not use {mark!r} as its decimal mark, as the rest does; use one throughout"
    elif text.startswith("="):
        cause = (
            "is a formula that was never calculated; open and save the workbook, to calculate it"
        )
    else:
        cause = "is not a finite number; correct it or leave it empty"
        codes = [{"missing": cell or text}] if len(cell or text) <= _LONGEST_CODE else []
        answers.append(Answer("if it stands for a missing value, give {}", codes))
    raise RowError(line, f"{(cell or text)[:60]!r} {cause}", *answers)


def _other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def _value_and_sigma(cell: str) -> tuple[str, str]:
    """Their texts without a percent sign. In "5 ± 2%" the sigma may be relative, so it stays."""
    parts = _PLUS_MINUS.split(cell, maxsplit=1)
    if "" in parts or ("%" in cell and not all(part.endswith("%") for part in parts)):
        return cell, ""
    value, *sigma = [part.removesuffix("%").rstrip() or part for part in parts]
    return value, "".join(sigma)
