"""Cells as numbers: decimal marks, percentages, limits of detection and "value ± sigma"."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trom._support.arrays import Array
from trom._support.text import parse_number
from trom.errors import DataError
from trom.readers.sources.sheet import Cell

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII).fullmatch
_EITHER = re.compile(r"[+-]?\d+[.,]?\d*([eE][+-]?\d+)?", re.ASCII).fullmatch
_NOT_MEASURED = re.compile(
    r"[<>≤≥].*|n\.? ?[dmq]\.?|n/d|b?l?lo[dq]|uloq|bdl|b[lq]{2}|not detected|undetermined|missing|over(flow)?|ovrflw",
    re.IGNORECASE,
).fullmatch
_PLUS_MINUS = re.compile(r"\s*(?:±|\+/?-)\s*")
Lines = Sequence[int] | NDArray[np.intp]


class CellError(DataError):
    """A cell is wrong, whatever the rest of the file holds."""


class UndecidedMark(DataError):
    """No cell that was seen settles the decimal mark."""


class Numbers(NamedTuple):
    values: Array  # NaN where a cell is empty or `unmeasured`
    sigmas: dict[int, float]  # by position, from cells with a ±
    percent: NDArray[np.bool_]
    unmeasured: list[int]


def is_number(cell: Cell) -> bool:
    """In either convention. A mark of absence is none."""
    if not isinstance(cell, str) or _EITHER(cell):
        return True
    if not cell or cell[0].isalpha() or ":" in cell:
        return False
    text = _parts(cell.lstrip("<>≤≥= "))[0]
    return any((value := parse_number(text, mark)) is not None and value == value for mark in ".,")


def is_gap(cell: Cell) -> bool:
    """Empty, or a mark such as NaN or n.d."""
    return isinstance(cell, str) and (bool(_NOT_MEASURED(cell)) or str(parse_number(cell)) == "nan")


def is_numeric(cells: Sequence[Cell]) -> bool:
    filled = [cell for cell in cells[:200] if not is_gap(cell)]
    return sum(map(is_number, filled)) > len(filled) / 2


def rough_numbers(cells: Sequence[Cell]) -> Array:
    """A first look, before the decimal mark is known. NaN for what is no number."""
    return np.array([parse_number(cell.replace(",", ".")) if isinstance(cell, str) else cell for cell in cells], float)


def counts_rows(numbers: Array) -> bool:
    return len(numbers) > 1 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def decimal_mark(cells: Iterable[tuple[int, Cell]], delimiter: str) -> str:
    """One mark holds for a whole sheet. The first cell that can be read with only one decides."""
    usual, other = (",", ".") if delimiter == ";" else (".", ",")
    doubt = None
    for line, cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            text = _parts(cell)[0]
            point, comma = parse_number(text, "."), parse_number(text, ",")
            if (point is None) != (comma is None):
                return "," if point is None else "."
            if point is not None and point == point and other in text:
                doubt = doubt or f"line {line}: {cell!r} could be {point:g} or {comma:g}"
    if doubt:
        raise UndecidedMark(f"{doubt}; say which mark is decimal with --decimal . or --decimal ,")
    return usual


def read_numbers(cells: Sequence[Cell], lines: Lines, mark: str) -> Numbers:
    """A percentage keeps the number that is written."""
    if (plain := plain_numbers(cells, mark)) is not None:
        return Numbers(plain, {}, np.zeros(len(cells), bool), [])
    values, sigmas, percent, unmeasured = [], {}, np.zeros(len(cells), bool), []
    for position, cell in enumerate(cells):
        if not isinstance(cell, str):
            values.append(cell if math.isfinite(cell) else number(str(cell), lines[position], mark))
        elif _PLAIN(text := cell if mark == "." else cell.replace(".", "?").replace(",", ".")):
            values.append(float(text))
        elif _NOT_MEASURED(cell):
            values.append(math.nan)
            unmeasured.append(position)
        else:
            text, *sigma = _parts(cell)
            values.append(number(text, lines[position], mark, cell))
            percent[position] = "%" in cell
            if sigma:
                sigmas[position] = number(sigma[0], lines[position], mark, cell)
    return Numbers(np.array(values, float), sigmas, percent, unmeasured)


def plain_numbers(cells: Sequence[Cell], mark: str) -> Array | None:
    """The quick way, if each cell is empty or a number in its simplest spelling."""
    with suppress(TypeError, ValueError):
        if set(map(type, cells)) != {float}:
            text = ";".join(cells)  # type: ignore[arg-type]
            if not re.fullmatch(rf"[-+0-9eE{mark};]*", text) or text.count(";") >= len(cells):
                return None
            cells = [cell or "nan" for cell in text.replace(",", ".").split(";")]
        if not np.isinf(values := np.fromiter(map(float, cells), float, len(cells))).any():
            return values
    return None


def number(text: str, line: int, mark: str, cell: str | None = None) -> float:
    """NaN for a mark of absence. `cell` is the whole of which `text` is a part."""
    value = parse_number(text, mark)
    if value is not None and not math.isinf(value):
        return value
    if value is None and parse_number(text, "," if mark == "." else ".") is not None:
        cause = f"does not use {mark!r} as its decimal mark, as the rest does; use one throughout"
    elif text.startswith("="):
        cause = "is a formula that was never calculated; open and save the workbook, to calculate it"
    else:
        cause = "is not a finite number; correct it or leave it empty"
    raise CellError(f"line {line}: {(cell or text)[:60]!r} {cause}")


def _parts(cell: str) -> list[str]:
    """The value, and its sigma if it has one. In "5 ± 2%" the sigma may be relative, so that stays whole."""
    parts = _PLUS_MINUS.split(cell, maxsplit=1)
    if "" in parts or ("%" in cell and not all(part.endswith("%") for part in parts)):
        return [cell]
    return [part.removesuffix("%").rstrip() or part for part in parts]
