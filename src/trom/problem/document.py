"""A YAML file as plain text values, each with its line.

YAML's own typing would make `1e-3` text, a parameter `n` false and an argument `010` eight.
"""

import re
import unicodedata
from pathlib import Path
from typing import Any

import yaml

from trom._support.text import decode, doubtful_line, name_key, parse_number, read_limited
from trom.errors import LimitError, ProblemError

MAX_BYTES = 10 * 10**6
_MAX_VALUES, _MAX_DEPTH = 2_000_000, 20  # aliases can multiply a small file
# The keys of these sections are the user's own names.
_CASE_KEPT = (("parameters",), ("fit", "rename"), ("fit", "box"), ("fit", "posterior", "priors"))
_CURLY_QUOTED = re.compile(
    r"""(?:[\u201c\u201d\u201e]([^\u201c\u201d\n]*?)[\u201c\u201d"]|[\u2018\u2019\u201a](.*?)[\u2018\u2019'])"""
    r"(?= *(?:[]},\n\0]|:\s| #))"
)

Place = tuple[str | int, ...]


class _Loader(yaml.SafeLoader):
    """Takes a word processor's curly quotes round a whole value as quotes. Those inside a value stay as typed."""

    def scan_plain(self) -> yaml.ScalarToken:
        quoted = _CURLY_QUOTED.match(self.buffer, self.pointer)
        if not quoted or (not self.flow_level and self.buffer[quoted.end() : quoted.end() + 1] == ","):
            return super().scan_plain()
        start = self.get_mark()
        self.forward(len(quoted[0]))
        return yaml.ScalarToken(quoted[1] or quoted[2] or "", False, start, self.get_mark(), '"')


class Document:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: dict[Place, int] = {}
        raw = read_limited(path, MAX_BYTES, "give long lists of times as {start, stop, count}")
        text = decode(raw)
        if line := doubtful_line(raw, text):
            raise ProblemError(f"{path}, line {line}: this text is in an unknown code page; save the file as UTF-8")
        text = re.sub(r"(?m)^```\w*$", "", unicodedata.normalize("NFC", text))  # as copied from a README
        text = text.replace("\u00a0", " ")
        self._text = re.sub(r"(?m)^[ \t]+|[ \t]+$|(?<=[:,-])\t+|\t+(?=#)", lambda space: space[0].expandtabs(4), text)
        try:
            loader = _Loader(self._text)
            self._merge, root = loader.flatten_mapping, loader.get_single_node()
            if not isinstance(root, yaml.MappingNode):
                raise ProblemError(f"{path} must have the sections model and parameters, each followed by a colon")
            self.content = self._plain(root, ())
        except (yaml.YAMLError, RecursionError) as error:
            mark, cause = (
                getattr(error, "problem_mark", None),
                getattr(error, "problem", None) or str(error).split("\n")[0],
            )
            raise ProblemError(
                f"{path}{f', line {mark.line + 1}' if mark else ''}: this is not YAML ({cause}); check the "
                "indentation, start a title with #, and put quotes round values such as {name}"
            ) from error

    def error(self, place: Place, cause: str) -> ProblemError:
        """Names the deepest part of `place` that is in the file."""
        while place and place not in self._lines:
            place = place[:-1]
        where = f", line {self._lines[place]}: {'.'.join(map(str, place))}" if place else ""
        return ProblemError(f"{self.path}{where}: {cause}")

    def _plain(self, node: yaml.Node, place: Place) -> Any:
        self._lines.setdefault(place, node.start_mark.line + 1)
        if len(self._lines) > _MAX_VALUES or len(place) > _MAX_DEPTH:
            raise LimitError(f"{self.path} expands to too many or too deeply nested values; remove its aliases")
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, place)
        if isinstance(node, yaml.SequenceNode):
            self._check_commas(node, place)
            return [self._plain(item, (*place, number)) for number, item in enumerate(node.value)]
        if place[:2] == ("model", "config") and not getattr(node, "style", None):  # a server wants types
            return _typed(node.value)
        return None if node.tag.endswith(":null") and node.value == "" else node.value

    def _mapping(self, node: yaml.MappingNode, place: Place) -> Any:
        if place[-2:-1] == ("command",) and len(node.value) == 1 and node.value[0][1].value == "":
            return f"{{{node.value[0][0].value}}}"  # an unquoted {name}
        own = {id(key) for key, _ in node.value}
        self._merge(node)
        content: dict[str, Any] = {}
        written: dict[str, int] = {}
        for key, value in node.value:
            name = str(key.value).strip()
            if place not in _CASE_KEPT and place[:2] != ("model", "config"):
                name = re.sub(r"[ -]", "_", name.lower())
            self._lines[*place, name] = key.start_mark.line + 1
            if name in written:
                raise self.error((*place, name), f"this is also on line {written[name]}; keep one")
            if id(key) in own:
                written[name] = key.start_mark.line + 1
            content[name] = self._plain(value, (*place, name))
        return content if place in _CASE_KEPT else {name: value for name, value in content.items() if value is not None}

    def _check_commas(self, node: yaml.SequenceNode, place: Place) -> None:
        """[0,5, 1,5] is four values to YAML, and probably two to its writer."""
        source = self._text[node.start_mark.index : node.end_mark.index]
        mixed = re.search(r"\d,\d", source) and re.search(r"\d(, |;)\s*[-+\d]", source)
        if mixed and node.flow_style and place[-1] != "command" and not re.search("[\"']", source):
            raise self.error(place, "commas here could be decimal or separate the values; write decimals with a point")


def _typed(text: str) -> Any:
    if re.fullmatch(r"[+-]?\d+", text):
        return int(text)
    number = parse_number(text)
    return {"true": True, "false": False, "null": None}.get(
        name_key(text), text if number is None or number != number else number
    )
