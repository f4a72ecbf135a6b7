"""The words that mean the same in any table, whatever the problem's names are."""

import re

from trom._support.text import name_key
from trom.readers.tables.meaning import Role

_RUN = (
    "run|sample|subject|subj|patient|participant|individual|animal|mouse|experiment|expt?|trial|"
    "batch|lot|well|condition|treatment|group|series|specimen|flask|reactor|vessel|culture|strain|"
    "donor|curve|case|set"
)
_REPLICATE = (
    "rep|repl|replicate|repeat|repetition|duplicate|(?:tech|bio)(?:nical|logical)? ?rep(?:licate)?"
)
_SIGMA = (
    r"sigma|\u03c3|±|s\.?d\.?|s\.?e\.?m?\.?|"
    r"(?:st|std|standard)[ ._]*(?:dev(?:iation)?|err(?:or)?)\.?|std|err(?:or)?|unc(?:ertainty)?"
)
_MEAN = "mean|average|avg"
_VALUE = "values?|measure(?:ments?|d)|obs(?:erved)?|result|reading|conc(?:entration)?|dv"

# Whole headings, as `name_key` spells them.
_HEADINGS = {
    Role.RUN: rf"({_RUN})(id|no\.?|nr\.?|number|name|#)?|u?(subj)?id|dataset|"
    r"(simulation|preequilibration)conditionid",
    Role.REPLICATE: rf"({_REPLICATE})(id|no\.?|nr\.?|number|#)?",
    Role.VARIABLE: "variable|observable(id)?|species|analyte|compound|quantity|name|parameter|"
    "output|channel",
    Role.STATISTIC: "stat(istic)?",
    Role.SIGMA: "noiseparameters",
    Role.UNIT: "(time)?units?",
    Role.DATE: "date",
    Role.IGNORED: r"notes?|comments?|remarks?|#",
}
_HEADING = re.compile("|".join(f"(?P<{role.name}>{words})" for role, words in _HEADINGS.items()))
_SUMMARY = re.compile(
    rf"(grand|sub)?totals?|sum|{_MEAN}|median|min(imum)?|max(imum)?|n|count|%?cv%?|{_SIGMA}"
)

# Parts of a heading: the "sd" of `A_sd`, the "rep 2" of `A rep 2`, the "run1" of `A_run1`.
QUALIFIER = re.compile(
    rf"(?<![^\W\d_])(?:(?P<sigma>{_SIGMA})|(?P<mean>{_MEAN})|{_VALUE})(?![^\W\d_])", re.IGNORECASE
)
REPLICATE_TAG = re.compile(
    rf"(?:{_REPLICATE}|r)[ _.#-]*(\d+)|(?:{_REPLICATE})[ _]+(\w+)", re.IGNORECASE
)
GROUP_TAG = re.compile(rf"(?:{_RUN})[ _:#-].+|[^\W\d]+[ _.#-]*\d+", re.IGNORECASE)
CONCENTRATION_UNIT = re.compile(r"[mµμunp]M|[mµμun]?(g|mol)[_/]?(per_)?[mµμud]?[lL]|%")

# Headings of the time besides the problem's own, as `name_key` spells them.
TIMESTAMP = re.compile(r"(date(and|&)?time|timestamp)(utc|gmt|local)?|elapsed(time)?|timeelapsed")

# A line such as "Run 2" or "T = 300 K" above a table.
RUN_TITLE = re.compile(
    rf"({_RUN})(\b[ _:#=-]*(\S*\d\S*|[a-z])|_?\d+)|\w+ ?= ?-?\d\S*( \S+)?", re.IGNORECASE
)


def keyword_role(text: str) -> Role | None:
    found = _HEADING.fullmatch(name_key(text))
    return Role[str(found.lastgroup)] if found else None


def is_summary(text: str) -> bool:
    """Whether it labels a total or another statistic of several rows."""
    return bool(_SUMMARY.fullmatch(name_key(text).rstrip(":")))
