"""Text tables: CSV, TSV and columns between blanks."""

import csv
import io
import re
from collections.abc import Iterator

from trom.errors import DataError
from trom.readers.sources.sheet import Cell, Sheet, trimmed

_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
_UNIT_APART = re.compile(r"(?<=[^\W\d])[ \t]+(?=[(\[][^\s()\[\]]*[)\]](\s|$))|(?<=[^\W\d]) / (?=\S)")


def delimiters(text: str) -> list[str]:
    """Those that the text might have, the likelier first."""
    return [*(delimiter for delimiter in "\t;,|" if delimiter in text), " "]


def split(text: str, delimiter: str) -> Sheet:
    if "\0" in text:
        text = re.sub(r"\0+(?=[\s,;|])", "", text)  # the padding of fixed-width exports
    rows, widths = [], set()
    for line, cells in _words(text) if delimiter == " " else _fields(text, delimiter):
        widths.add(len(cells))
        rows.append((line, trimmed(cells)))
    return Sheet(rows, delimiter=delimiter, ragged=len(widths - {0}) > 1)


def _fields(text: str, delimiter: str) -> Iterator[tuple[int, list[Cell]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    last = 0
    try:
        for cells in reader:
            # A quote that is never closed takes in the rows below it, which would then be lost.
            if reader.line_num > last + 1 and _holds_rows(cells, delimiter):
                raise csv.Error("a quoted cell runs on over rows of numbers")
            yield (last := reader.line_num), list(map(str.strip, cells))
    except csv.Error as error:
        raise DataError(f"line {last + 1}: {error}; look for a stray quote") from error


def _holds_rows(cells: list[str], delimiter: str) -> bool:
    between = re.escape(delimiter)
    return any(re.search(rf"\n[^\n]*\d{between}\s*[-+]?[\d.]+({between}|\n|$)", cell) for cell in cells)


def _words(text: str) -> Iterator[tuple[int, list[Cell]]]:
    for number, line in enumerate(text.split("\n"), 1):
        if "(" in line or "[" in line or "/" in line:  # "t (s)" and "t / s" are one heading each
            line = _UNIT_APART.sub(lambda gap: gap[0].strip(), line)
        words = [quoted or bare for quoted, bare in _WORD.findall(line)] if '"' in line else _blank_separated(line)
        if "#" in line and not words[0].startswith("#"):
            words = words[: next((at for at, word in enumerate(words) if re.match(r"#(?!N/A)", word)), None)]
        yield number, list(words)


def _blank_separated(line: str) -> list[str]:
    """Unlike `str.split`, this keeps the no-break space that groups thousands."""
    return [word for word in line.replace("\t", " ").split(" ") if word]
