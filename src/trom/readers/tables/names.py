"""What a heading means: `time / h`, `[A]`, `A_sd`, `A.1`, `time_B`, `subject`."""

import re
from collections import Counter
from collections.abc import Mapping
from difflib import SequenceMatcher
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

from trom._support.text import name_key, split_unit
from trom.errors import OptionError
from trom.readers.sources.sheet import Cell, as_text
from trom.readers.tables.times import is_time, seconds_in
from trom.runners.layout import Layout


class Role(Enum):
    UNKNOWN = auto()
    IGNORED = auto()
    INDEX = auto()
    VALUE = auto()
    SIGMA = auto()
    VARIABLE = auto()  # its cells say which of the problem's columns a row holds
    STATISTIC = auto()  # its cells say whether a row holds values or sigmas
    RUN = auto()
    REPLICATE = auto()
    UNIT = auto()
    DATE = auto()


MEASURED = (Role.VALUE, Role.SIGMA)


class Meaning(NamedTuple):
    text: str = ""
    role: Role = Role.UNKNOWN
    column: int | None = None  # of the problem
    unit: str = ""
    number: str = ""  # a time, a label or the count of a replicate; the other headings show which
    joint: str = ""  # what attaches the number: "_", ".", nothing, "replicate", or "above"
    group: str = ""  # the name of a data set
    titled: bool = False  # that name stands in a row above
    mean: bool = False
    rank: int = 0  # 1 if spelled as in the problem, and 2 if the user renamed it


RUN_WORD = (
    "run|sample|subject|subj|patient|participant|individual|animal|mouse|experiment|expt?|trial|batch|lot|well|"
    "condition|treatment|group|series|specimen|flask|reactor|vessel|culture|strain|donor|curve|case|set"
)
_REPLICATE_WORD = "rep|repl|replicate|repeat|repetition|duplicate|(?:tech|bio)(?:nical|logical)? ?rep(?:licate)?"
_SIGMA_WORD = r"sigma|\u03c3|±|s\.?d\.?|s\.?e\.?m?\.?|(?:st|std|standard)[ ._]*(?:dev(?:iation)?|err(?:or)?)\.?|std"
_SIGMA_WORD += "|err(?:or)?|unc(?:ertainty)?"
_MEAN_WORD = "mean|average|avg"
_VALUE_WORD = "values?|measure(?:ments?|d)|obs(?:erved)?|result|reading|conc(?:entration)?|dv"
_KEYWORDS = {
    Role.RUN: rf"({RUN_WORD})(id|no\.?|nr\.?|number|name|#)?|u?(subj)?id|dataset|"
    r"(simulation|preequilibration)conditionid",
    Role.REPLICATE: rf"({_REPLICATE_WORD})(id|no\.?|nr\.?|number|#)?",
    Role.VARIABLE: "variable|observable(id)?|species|analyte|compound|quantity|name|parameter|output|channel",
    Role.STATISTIC: "stat(istic)?",
    Role.SIGMA: "noiseparameters",
    Role.UNIT: "(time)?units?",
    Role.DATE: "date",
    Role.IGNORED: r"notes?|comments?|remarks?|#",
}
_KEYWORD = re.compile("|".join(f"(?P<{role.name}>{words})" for role, words in _KEYWORDS.items()))
_QUALIFIER = re.compile(
    rf"(?<![^\W\d_])(?:(?P<sigma>{_SIGMA_WORD})|(?P<mean>{_MEAN_WORD})|{_VALUE_WORD})(?![^\W\d_])", re.IGNORECASE
)
_REPLICATE = re.compile(rf"(?:{_REPLICATE_WORD}|r)[ _.#-]*(\d+)|(?:{_REPLICATE_WORD})[ _]+(\w+)", re.IGNORECASE)
_GROUP = re.compile(rf"(?:{RUN_WORD})[ _:#-].+|[^\W\d]+[ _.#-]*\d+", re.IGNORECASE)
_CONCENTRATION = re.compile(r"[mµμunp]M|[mµμun]?(g|mol)[_/]?(per_)?[mµμud]?[lL]|%")
_SUMMARY = re.compile(
    rf"(grand|sub)?totals?|sum|{_MEAN_WORD}|median|min(imum)?|max(imum)?|n|count|%?cv%?|{_SIGMA_WORD}"
)
_SEPARATORS = " _:,@=()[]"


