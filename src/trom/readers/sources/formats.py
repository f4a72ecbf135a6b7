"""Telling a file's format from its content, and opening it."""

import codecs
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from tokenize import TokenError
from typing import Literal

import numpy as np

from trom._support.arrays import real_array
from trom._support.text import decode
from trom.errors import DataError, LimitError

MAX_BYTES = 100 * 10**6  # as Python objects, the cells take some 30 times as much
MAX_LINE = 10 * 10**6  # characters; the first lines are split in several ways, and all are kept

_EXPORT = "export its table as CSV"
_UNPACK = "unpack it first"
_LOAD = "load it in Python and pass the frame or array to trom.invert"
# How the file starts, what it is then, and what to do.
_OTHER_FORMATS = (
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"\x1f\x8b", "a gzip archive", _UNPACK),
    (rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a", "a compressed archive", _UNPACK),
    (rb"MATLAB \d\.\d MAT", "a MATLAB file", _LOAD),
    (rb"\x89HDF", "an HDF5 file", _LOAD),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", _LOAD),
    (rb"PAR1[^\n,;\t ]", "a Parquet file", _LOAD),
    (rb"ARROW1\0", "a Feather file", _LOAD),
    (rb"\x80[\x02-\x05]", "a Python pickle", _LOAD),
    (rb"SQLite format 3", "an SQLite database", _EXPORT),
    (rb"RD[XA][23]\n", "an R data file", _EXPORT),
    (rb"\$FL[23]@", "an SPSS file", _EXPORT),
    (rb"<stata_dta>", "a Stata file", _EXPORT),
    (rb"CPY[AU]A? \d", "an Origin project", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", "a picture", "give the numbers as CSV"),
    (rb"\{\\rtf", "a rich-text document", "save it as plain text"),
    (rb"(?is)\s*(<\?xml.*?>\s*)?<(!doctype html|html|table)", "a web page", _EXPORT),
    (rb"(?s)\s*<\?xml.*<GraphPadPrism", "a Prism file", _EXPORT),
    (rb"\s*<\?xml", "an XML file", _EXPORT),
    (rb'\s*(\[\s*)?\{\s*"|\s*\[\s*\[?\s*-?[\d.]+\s*,', "a JSON file", _LOAD),
)
# The same for a zip archive, by the name of a member.
_OTHER_ARCHIVES = (
    (r"word/", "a Word document", _EXPORT),
    (r"ppt/", "a PowerPoint file", _EXPORT),
    (r"Index/.*\.iwa", "a Numbers document", "export it as xlsx or CSV"),
    (
        r"header\.npy|core_0\.npy",
        "a trom surrogate, not data",
        "give the surrogate first and the data after it",
    ),
    (r".*\.npy", "an npz archive", "save the one array with numpy.save"),
    (r"", "a zip archive", _UNPACK),
)


def format_of(raw: bytes) -> Literal["array", "workbook", "text"]:
    """Any other format is refused by its name."""
    if raw.startswith(b"\x93NUMPY"):
        return "array"
    if raw.startswith(b"\xd0\xcf\x11\xe0"):  # xls
        return "workbook"
    if raw.startswith(b"PK\x03\x04"):
        _check_is_workbook(raw)
        return "workbook"
    head = raw[:1000].removeprefix(codecs.BOM_UTF8)
    for signature, name, advice in _OTHER_FORMATS:
        if re.match(signature, head):
            raise DataError(f"this is {name}; {advice}")
    return "text"


def _check_is_workbook(archive: bytes) -> None:
    try:
        members = zipfile.ZipFile(io.BytesIO(archive)).namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        message = "this workbook or archive is damaged or cut short; copy or save it again"
        raise DataError(message) from error
    if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(members):
        return
    for pattern, name, advice in _OTHER_ARCHIVES:
        if any(re.match(pattern, member) for member in members):
            raise DataError(f"this is {name}; {advice}")


def text_in(raw: bytes, names: Sequence[str] = (), max_line: int = MAX_LINE) -> str:
    """The `names` that it should hold help to tell an old encoding."""
    text = decode(raw, names)
    first_line = text[:100].partition("\n")[0]
    if "\0" in first_line:
        raise DataError(
            "this is a binary file, not a text table, a workbook or an .npy array; export it as CSV"
        )
    _check_line_lengths(text, max_line)
    return text


def _check_line_lengths(text: str, limit: int) -> None:
    start = 0
    while len(text) - start > limit:
        end = text.rfind("\n", start, start + limit + 1)
        if end < 0:
            line = text.count("\n", 0, start) + 1
            raise LimitError(
                f"line {line} is longer than the limit of {limit:,} characters; "
                "write the table with more rows and fewer columns, or save it as an .npy array"
            )
        start = end + 1


def array_in(raw: bytes) -> np.ndarray:
    try:
        array = np.load(io.BytesIO(raw), allow_pickle=False)
    except (ValueError, EOFError, MemoryError, TokenError, SyntaxError) as error:
        message = f"the array is damaged or holds Python objects ({error}); save plain numbers"
        raise DataError(message) from error
    return array if array.dtype.names else real_array(array, "the array")


@contextmanager
def errors_about(source: str) -> Iterator[None]:
    """Put the name of the file in front of each message."""
    try:
        yield
    except (DataError, LimitError) as error:
        kind = LimitError if isinstance(error, LimitError) else DataError
        separator = "," if str(error).startswith(("line", "sheet")) else ":"
        raise kind(f"{source}{separator} {error}") from None
    except MemoryError:
        message = "there is not enough memory to read it; split it, or keep fewer columns"
        raise LimitError(f"{source}: {message}") from None
