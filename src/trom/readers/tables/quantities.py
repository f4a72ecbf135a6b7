"""Choosing among the names that stand for one column: `A`, `A.1`, `A_2`, `A_mean`, `A_0.5`.

The names may be headings, or the cells of a column of variables.
"""

import re
from collections import defaultdict
from enum import Enum, auto

from trom._support.text import name_key
from trom.readers.advice import Question, renaming
from trom.readers.notes import listed
from trom.readers.tables.meaning import (
    MEASURED,
    REPLICATE_WORD,
    ROW_ABOVE,
    Match,
    Meaning,
    Role,
    places_of,
    without_role,
)

Variants = dict[int, Meaning]  # of one column's name, by their place


class _Numbering(Enum):
    """What the numbers in `A_1`, `A_2`, ... are."""

    TIMES = auto()
    REPLICATES = auto()
    DATA_SETS = auto()
    OTHER_QUANTITIES = auto()  # as CO2 is beside CO


def resolve_variants(meanings: list[Meaning], has_index: bool) -> list[Meaning]:
    """Those that are not to be used become unknown. A `number` that remains is a time or a label.

    If the table has an index elsewhere, the numbers count replicates or name data sets.
    """
    by_column: dict[int | None, Variants] = defaultdict(dict)
    for place in places_of(meanings, *MEASURED):
        by_column[meanings[place].column][place] = meanings[place]
    _check_lookalikes([each for variants in by_column.values() for each in variants.values()])
    numberings = {
        frozenset((each.number, each.separator) for each in variants.values())
        for variants in by_column.values()
    }
    result = without_role(meanings, *MEASURED)
    for variants in by_column.values():
        usable = _usable(variants, has_index, numbered_alike=len(numberings) == 1)
        for place, meaning in _best_spelled(_without_means(usable)).items():
            result[place] = meaning._replace(number="") if meaning.is_replicate else meaning
    return result


def _check_lookalikes(meanings: list[Meaning]) -> None:
    """If the problem has CO and CO2, then CO_2 passes for CO2, but not in a row with CO_1."""
    by_stem = {each.text.removesuffix(each.number): each for each in meanings if each.number}
    for meaning in meanings:
        stem = meaning.text.rstrip("0123456789")
        other = by_stem.get(stem)
        is_doubtful = not meaning.number and meaning.match is Match.LOOSE
        if other and other.column != meaning.column and is_doubtful:
            raise Question(
                f"{meaning.text!r} could be a name of its own or go with {other.text!r}",
                renaming("say which, as {}", {meaning.text: f"{stem}0{meaning.text[-1]}"}),
            )


def _usable(variants: Variants, has_index: bool, numbered_alike: bool) -> Variants:
    """Without those whose number or group makes them another quantity."""
    values = [each for each in variants.values() if each.role is Role.VALUE]
    numbering = _numbering(values, has_index, numbered_alike)
    has_data_sets = _groups_are_data_sets(values)
    usable = {}
    for place, meaning in variants.items():
        if meaning.group and not has_data_sets:
            continue
        if not meaning.number or numbering is _Numbering.TIMES:
            usable[place] = meaning
        elif numbering is _Numbering.DATA_SETS:
            group = f"{meaning.group} {meaning.number}".strip()
            usable[place] = meaning._replace(group=group, number="")
        elif numbering is _Numbering.REPLICATES:
            usable[place] = meaning._replace(separator=REPLICATE_WORD)
    return usable


def _groups_are_data_sets(values: list[Meaning]) -> bool:
    """Names such as s1 and s2, or A1 and B7, are a series; OD600 and pH7 are not."""
    if any(each.has_title for each in values):
        return True
    if any(each.is_plain for each in values):
        return False
    if any(each.is_renamed or " " in each.group for each in values):
        return True
    groups = {each.group for each in values if each.group}
    stems = {re.sub(r"^[A-Za-z](?=\d)|[\W\d_]+", "", group).lower() for group in groups}
    return len(groups) > 1 and (len(stems) == 1 or any(each.is_named for each in values))


def _numbering(values: list[Meaning], has_index: bool, numbered_alike: bool) -> _Numbering:
    numbered = [each for each in values if each.number]
    if not numbered:
        return _Numbering.OTHER_QUANTITIES
    separators = {each.separator for each in numbered}
    numbers = {each.number for each in numbered}
    first = _start_of_count(numbers)
    if any(each.is_plain for each in values):
        # Beside A, pandas writes A.1 and R writes A...4. People write A_2, and then B_2 as well.
        by_program = all(separator.startswith(".") for separator in separators)
        by_hand = first == 2 and numbered_alike and "" not in separators
        return _Numbering.REPLICATES if by_program or by_hand else _Numbering.OTHER_QUANTITIES
    if separators <= {REPLICATE_WORD, "..."}:
        return _Numbering.REPLICATES
    if not has_index:
        return _Numbering.TIMES
    if ROW_ABOVE in separators or not numbered[0].is_named:
        return _Numbering.DATA_SETS
    if len(numbers) == 1:
        return _Numbering.REPLICATES if numbered[0].is_renamed else _Numbering.OTHER_QUANTITIES
    if first in (0, 1):
        return _Numbering.REPLICATES
    return _Numbering.OTHER_QUANTITIES if "" in separators else _Numbering.DATA_SETS


def _start_of_count(numbers: set[str]) -> int | None:
    """The least, if they are consecutive whole numbers."""
    if not all(number.isdecimal() for number in numbers):
        return None
    whole = sorted(map(int, numbers))
    return whole[0] if whole[-1] - whole[0] == len(whole) - 1 else None


def _without_means(variants: Variants) -> Variants:
    """A mean beside its single values would count them twice, and its sigma is not theirs."""
    values = [each for each in variants.values() if each.role is Role.VALUE]
    means = [each for each in values if each.is_mean]
    units = {"", *(mean.unit for mean in means)}
    singles = [
        each for each in values if not each.is_mean and (not each.is_plain or each.unit in units)
    ]
    if not means or not singles:
        return variants
    sigmas_are_of_means = not any(each.is_plain for each in singles)

    def is_summary(meaning: Meaning) -> bool:
        if meaning.role is Role.VALUE:
            return meaning.is_mean
        return sigmas_are_of_means and not meaning.number

    return {place: meaning for place, meaning in variants.items() if not is_summary(meaning)}


def _best_spelled(variants: Variants) -> Variants:
    """Of `T` and `t`, the problem's spelling wins. Equal names are replicates, others an error."""
    rivalries: dict[tuple[Role, str, str], Variants] = defaultdict(dict)
    for place, meaning in variants.items():
        rivalries[meaning.role, meaning.number, meaning.group][place] = meaning
    best: Variants = {}
    for rivals in rivalries.values():
        match = max(each.match for each in rivals.values())
        winners = {place: each for place, each in rivals.items() if each.match == match}
        texts = [each.text for each in winners.values()]
        spellings = {name_key(re.sub(r"\.\d+$", "", text)) for text in texts}
        if len(spellings) > 1 and match is not Match.RENAMED:
            all_but_last = dict.fromkeys([text for text in texts if text != texts[-1]], "")
            raise Question(
                f"{listed(map(repr, texts))} could each be the same quantity",
                renaming("ignore all but one, as {}", all_but_last),
            )
        best |= winners
    return best
