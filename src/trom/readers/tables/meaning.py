"""What a heading, or a cell that names a variable, says about the numbers that go with it."""

from enum import Enum, IntEnum, auto
from typing import NamedTuple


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
    CONSUMED = auto()  # by an option: it chose the rows, or is part of a date


MEASURED = (Role.VALUE, Role.SIGMA)
UNUSED = (Role.UNKNOWN, Role.IGNORED)


class Match(IntEnum):
    """How closely a text matches a name. Of two rival columns, the closer one is used."""

    FALLBACK = -2  # `timestamp`, which is the index only if nothing else gives one
    SYNONYM = -1  # `hours` for `time`
    LOOSE = 0  # `a (mM)` for `A`
    EXACT = 1
    RENAMED = 2


# Two separators that are no characters: the number follows a word such as "rep", or stands in the
# row above the name.
REPLICATE_WORD = "replicate"
ROW_ABOVE = "above"


class Meaning(NamedTuple):
    text: str = ""
    role: Role = Role.UNKNOWN
    column: int | None = None  # of the problem
    unit: str = ""
    number: str = ""  # a time, a label or the count of a replicate; the other headings show which
    separator: str = ""  # what attaches the number to the name, such as "_" or "."
    group: str = ""  # the name of a data set
    has_title: bool = False  # that name stands in a row above
    is_mean: bool = False
    keeps_gaps: bool = False  # an empty cell below it is a label, and does not repeat the last
    match: Match = Match.LOOSE
    short_text: str = ""  # without the cells above and below it, if that is unique

    @property
    def key(self) -> str:
        """How an option refers to it."""
        return self.short_text or self.text

    @property
    def is_named(self) -> bool:
        """Whether it has the name of one of the problem's columns."""
        return self.column is not None

    @property
    def is_renamed(self) -> bool:
        return self.match is Match.RENAMED

    @property
    def is_replicate(self) -> bool:
        return self.separator == REPLICATE_WORD

    @property
    def is_plain(self) -> bool:
        """Whether nothing but a unit is added to the name."""
        return not (self.number or self.group or self.is_mean)

    def unknown(self) -> "Meaning":
        """The same text, without a meaning."""
        return Meaning(self.text, short_text=self.short_text)


def places_of(headings: list[Meaning], *roles: Role) -> list[int]:
    """The positions of those that have one of these roles."""
    return [place for place, heading in enumerate(headings) if heading.role in roles]


def without_role(headings: list[Meaning], *roles: Role) -> list[Meaning]:
    """A copy in which those with these roles are unknown."""
    return [heading.unknown() if heading.role in roles else heading for heading in headings]
