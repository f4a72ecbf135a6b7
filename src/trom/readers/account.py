"""What a report says about the reading: what was used, and what was not."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import islice


class Account:
    """Each phrase, such as "ignored the column(s) {}", collects its items, so a large file takes few words."""

    def __init__(self) -> None:
        self._used: dict[str, dict[str, None]] = defaultdict(dict)
        self._unused: dict[str, dict[str, None]] = defaultdict(dict)
        self.warnings: list[str] = []

    def used(self, phrase: str, items: Iterable[object] = ("",)) -> None:
        self._used[phrase].update(dict.fromkeys(map(str, items)))

    def unused(self, phrase: str, items: Iterable[object] = ("",)) -> None:
        self._unused[phrase].update(dict.fromkeys(map(str, items)))

    def lines(self) -> list[str]:
        used = sorted(self._used.items(), key=lambda clause: clause[0].startswith(("with", "as")))
        parts = ([_filled(*clause) for clause in part if clause[1]] for part in (used, self._unused.items()))
        return [_sentence("; ".join(clauses)) for clauses in parts if clauses]


def listed(items: Iterable[object], most: int = 8) -> str:
    distinct = dict.fromkeys(map(str, items))
    more = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(item if len(item) <= 60 else item[:57] + "..." for item in islice(distinct, most)) + more


def _filled(phrase: str, items: Collection[str]) -> str:
    return phrase.replace("(s) {}", "s {}" if len(items) > 1 else " {}").replace("{}", listed(items))


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
