"""Text as people save it: encodings, and the spelling of names and numbers."""

import codecs
import re
import string
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from trom.errors import LimitError

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_MISSING_WORDS = {"nan", "-nan", "na", "n/a", "#n/a", "n.a.", "<na>", "null", "none"}
_MISSING = _MISSING_WORDS | {"", "-", "--", "\u2013", "\u2014", "."}
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_WITH_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([,' ])\d{3}(\1\d{3})*(\.\d*)?", re.ASCII)
_WITH_UNIT = re.compile(r"(.+?)\s*(?:\(([^()]*)\)|\[([^][]*)\]|(?:/|, | in )(.+))", re.DOTALL)
_SWAP_MARKS = str.maketrans(",.", ".,")
_FULL_WIDTH_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
# Typeset minus signs, apostrophes and spaces, and Fortran's exponent.
_TO_PLAIN = str.maketrans("\u2212\u2013\u2019\u00a0\u202fd", "--'  e")


def read_limited(path: Path, limit: int, advice: str) -> bytes:
    """The content of a file or pipe, which may have at most `limit` bytes."""
    with path.open("rb") as file:
        if path.stat().st_size <= limit:
            raw = file.read(limit + 1)  # a pipe does not know its size
            if len(raw) <= limit:
                return raw
    raise LimitError(f"{path} is larger than the limit of {limit // 10**6} MB; {advice}")


def decode(raw: bytes, expected: Sequence[str] = ()) -> str:
    """The text, with Unix line ends.

    If it is not Unicode, its code page is the one in which most of the `expected` words appear.
    """
    encoding = _unicode_encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding == "utf-8":
            encoding = _code_page(raw, expected)
        text = raw.decode(encoding, errors="replace")
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    return text.replace("\ufeff", "").rstrip("\x1a\0")


def doubtful_line(raw: bytes, text: str) -> int | None:
    """The first line whose meaning rests on a guessed code page.

    Single accented letters pass for Western European, and comments do not count.
    """
    is_wide = raw.startswith(tuple(_BYTE_ORDER_MARKS)) or b"\0" in raw
    if is_wide or "\ufffd" not in raw.decode(errors="replace"):
        return None
    for number, line in enumerate(text.split("\n"), 1):
        if re.search(r"[^\0-\x7f]{2}", line.partition("#")[0]):
            return number
    return None


def _unicode_encoding(raw: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    head = raw[:200]
    if head.count(0) <= len(head) // 4:  # in UTF-16, every other byte of a digit is zero
        return "utf-8"
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def _code_page(raw: bytes, expected: Sequence[str]) -> str:
    """Numbers read the same in all of them, so a wrong guess can only fail to find a name."""
    from charset_normalizer.constant import IANA_SUPPORTED

    words = [name_key(word) for word in expected if not word.isascii()]
    if not words:
        return "cp1252"

    def words_found(encoding: str) -> int:
        head = name_key(raw[:100_000].decode(encoding, errors="replace"))
        return sum(word in head for word in words)

    def extends_ascii(encoding: str) -> bool:
        return string.hexdigits.encode().decode(encoding, errors="replace") == string.hexdigits

    return max(["cp1252", *filter(extends_ascii, IANA_SUPPORTED)], key=words_found)


def name_key(name: str) -> str:
    """Equal for names that differ in letter case, spacing or the form of their accents."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_\u200b]+|(?<=\D)-(?=\D)", "", folded)


def split_unit(heading: str) -> tuple[str, str]:
    """The name and the unit in "time (h)", "time [h]", "time / h", "time, h" or "time in h"."""
    found = _WITH_UNIT.fullmatch(heading)
    if not found:
        return heading, ""
    unit = found[2] or found[3] or found[4] or ""
    return found[1], unit.strip()


def parse_number(cell: str, decimal: str = ".") -> float | None:
    """The value with this decimal mark; NaN for a mark of absence; None if it is no such number."""
    text = cell.strip().strip("\u200b").lower()
    if text in _MISSING:
        return float("nan")
    text = text.translate(_FULL_WIDTH_TO_ASCII).translate(_TO_PLAIN)
    text = text.removeprefix("'")  # a spreadsheet's mark for text
    if decimal == ",":
        text = text.translate(_SWAP_MARKS)
    with_thousands = _WITH_THOUSANDS.fullmatch(text)
    if with_thousands:
        text = text.replace(with_thousands[1], "")
    return float(text) if _PLAIN_NUMBER.fullmatch(text) else None
