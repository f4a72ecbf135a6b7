"""What a report says about the reading: what was used, and what was not."""

from collections import defaultdict
from collections.abc import Iterable

_LONGEST_ITEM = 60  # characters, so that one odd cell cannot fill the report

# The items of each phrase. A dict serves as a set that keeps their order.
_Phrases = dict[str, dict[str, None]]


class Notes:
    """Each phrase, such as "ignored the column(s) {}", collects its items.

    So a large file takes as few words as a small one. A phrase without items is not shown.
    """

    def __init__(self) -> None:
        self._used: _Phrases = defaultdict(dict)
        self._unused: _Phrases = defaultdict(dict)
        self.warnings: list[str] = []

    def used(self, phrase: str, items: Iterable[object] = ("",)) -> None:
        self._used[phrase].update(dict.fromkeys(map(str, items)))

    def unused(self, phrase: str, items: Iterable[object] = ("",)) -> None:
        self._unused[phrase].update(dict.fromkeys(map(str, items)))

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def sentences(self) -> list[str]:
        """One on what was used, and one on what was not."""
        used = sorted(_clauses(self._used), key=lambda clause: clause.startswith(("with", "as")))
        unused = _clauses(self._unused)
        texts = ["; ".join(clauses) for clauses in (used, unused) if clauses]
        return [f"{text[0].upper()}{text[1:]}." for text in texts]


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first distinct items, and how many more there are."""
    distinct = list(dict.fromkeys(map(str, items)))
    text = ", ".join(map(_shortened, distinct[:most]))
    if len(distinct) > most:
        text += f" and {len(distinct) - most} more"
    return text


def _shortened(item: str) -> str:
    return item if len(item) <= _LONGEST_ITEM else item[: _LONGEST_ITEM - 3] + "..."


def _clauses(phrases: _Phrases) -> list[str]:
    clauses = []
    for phrase, items in phrases.items():
        if items:
            inflected = phrase.replace("(s) {}", "s {}" if len(items) > 1 else " {}")
            clauses.append(inflected.replace("{}", listed(items)))
    return clauses
