"""What a heading means for one problem: `time / h`, `[A]`, `A_sd`, `A.1`, `time_B`, `subject`."""

import re
from collections import Counter
from collections.abc import Callable
from difflib import SequenceMatcher
from functools import cache
from itertools import product

from trom._support.text import name_key, split_unit
from trom._support.time_units import seconds_in
from trom.errors import OptionError
from trom.readers.advice import Answer, renaming
from trom.readers.options import ReadingOptions
from trom.readers.sources.sheet import Cell, as_text
from trom.readers.tables import keywords
from trom.readers.tables.dates import has_format
from trom.readers.tables.meaning import REPLICATE_WORD, Match, Meaning, Role
from trom.readers.tables.time_cells import is_time
from trom.readers.time_range import problem_unit
from trom.runners.layout import Layout

_PUNCTUATION = " _:,@=()[]"
_SEPARATOR = re.compile(r"\.+|[-_ (]")
_NAME_AND_SUFFIX = re.compile(r"(?P<name>.+?)(?:[ _.]+(?P<word>[^\W\d_]+)|[ _.]*(?P<number>\d+))")
_WORD_AND_TIME = re.compile(r"(?P<word>[^\W\d_]+)[ _=]*(?P<time>\S.*)")
_VALUE = Meaning(role=Role.VALUE)
# In characters. With the wrong delimiter each line is one cell, which would be slow to parse.
_LONGEST_HEADING = 1000
_LONGEST_TAG = 100


def likely_renames(found: list[str], wanted: list[str]) -> dict[str, str]:
    """For each wanted name one that was found, the most alike first and otherwise in order."""

    def likeness(pair: tuple[str, str]) -> float:
        old, new = map(name_key, pair)
        return SequenceMatcher(None, old[:100], new[:100]).ratio()

    renames: dict[str, str] = {}
    for old, new in sorted(product(found[:50], wanted[:50]), key=likeness, reverse=True):
        if old not in renames and new not in renames.values():
            renames[old] = new
    return renames


def other_names(found: list[str], wanted: list[str]) -> Answer:
    """If the likeliest names do not work, one of them may head a column of text."""
    likeliest = likely_renames(found, wanted)
    others = [[name for name in found if name != old] for old in list(likeliest)[:3]]
    candidates = [likeliest, *(likely_renames(names, wanted) for names in others)]
    return renaming("if the file has other names, say which is which, as {}", *candidates)


