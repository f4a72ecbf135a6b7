"""Text as people save it: encodings, and the spelling of names and numbers."""

import codecs
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from trom.errors import LimitError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MISSING = {
    "",
    "nan",
    "-nan",
    "na",
    "n/a",
    "#n/a",
    "n.a.",
    "<na>",
    "null",
    "none",
    "-",
    "--",
    "\u2013",
    "\u2014",
    ".",
}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,' ])\d{3}(\1\d{3})*(\.\d*)?", re.ASCII)
_WITH_UNIT = re.compile(r"(.+?)\s*(?:\(([^()]*)\)|\[([^][]*)\]|(?:/|, | in )(.+))", re.DOTALL)
_SWAP_MARKS = str.maketrans(",.", ".,")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u00a0": " ", "\u202f": " ", "d": "e"})


def read_limited(path: Path, limit: int, advice: str) -> bytes:
    with path.open("rb") as file:
        raw = b"" if path.stat().st_size > limit else file.read(limit + 1)
    if max(len(raw), path.stat().st_size) > limit:
        raise LimitError(f"{path} is larger than the limit of {limit // 10**6} MB; {advice}")
    return raw


def decode(raw: bytes, expected: Sequence[str] = ()) -> str:
    """By the byte-order mark, or UTF-8, or else the code page in which most of the `expected` words appear."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw[:200].count(0) > len(raw[:200]) // 4:
        encoding = "utf-16-le" if raw[1:200:2].count(0) > raw[:200:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode(_code_page(raw, expected) if encoding == "utf-8" else encoding, errors="replace")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\x1a\0")


def doubtful_line(raw: bytes, text: str) -> int | None:
    """The first line whose meaning rests on a guessed code page. Lone accents pass for Western European."""
    if any(raw.startswith(mark) for mark, _ in _MARKS) or b"\0" in raw or "\ufffd" not in raw.decode(errors="replace"):
        return None
    lines = enumerate(text.split("\n"), 1)
    return next((number for number, line in lines if re.search(r"[^\0-\x7f]{2}", line.partition("#")[0])), None)


def _code_page(raw: bytes, expected: Sequence[str]) -> str:
    """Numbers read the same in all of them, so a wrong guess can only fail to find a name."""
    from charset_normalizer.constant import IANA_SUPPORTED

    head, words = raw[:100_000], [name_key(word) for word in expected if not word.isascii()]

    def found(encoding: str) -> int:
        text = name_key(head.decode(encoding, errors="replace")) if words else ""
        return sum(word in text for word in words)

    return max(["cp1252", *IANA_SUPPORTED], key=found)


def name_key(name: str) -> str:
    """Equal for names that differ in letter case, spacing or the form of their accents."""
    return re.sub(r"[\s_\u200b]+|(?<=\D)-(?=\D)", "", unicodedata.normalize("NFKC", name).casefold())


def split_unit(heading: str) -> tuple[str, str]:
    """The name and the unit in "time (h)", "time [h]", "time / h", "time, h" or "time in h"."""
    found = _WITH_UNIT.fullmatch(heading)
    return (found[1], next(filter(None, found.groups()[1:]), "").strip()) if found else (heading, "")


def parse_number(cell: str, decimal: str = ".") -> float | None:
    """The value with this decimal mark; NaN for a mark of absence; None if it is no such number."""
    text = cell.strip().strip("\u200b").lower()
    if text in _MISSING:
        return float("nan")
    text = text.translate(_FULL_WIDTH).translate(_TYPOGRAPHY).removeprefix("'")
    if decimal == ",":
        text = text.translate(_SWAP_MARKS)
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    return float(text) if _PLAIN.fullmatch(text) else None
