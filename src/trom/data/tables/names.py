"""What a heading means: `time / h`, `[A]`, `A_sd`, `A.1`, `time_B`, `subject`."""

import re
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

from trom.data.layout import Layout
from trom.data.sources.sheet import Cell, as_text
from trom.data.tables.times import is_time, seconds_in
from trom.data.text import name_key, split_unit
from trom.errors import OptionError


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
        self._loose = {name_key(split_unit(name)[0]): meaning for name, meaning in self._exact.items()}
        self._loose |= {name_key(name): meaning for name, meaning in self._exact.items()}
        if self._loose.get("t", self._loose.get("time", Meaning())).role is Role.INDEX:
            self._loose.setdefault("time", Meaning("time", Role.INDEX))
        self._stems = {
            name: column for column, full in enumerate(layout.columns) for name in (split_unit(full)[0], full)
        }
        self._stems |= {old: layout.columns.index(new) for old, new in self.rename.items() if new in layout.columns}
        stems = "|".join(map(re.escape, sorted(filter(None, self._stems), key=len, reverse=True))) or "(?!)"
        patterns = (
            rf"\[?(?P<name>{stems})\]?(?![^\W\d_])(?!(?<=\d)\d)(?P<tag>.+)",
            rf"(?P<tag>.+?[\W_])(?P<name>{stems})[])]?",
        )
        self._affixes = [re.compile(pattern, flags) for flags in (0, re.IGNORECASE) for pattern in patterns]
        self._cached = cache(self._meaning)
        for old, new in self.rename.items():
            if new and self._parsed(new).role is Role.UNKNOWN:
                known = ", ".join([*self._exact, "run", "replicate", "variable", "value"])
                raise OptionError(f"cannot rename {old!r} to {new!r}; the names are {known}, or nothing to ignore it")

    def __call__(self, text: str) -> Meaning:
        return self._cached(text)

    def is_index_value(self, cell: Cell) -> bool:
        return is_time(cell) or self.layout.row_of(as_text(cell)) is not None

    def stacked(self, name: str, below: Sequence[str] = (), above: Sequence[str] = (), repeats: bool = True) -> Meaning:
        """A heading of several cells. Where no name `repeats`, the cells below it can only be units or statistics."""
        parts = [(text, side) for side, row in enumerate(([name], below, above)) for text in row if text]
        whole = " ".join(dict.fromkeys(filter(None, [*above, name, *below])))
        if len(parts) < 2 or self._renaming(whole) == whole:
            return self(whole)
        meanings = [self(text) for text, _ in parts]
        if any(meaning.role is Role.IGNORED and meaning.rank == 2 for meaning in meanings):
            return Meaning(whole, Role.IGNORED)
        has_units_below = name and meanings[0].role in (Role.UNKNOWN, Role.INDEX, Role.RUN)  # "s" is no column S then
        named = [
            each
            for each, (_, side) in zip(meanings, parts, strict=True)
            if each.column is not None and not (side == 1 and has_units_below)
        ]
        keys = [meaning for meaning, (_, side) in zip(meanings, parts, strict=True) if side < 2][::-1]
        result = main = [*named, *(meaning for meaning in keys if meaning.role in (Role.INDEX, Role.RUN)), *meanings][0]
        for other, (text, side) in zip(meanings, parts, strict=True):
            if other is not main and result.role in (Role.VALUE, Role.SIGMA, Role.INDEX):
                result = _qualified(result, other, text, side == 2, repeats)
        return result._replace(
            text=whole if main.role in (Role.VALUE, Role.SIGMA) else " ".join([main.text, *below]).strip()
        )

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
        in_brackets = self._tagged(Meaning(role=Role.VALUE), unit)
        if in_brackets.role is Role.SIGMA or in_brackets.mean or in_brackets.number or unit in self._stems:
            name, unit = text, ""  # "A (sd)", "A (2)", "sd(A)" and "A/B" have no unit
        return (self._name(name) or self._compound(name))._replace(**({"unit": unit} if unit else {}))  # type: ignore[arg-type]

    def _name(self, text: str) -> Meaning | None:
        text = text[1:-1] if text[:1] + text[-1:] == "[]" else text
        if text == "t" and "t" not in self._loose:
            text = "time"
        return self._exact.get(text) or self._loose.get(name_key(text))

    def _compound(self, text: str) -> Meaning:
        if keyword := _KEYWORD.fullmatch(name_key(text)):
            return Meaning(role=Role[str(keyword.lastgroup)])
        for pattern in self._affixes:
            if found := pattern.fullmatch(text):
                stem = found["name"] if found["name"] in self._stems else None
                stem = stem or next(name for name in self._stems if name.lower() == found["name"].lower())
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


def _qualified(meaning: Meaning, other: Meaning, text: str, above: bool, repeats: bool) -> Meaning:
    """`meaning` with one more cell of its heading."""
    if other.role is Role.INDEX:
        return meaning if above else meaning._replace(role=Role.INDEX, unit=other.unit)
    if meaning.role is not Role.INDEX and other.column is None and other.role in (Role.VALUE, Role.SIGMA):
        meaning = meaning._replace(mean=meaning.mean or other.mean, unit=meaning.unit or other.unit)
        if other.role is Role.SIGMA:
            return meaning._replace(role=Role.SIGMA)
        if other.number and repeats and (other.joint == "replicate" or not meaning.number):
            joint = other.joint or ("above" if above else "_")
            return meaning if meaning.number else meaning._replace(number=other.number, joint=joint)
        if not (other.number or other.group):
            return meaning
        above = above or repeats
    if above:
        return meaning._replace(group=f"{meaning.group} {text}".strip(), titled=True)
    if repeats and meaning.role is not Role.INDEX and is_summary(text):  # "n" beside "mean" and "sd"
        return Meaning()
    return meaning._replace(unit=meaning.unit or text.strip("()[]/ -\u2013=:"))
