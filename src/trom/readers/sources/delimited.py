"""Text tables: CSV, TSV and columns between blanks."""

import csv
import io
import re
import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from trom.readers.advice import RowError
from trom.readers.sources.sheet import Row, Sheet, trimmed

_QUOTED_OR_BARE = re.compile(r'"([^"]*)"|([^ \t]+)')
# The gap in "t (s)" or "t / s", each of which is one heading.
_GAP_BEFORE_UNIT = re.compile(
    r"(?<=[^\W\d])[ \t]+(?=[(\[][^\s()\[\]]*[)\]](\s|$))|(?<=[^\W\d]) / (?=\S)"
)


def delimiters(text: str) -> list[str]:
    """Those that the text might have, the likelier first. A blank stands for any whitespace."""
    return [delimiter for delimiter in "\t;,|" if delimiter in text] + [" "]


class Text(NamedTuple):
    """Some lines of a file."""

    content: str
    numbers: Sequence[int] = range(1, sys.maxsize)  # that its lines have in the file

    def head(self, count: int) -> "Text":
        """The first lines."""
        end = 0
        for _ in range(count):
            end = self.content.find("\n", end) + 1
            if not end:
                return self
        return self._replace(content=self.content[:end])

    def only(self, ranges: list[range]) -> "Text":
        lines = self.content.split("\n")
        numbers = [k for span in ranges for k in range(span.start, min(span.stop, len(lines) + 1))]
        return Text("\n".join(lines[k - 1] for k in numbers), numbers or [1])


def split(source: Text, delimiter: str) -> Sheet:
    text = source.content
    if "\0" in text:
        text = re.sub(r"\0+(?=[\s,;|])", "", text)  # the padding of fixed-width exports
    if delimiter == " ":
        words = map(_words, text.split("\n"))
        lines: Iterator[tuple[int, list[str]]] = zip(source.numbers, words, strict=False)
    else:
        lines = _fields(text, source.numbers, delimiter)
    rows = []
    widths = set()
    for line, cells in lines:
        widths.add(len(cells))
        rows.append(Row(line, trimmed(cells)))
    return Sheet(rows, delimiter=delimiter, ragged=len(widths - {0}) > 1)


def _fields(text: str, numbers: Sequence[int], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The number of each row's last line, and its cells."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for cells in reader:
            # A quote that is never closed takes in the rows below it, which would then be lost.
            if reader.line_num > line + 1 and _holds_rows(cells, delimiter):
                raise csv.Error("a quoted cell runs on over rows of numbers")
            line = reader.line_num
            yield numbers[line - 1], list(map(str.strip, cells))
    except csv.Error as error:
        raise RowError(numbers[line], f"{error}; look for a stray quote") from error


def _holds_rows(cells: list[str], delimiter: str) -> bool:
    between = re.escape(delimiter)
    two_numbers = rf"\n[^\n]*\d{between}\s*[-+]?[\d.]+({between}|\n|$)"
    return any(re.search(two_numbers, cell) for cell in cells)


def _words(line: str) -> list[str]:
    """The cells of a line with blanks between them, without a comment at its end."""
    if "(" in line or "[" in line or "/" in line:
        line = _GAP_BEFORE_UNIT.sub(lambda gap: gap[0].strip(), line)
    if '"' in line:
        words = [quoted or bare for quoted, bare in _QUOTED_OR_BARE.findall(line)]
    else:  # `line.split()` would also cut at the no-break space that groups thousands
        words = [word for word in line.replace("\t", " ").split(" ") if word]
    if "#" in line and not words[0].startswith("#"):
        for position, word in enumerate(words):
            if word.startswith("#") and not word.startswith("#N/A"):
                return words[:position]
    return words