class Vocabulary:
    """The problem's names, and `rename`, which maps a file's names to those, or to "" for none."""

    def __init__(self, layout: Layout, options: ReadingOptions) -> None:
        rename = options.rename or {}
        self.layout = layout
        self.date_format = options.date_format
        self.rename = {old.strip(): (new or "").strip() for old, new in rename.items()}
        self.unused_renames = set(self.rename)
        self.meaning: Callable[[str], Meaning] = cache(self._meaning)
        self._renamed_by_key = {name_key(old): old for old in self.rename}

        # The problem's names as they stand, also without their units, and also in any spelling.
        self._exact = {name: Meaning(name, Role.VALUE, k) for k, name in enumerate(layout.columns)}
        if layout.index:
            self._exact[layout.index] = Meaning(layout.index, Role.INDEX)
        self._unitless = self._spelled(lambda name: split_unit(name)[0]) | self._exact
        self._by_key = self._spelled(lambda name: name_key(split_unit(name)[0]))
        self._by_key |= self._spelled(name_key)
        if self._by_key.get("t", Meaning()).role is Role.INDEX:
            self._by_key.setdefault("time", Meaning("time", Role.INDEX))

        # The names to which a tag can be attached, each with its column.
        self._stems = {name: each.column for name, each in self._unitless.items() if each.is_named}
        for old, new in self.rename.items():
            if new in layout.columns:
                self._stems[old] = layout.columns.index(new)
        self._tag_patterns = _tag_patterns(list(self._stems))
        self._check_renames()

    def role(self, cell: Cell) -> Role:
        return self.meaning(str(cell)).role

    def names_column(self, cell: Cell) -> bool:
        return self.meaning(str(cell)).is_named

    def is_index_value(self, cell: Cell) -> bool:
        if is_time(cell) or self.layout.row_of(as_text(cell)) is not None:
            return True
        return self.date_format is not None and has_format(as_text(cell), self.date_format)

    def index_is_time(self) -> bool:
        is_named_so = self._is_index("time") or bool(seconds_in(problem_unit(self.layout)))
        return self.layout.numeric and is_named_so

    def _spelled(self, spelling: Callable[[str], str]) -> dict[str, Meaning]:
        """A spelling that names share, as `c (x=1)` and `c (x=2)` share `c`, stands for neither."""
        counts = Counter(map(spelling, self._exact))
        spelled = {spelling(name): meaning for name, meaning in self._exact.items()}
        return {text: meaning for text, meaning in spelled.items() if counts[text] == 1}

    def _check_renames(self) -> None:
        for old, new in self.rename.items():
            if new and self._parsed(new).role is Role.UNKNOWN:
                known = ", ".join([*self._exact, "run", "replicate", "variable", "value"])
                raise OptionError(
                    f"cannot rename {old!r} to {new!r}; "
                    f"the names are {known}, or nothing to ignore it"
                )

    def _meaning(self, text: str) -> Meaning:
        old = self._rename_key(text)
        if old is None:
            return self._parsed(text)._replace(text=text)
        self.unused_renames.discard(old)
        new = self.rename[old]
        meaning = self._parsed(new) if new else Meaning(role=Role.IGNORED)
        unit_in_file = "" if old == text else split_unit(text)[1]
        if meaning.role is Role.INDEX and not unit_in_file:
            unit_in_file = time_unit_in(text)
        return meaning._replace(text=text, unit=meaning.unit or unit_in_file, match=Match.RENAMED)

    def _rename_key(self, text: str) -> str | None:
        """The key of `rename` that applies, if any."""
        if text in self.rename:
            return text
        if not self.rename or text in self._exact:  # renaming t leaves the problem's T alone
            return None
        without_unit = self._renamed_by_key.get(name_key(split_unit(text)[0]))
        return self._renamed_by_key.get(name_key(text), without_unit)

    def _parsed(self, text: str) -> Meaning:
        if text in self._exact:
            return self._exact[text]._replace(match=Match.EXACT)
        if len(text) > _LONGEST_HEADING:
            return Meaning()
        meaning = self._name(text)
        if meaning:
            return meaning
        name, unit = split_unit(text)
        if unit:
            whole = self._compound(text)
            if whole.is_named and (whole.role is Role.SIGMA or whole.number):
                return whole  # "A/B_sd", where the problem has A/B
        tag = self._tagged(_VALUE, unit)
        if tag.role is Role.SIGMA or tag.is_mean or tag.number or unit in self._stems:
            return self._compound(text)  # "A (sd)", "A (2)", "sd(A)" and "A/B" have no unit
        meaning = self._name(name) or self._compound(name)
        return meaning._replace(unit=unit or meaning.unit)

    def _name(self, text: str) -> Meaning | None:
        """If the text is one of the problem's names, in any spelling."""
        if text.startswith("[") and text.endswith("]"):
            text = text[1:-1]
        if text == "t" and "t" not in self._by_key:
            text = "t" if "t" in self._unitless else "time"
        return self._unitless.get(text) or self._by_key.get(name_key(text))

    def _compound(self, text: str) -> Meaning:
        """Of a keyword, a name with a tag, or a tag alone."""
        role = keywords.keyword_role(text)
        if role:
            return Meaning(role=role)
        meaning = self._column_with_tag(text) or self._index_with_tag(text)
        if meaning:
            return meaning
        return self._tagged(_VALUE, text) if text else Meaning()

    def _column_with_tag(self, text: str) -> Meaning | None:
        for pattern in self._tag_patterns:
            found = pattern.fullmatch(text)
            stem = self._stem(found["name"]) if found else None
            if found is None or stem is None:
                continue
            meaning = self._tagged(_VALUE._replace(column=self._stems[stem]), found["tag"])
            if meaning.role is not Role.UNKNOWN:
                self.unused_renames.discard(stem)
                return meaning
        return None

    def _stem(self, name: str) -> str | None:
        if name in self._stems:
            return name
        return next((stem for stem in self._stems if name_key(stem) == name_key(name)), None)

    def _index_with_tag(self, text: str) -> Meaning | None:
        """As in `time_min`, `t2` and `hours`."""
        found = _NAME_AND_SUFFIX.fullmatch(text)
        if found and self._is_index(found["name"]):
            if found["number"]:
                return Meaning(role=Role.INDEX, number=found["number"])
            if seconds_in(found["word"]):
                return Meaning(role=Role.INDEX, unit=found["word"])
        if text.lower() in ("hours", "minutes", "seconds", "days") and self._is_index("time"):
            return Meaning(role=Role.INDEX, unit=text.lower(), match=Match.SYNONYM)
        if keywords.TIMESTAMP.fullmatch(name_key(text)) and self.index_is_time():
            return Meaning(role=Role.INDEX, match=Match.FALLBACK)
        return None

    def _is_index(self, text: str) -> bool:
        meaning = self._name(text)
        if meaning is None or meaning.role is not Role.INDEX:
            return False
        return len(text) > 1 or text in ("t", meaning.text)  # T may be a temperature

    def _tagged(self, meaning: Meaning, tag: str) -> Meaning:
        """With what stands beside its name, or unknown if that might make it another quantity."""
        label = tag.strip(_PUNCTUATION)
        if self.layout.row_of(label) is not None:
            return meaning._replace(number=label, separator="_")
        if len(tag) > _LONGEST_TAG:
            return Meaning()
        for word in keywords.QUALIFIER.finditer(tag):
            if word["sigma"]:
                match = Match.EXACT if word[0] == "sigma" else Match.LOOSE
                meaning = meaning._replace(role=Role.SIGMA, match=match)
            if word["mean"]:
                meaning = meaning._replace(is_mean=True)
        found = _SEPARATOR.match(tag)
        separator = found[0] if found and meaning.is_named else ""
        rest = keywords.QUALIFIER.sub("", tag.removeprefix(separator))
        rest = rest.strip(_PUNCTUATION).rstrip(".-")
        if not rest:
            return meaning
        if self._is_index(rest):
            return meaning._replace(role=Role.INDEX)
        replicate = keywords.REPLICATE_TAG.fullmatch(rest)
        if replicate:
            return meaning._replace(number=replicate[1] or replicate[2], separator=REPLICATE_WORD)
        rest = self._without_time_prefix(rest)
        if is_time(rest):
            return meaning._replace(number=rest, separator=separator)
        if meaning.is_named and keywords.CONCENTRATION_UNIT.fullmatch(rest) and tag[0] in " _":
            return meaning._replace(unit=rest)
        return meaning._replace(group=rest) if keywords.GROUP_TAG.fullmatch(rest) else Meaning()

    def _without_time_prefix(self, tag: str) -> str:
        """Turn "t=2" and R's "X2" into "2", and "day 3" into "3 day"."""
        found = _WORD_AND_TIME.fullmatch(tag)
        if not found or not is_time(found["time"]):
            return tag
        word = found["word"]
        if word == "X" or self._is_index(word):
            return found["time"]
        if len(word) > 2 and seconds_in(word):  # "s1" and "d2" name samples
            return f"{found['time']} {word.lower()}"
        return tag


def time_unit_in(heading: str) -> str:
    """The unit that ends a heading such as `Zeit (min)`, `runtime_s` or just `min`, if any."""
    name, unit = split_unit(heading)
    words = re.split(r"[\s_]+", unit or name)
    is_lone_capital = not unit and len(words[-1]) == 1 and words[-1].isupper()  # a symbol
    is_rate = len(words) > 1 and (bool(unit) or words[-2].lower() in ("per", "of"))
    return words[-1] if seconds_in(words[-1]) and not (is_lone_capital or is_rate) else ""


def _tag_patterns(names: list[str]) -> list[re.Pattern[str]]:
    """For a name with a tag after it or before it; in the same letter case first."""
    longest_first = sorted(filter(None, names), key=len, reverse=True)
    name = "|".join(map(re.escape, longest_first)) or "(?!)"
    tag_after = rf"\[?(?P<name>{name})\]?(?![^\W\d_])(?!(?<=\d)\d)(?P<tag>.+)"
    tag_before = rf"(?P<tag>.+?[\W_])(?P<name>{name})[])]?"
    variants = product((0, re.IGNORECASE), (tag_after, tag_before))
    return [re.compile(pattern, flags) for flags, pattern in variants]