def is_summary(text: str) -> bool:
    return bool(_SUMMARY.fullmatch(name_key(text).rstrip(":")))


def renaming_advice(found: list[str], wanted: list[str]) -> str:
    """With the two names that are most alike as the example."""
    pairs = [(old, new) for old in found[:50] for new in wanted[:50]]
    old, new = max(pairs, key=lambda pair: SequenceMatcher(None, name_key(pair[0]), name_key(pair[1])).ratio())
    return f"if the file has other names, say which is which, as --rename '{old}={new}'"


class Vocabulary:
    """Call it with a heading. `rename` maps a file's names to the problem's, or to "" for none."""

    def __init__(self, layout: Layout, rename: Mapping[str, str | None]) -> None:
        self.layout = layout
        self.rename = {old.strip(): (new or "").strip() for old, new in rename.items()}
        self.unseen = set(self.rename)
        self._renamed_loosely = {name_key(old): old for old in self.rename}
        self._exact = {name: Meaning(name, Role.VALUE, column) for column, name in enumerate(layout.columns)}
        if layout.index:
            self._exact[layout.index] = Meaning(layout.index, Role.INDEX)
        self._bare = _unless_shared([(split_unit(name)[0], each) for name, each in self._exact.items()]) | self._exact
        self._loose = _unless_shared([(name_key(split_unit(name)[0]), each) for name, each in self._exact.items()])
        self._loose |= _unless_shared([(name_key(name), each) for name, each in self._exact.items()])
        if self._loose.get("t", self._loose.get("time", Meaning())).role is Role.INDEX:
            self._loose.setdefault("time", Meaning("time", Role.INDEX))
        self._stems = {name: each.column for name, each in self._bare.items() if each.column is not None}
        self._stems |= {old: layout.columns.index(new) for old, new in self.rename.items() if new in layout.columns}
        self._affixes = _affix_patterns(list(self._stems))
        self._cached = cache(self._meaning)
        for old, new in self.rename.items():
            if new and self._parsed(new).role is Role.UNKNOWN:
                known = ", ".join([*self._exact, "run", "replicate", "variable", "value"])
                raise OptionError(f"cannot rename {old!r} to {new!r}; the names are {known}, or nothing to ignore it")

    def __call__(self, text: str) -> Meaning:
        return self._cached(text)

    def is_index_value(self, cell: Cell) -> bool:
        return is_time(cell) or self.layout.row_of(as_text(cell)) is not None

    def renames(self, text: str) -> bool:
        return text in self.rename

    def _renaming(self, text: str) -> str | None:
        """The key of `rename` that applies."""
        if text in self.rename or not self.rename:
            return text if self.rename else None
        if text in self._exact:  # renaming t leaves the problem's T alone
            return None
        return self._renamed_loosely.get(name_key(text), self._renamed_loosely.get(name_key(split_unit(text)[0])))

    def _meaning(self, text: str) -> Meaning:
        if (old := self._renaming(text)) is None:
            return self._parsed(text)._replace(text=text)
        self.unseen.discard(old)
        meaning = self._parsed(self.rename[old]) if self.rename[old] else Meaning(role=Role.IGNORED)
        unit = meaning.unit or ("" if old == text else split_unit(text)[1])
        return meaning._replace(text=text, unit=unit, rank=2)

    def _parsed(self, text: str) -> Meaning:
        if text in self._exact:
            return self._exact[text]._replace(rank=1)
        if meaning := self._name(text):
            return meaning
        name, unit = split_unit(text)
        if unit and (whole := self._compound(text)).column is not None and (whole.role is Role.SIGMA or whole.number):
            return whole  # "A/B_sd", where the problem has A/B
        in_brackets = self._tagged(Meaning(role=Role.VALUE), unit)
        if in_brackets.role is Role.SIGMA or in_brackets.mean or in_brackets.number or unit in self._stems:
            name, unit = text, ""  # "A (sd)", "A (2)", "sd(A)" and "A/B" have no unit
        meaning = self._name(name) or self._compound(name)
        return meaning._replace(unit=unit or meaning.unit)

    def _name(self, text: str) -> Meaning | None:
        text = text[1:-1] if text[:1] + text[-1:] == "[]" else text
        if text == "t" and "t" not in self._loose and "t" not in self._bare:
            text = "time"
        return self._bare.get(text) or self._loose.get(name_key(text))

    def _compound(self, text: str) -> Meaning:
        if keyword := _KEYWORD.fullmatch(name_key(text)):
            return Meaning(role=Role[str(keyword.lastgroup)])
        for pattern in self._affixes:
            if found := pattern.fullmatch(text):
                stem = found["name"] if found["name"] in self._stems else None
                stem = stem or next((name for name in self._stems if name_key(name) == name_key(found["name"])), None)
                if stem is None:
                    continue
                meaning = self._tagged(Meaning(role=Role.VALUE, column=self._stems[stem]), found["tag"])
                if meaning.role is not Role.UNKNOWN:
                    self.unseen.discard(stem)
                    return meaning
        found = re.fullmatch(r"(.+?)(?:[ _.]+([^\W\d_]+)|[ _.]*(\d+))", text)
        if found and self._is_index(found[1]) and (found[3] or seconds_in(found[2])):
            return Meaning(role=Role.INDEX, unit=found[2] or "", number=found[3] or "")
        if text.lower() in ("hours", "minutes", "seconds", "days") and self._is_index("time"):
            return Meaning(role=Role.INDEX, unit=text.lower(), rank=-1)
        return self._tagged(Meaning(role=Role.VALUE), text) if text else Meaning()

    def _is_index(self, text: str) -> bool:
        """T may be a temperature."""
        meaning = self._name(text)
        return meaning is not None and meaning.role is Role.INDEX and (len(text) > 1 or text in ("t", meaning.text))

    def _tagged(self, meaning: Meaning, tag: str) -> Meaning:
        """With what stands beside its name, or unknown if that might make it another quantity."""
        if self.layout.row_of(tag.strip(_SEPARATORS)) is not None:
            return meaning._replace(number=tag.strip(_SEPARATORS), joint="_")
        for word in _QUALIFIER.finditer(tag):
            if word["sigma"]:
                meaning = meaning._replace(role=Role.SIGMA, rank=int(word[0] == "sigma"))
            meaning = meaning._replace(mean=meaning.mean or bool(word["mean"]))
        joint = re.match(r"\.+|[-_ (]?", tag)[0] if meaning.column is not None else ""  # type: ignore[index]
        rest = _QUALIFIER.sub("", tag[len(joint) :]).strip(_SEPARATORS).rstrip(".-")
        if not rest:
            return meaning
        if self._is_index(rest):
            return meaning._replace(role=Role.INDEX)
        if replicate := _REPLICATE.fullmatch(rest):
            return meaning._replace(number=replicate[1] or replicate[2], joint="replicate")
        timed = re.fullmatch(r"([^\W\d_]+)[ _=]*(\S.*)", rest)
        if timed and is_time(timed[2]) and (timed[1] == "X" or self._is_index(timed[1])):  # R writes X0.5
            rest = timed[2]
        elif timed and is_time(timed[2]) and len(timed[1]) > 2 and seconds_in(timed[1]):  # "day 3"
            rest = f"{timed[2]} {timed[1].lower()}"
        if is_time(rest):
            return meaning._replace(number=rest, joint=joint)
        if meaning.column is not None and _CONCENTRATION.fullmatch(rest) and tag[0] in " _":
            return meaning._replace(unit=rest)
        return meaning._replace(group=rest) if _GROUP.fullmatch(rest) else Meaning()


def _unless_shared(pairs: list[tuple[str, Meaning]]) -> dict[str, Meaning]:
    """A spelling that two names have in common, as `c (x=1)` and `c (x=2)` have `c`, stands for neither."""
    counts = Counter(spelling for spelling, _ in pairs)
    return {spelling: meaning for spelling, meaning in pairs if counts[spelling] == 1}


def _affix_patterns(names: list[str]) -> list[re.Pattern[str]]:
    """For a name with a tag after it or before it; in the same letter case first."""
    name = "|".join(map(re.escape, sorted(filter(None, names), key=len, reverse=True))) or "(?!)"
    tag_after = rf"\[?(?P<name>{name})\]?(?![^\W\d_])(?!(?<=\d)\d)(?P<tag>.+)"
    tag_before = rf"(?P<tag>.+?[\W_])(?P<name>{name})[])]?"
    return [re.compile(pattern, flags) for flags in (0, re.IGNORECASE) for pattern in (tag_after, tag_before)]
