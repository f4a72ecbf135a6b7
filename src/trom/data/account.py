"""What a report says about the reading: what was used, and what was not."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import islice


class Account:
    """Each phrase, such as "ignored the columns {}", collects its items, so that a large file still takes few words."""

    def __init__(self) -> None:
        self._used: dict[str, dict[str, None]] = defaultdict(dict)
        self._unused: dict[str, dict[str, None]] = defaultdict(dict)
        self.warnings: list[str] = []

    def used(self, phrase: str, items: Iterable[object] = ("",)) -> None:
        self._used[phrase].update(dict.fromkeys(map(str, items)))

    def unused(self, phrase: str, items: Iterable[object] = ("",)) -> None:
        self._unused[phrase].update(dict.fromkeys(map(str, items)))

    def lines(self) -> list[str]:
        clauses = (
            [phrase.replace("{}", listed(items)) for phrase, items in part.items() if items]
            for part in (self._used, self._unused)
        )
        return [sentence("; ".join(part)) for part in clauses if part]


def listed(items: Iterable[object], most: int = 8) -> str:
    distinct = dict.fromkeys(map(str, items))
    more = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(item if len(item) <= 60 else item[:57] + "..." for item in islice(distinct, most)) + more


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
