"""A YAML file as plain text values, each with its line.

YAML's own typing would make `1e-3` text, a parameter `n` false and an argument `010` eight.
"""

import math
import re
import unicodedata
from pathlib import Path
from typing import Any

import yaml

from trom._support.text import decode, doubtful_line, name_key, parse_number, read_limited
from trom.errors import LimitError, ProblemError

# The keys and positions that lead to a value.
Place = tuple[str | int, ...]

MAX_BYTES = 10 * 10**6
# Aliases can multiply a small file.
_MAX_VALUES = 2_000_000
_MAX_DEPTH = 20

# The keys of these sections are the user's own names, and stay as they are written.
_USER_NAMED = (
    ("parameters",),
    ("fit", "rename"),
    ("fit", "where"),
    ("fit", "box"),
    ("fit", "posterior", "priors"),
)
_SERVER_CONFIG = ("model", "config")
_CONSTANTS = {"true": True, "false": False, "null": None}

_CODE_FENCE = re.compile(r"(?m)^```\w*$")
# Indentation, and other places where YAML refuses a tab.
_MAY_HOLD_TABS = re.compile(r"(?m)^[ \t]+|[ \t]+$|(?<=[:,-])\t+|\t+(?=#)")
_CURLY_QUOTED = re.compile(
    r"""(?:[\u201c\u201d\u201e]([^\u201c\u201d\n]*?)[\u201c\u201d"]"""  # double quotes
    r"""|[\u2018\u2019\u201a](.*?)[\u2018\u2019'])"""  # or single ones
    r"(?= *(?:[]},\n\0]|:\s| #))"  # before the end of a value
)


class _Loader(yaml.SafeLoader):
    """Takes a word processor's curly quotes round a whole value as quotes."""

    def scan_plain(self) -> yaml.ScalarToken:
        quoted = _CURLY_QUOTED.match(self.buffer, self.pointer)
        if not quoted:
            return super().scan_plain()
        # Outside brackets a comma ends no value, so these quotes are only a part of it.
        if not self.flow_level and self.buffer.startswith(",", quoted.end()):
            return super().scan_plain()
        start = self.get_mark()
        self.forward(len(quoted[0]))
        return yaml.ScalarToken(quoted[1] or quoted[2] or "", False, start, self.get_mark(), '"')


class Document:
    """`content` holds dicts, lists and text."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: dict[Place, int] = {}
        self._text = _read_text(path)
        try:
            self._loader = _Loader(self._text)
            root = self._loader.get_single_node()
            if not isinstance(root, yaml.MappingNode):
                raise ProblemError(
                    f"{path} must have the sections model and parameters, each followed by a colon"
                )
            self.content = self._plain(root, ())
        except (yaml.YAMLError, RecursionError) as error:
            raise _not_yaml(path, error) from error

    def error(self, place: Place, cause: str) -> ProblemError:
        """Names the deepest part of `place` that is in the file."""
        while place and place not in self._lines:
            place = place[:-1]
        if not place:
            return ProblemError(f"{self.path}: {cause}")
        keys = ".".join(map(str, place))
        return ProblemError(f"{self.path}, line {self._lines[place]}: {keys}: {cause}")

    def _plain(self, node: yaml.Node, place: Place) -> Any:
        self._lines.setdefault(place, _line_of(node))
        if len(self._lines) > _MAX_VALUES or len(place) > _MAX_DEPTH:
            raise LimitError(
                f"{self.path} expands to too many or too deeply nested values; remove its aliases"
            )
        if isinstance(node, yaml.MappingNode):
            return _unquoted_field(node, place) or self._mapping(node, place)
        if isinstance(node, yaml.SequenceNode):
            self._check_commas(node, place)
            return [self._plain(item, (*place, number)) for number, item in enumerate(node.value)]
        is_quoted = getattr(node, "style", None)
        if place[:2] == _SERVER_CONFIG and not is_quoted:
            return _typed(node.value)
        is_empty = node.tag.endswith(":null") and node.value == ""
        return None if is_empty else node.value

    def _mapping(self, node: yaml.MappingNode, place: Place) -> dict[str, Any]:
        own_keys = {id(key) for key, _ in node.value}
        self._loader.flatten_mapping(node)  # brings in the keys of `<<`, which own ones may replace
        keeps_spelling = place in _USER_NAMED or place[:2] == _SERVER_CONFIG
        content: dict[str, Any] = {}
        own_lines: dict[str, int] = {}
        for key, value in node.value:
            name = str(key.value).strip()
            if not keeps_spelling:
                name = re.sub(r"[ -]", "_", name.lower())
            inner = (*place, name)
            self._lines[inner] = _line_of(key)
            if name in own_lines:
                raise self.error(inner, f"this is also on line {own_lines[name]}; keep one")
            if id(key) in own_keys:
                own_lines[name] = _line_of(key)
            content[name] = self._plain(value, inner)
        if place in _USER_NAMED:
            return content
        return {name: value for name, value in content.items() if value is not None}

    def _check_commas(self, node: yaml.SequenceNode, place: Place) -> None:
        """[0,5, 1,5] is four values to YAML, and probably two to its writer."""
        source = self._text[node.start_mark.index : node.end_mark.index]
        if not node.flow_style or place[-1] == "command" or re.search("[\"']", source):
            return
        has_tight_comma = re.search(r"\d,\d", source)
        has_other_separator = re.search(r"\d(, |;)\s*[-+\d]", source)
        if has_tight_comma and has_other_separator:
            raise self.error(
                place,
                "commas here could be decimal or separate the values; write decimals with a point",
            )


def _read_text(path: Path) -> str:
    """Without what copying from a README or a word processor adds."""
    raw = read_limited(path, MAX_BYTES, "give long lists of times as {start, stop, count}")
    if raw.startswith(b"PK\x03\x04"):  # a zip archive
        raise ProblemError(f"{path} is a surrogate or a workbook; give the problem file (YAML)")
    text = decode(raw)
    line = doubtful_line(raw, text)
    if line:
        raise ProblemError(
            f"{path}, line {line}: this text is in an unknown code page; save the file as UTF-8"
        )
    text = unicodedata.normalize("NFC", text)
    text = _CODE_FENCE.sub("", text)
    text = text.replace("\u00a0", " ")
    return _MAY_HOLD_TABS.sub(lambda space: space[0].expandtabs(4), text)


def _not_yaml(path: Path, error: Exception) -> ProblemError:
    mark = getattr(error, "problem_mark", None)
    where = f"{path}, line {mark.line + 1}" if mark else str(path)
    cause = getattr(error, "problem", None) or str(error).split("\n")[0]
    return ProblemError(
        f"{where}: this is not YAML ({cause}); check the indentation, start a title with #, "
        "and put quotes round values such as {name}"
    )


def _line_of(node: yaml.Node) -> int:
    return node.start_mark.line + 1


def _unquoted_field(node: yaml.MappingNode, place: Place) -> str | None:
    """An argument {name} of a command, which YAML has taken for a mapping with one empty value."""
    if place[-2:-1] != ("command",) or len(node.value) != 1:
        return None
    key, value = node.value[0]
    return f"{{{key.value}}}" if value.value == "" else None


def _typed(text: str) -> Any:
    """For a server's config, which is sent as JSON."""
    if re.fullmatch(r"[+-]?\d+", text):
        return int(text)
    if name_key(text) in _CONSTANTS:
        return _CONSTANTS[name_key(text)]
    number = parse_number(text)
    return text if number is None or math.isnan(number) else number
