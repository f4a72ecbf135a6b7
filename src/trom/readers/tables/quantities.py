"""Choosing among the names that stand for the same column of the problem: `A`, `A.1`, `A_2`, `A_mean`, `A_0.5`.

The names may be headings, or the cells of a column of variables.
"""

import re
from collections import defaultdict

from trom._support.text import name_key
from trom.errors import DataError
from trom.readers.account import listed
from trom.readers.tables.names import Meaning, Role


def settled(meanings: list[Meaning], indexed: bool) -> list[Meaning]:
    """Those that are not to be used become unknown. A `number` that remains is a time or a label.

    If the rows are `indexed`, numbers cannot be times, so they count replicates or name data sets.
    """
    families: dict[int | None, dict[int, Meaning]] = defaultdict(dict)
    for place, meaning in enumerate(meanings):
        if meaning.role in (Role.VALUE, Role.SIGMA):
            families[meaning.column][place] = meaning
    _check_lookalikes([each for family in families.values() for each in family.values()])
    # CO_2 beside CO is a replicate only if the other columns are numbered alike.
    alike = len({frozenset((each.number, each.joint) for each in family.values()) for family in families.values()}) == 1
    result = [Meaning(each.text) if each.role in (Role.VALUE, Role.SIGMA) else each for each in meanings]
    for family in families.values():
        for place, meaning in _best_spelled(_chosen(family, indexed, alike)).items():
            replicate = meaning.joint == "replicate"
            result[place] = meaning._replace(number="") if replicate else meaning
    return result


def _check_lookalikes(meanings: list[Meaning]) -> None:
    """If the problem has CO and CO2, then CO_2 passes for CO2, but not in a row with CO_1."""
    numbered = {each.text.removesuffix(each.number): each for each in meanings if each.number}
    for each in meanings:
        other = numbered.get(each.text.rstrip("0123456789"))
        if other and other.column != each.column and not each.number and not each.rank:
            raise DataError(
                f"{each.text!r} could be a name of its own or go with {other.text!r}; "
                f"say which, as --rename '{each.text}={other.text.removesuffix(other.number)}0{each.text[-1]}'"
            )


def _chosen(family: dict[int, Meaning], indexed: bool, alike: bool) -> dict[int, Meaning]:
    values = [each for each in family.values() if each.role is Role.VALUE]
    plain = any(not (each.number or each.group or each.mean) for each in values)
    numbered = [each for each in values if each.number]
    reading = _numbering(numbered, plain, indexed, alike) if numbered else None
    groups = {each.group for each in values if each.group}
    # Names such as s1 and s2, or A1 and B7, are a series; OD600 and pH7 are not.
    stems = {re.sub(r"^[A-Za-z](?=\d)|[\W\d_]+", "", group).lower() for group in groups}
    series = len(groups) > 1 and (len(stems) == 1 or any(each.column is not None or each.rank == 2 for each in values))
    grouped = not plain and (series or any(each.rank == 2 or " " in each.group for each in values))
    grouped |= any(each.titled for each in values)
    chosen = {}
    for place, each in family.items():
        if (each.number and not reading) or (each.group and not grouped):
            continue
        if each.number and reading == "group":
            each = each._replace(group=f"{each.group} {each.number}".strip(), number="")
        elif each.number and reading == "replicate":
            each = each._replace(joint="replicate")
        chosen[place] = each
    return _without_means(chosen)


def _without_means(chosen: dict[int, Meaning]) -> dict[int, Meaning]:
    """A mean beside the values that it was made from would count them twice, and its sigma is not theirs."""
    values = [each for each in chosen.values() if each.role is Role.VALUE]
    units = {"", *(each.unit for each in values if each.mean)}
    singles = [each for each in values if not each.mean and (each.number or each.group or each.unit in units)]
    if singles:
        summed = any(each.mean for each in values) and all(each.number or each.group for each in singles)
        return {
            place: each
            for place, each in chosen.items()
            if not (each.mean if each.role is Role.VALUE else summed and not each.number)
        }
    return chosen


def _numbering(numbered: list[Meaning], plain: bool, indexed: bool, alike: bool) -> str | None:
    """What the numbers are: "time", "replicate" or "group"; None if they make other quantities, as in CO2."""
    joints, numbers = {each.joint for each in numbered}, {each.number for each in numbered}
    whole = sorted(int(number) for number in numbers if number.isdecimal())
    first = whole[0] if len(whole) == len(numbers) and whole[-1] - whole[0] == len(whole) - 1 else None
    if plain:  # pandas writes A, A.1; R writes A, A...4; people write A, A_2
        dotted = all(joint.startswith(".") for joint in joints)
        return "replicate" if dotted or (first == 2 and alike and "" not in joints) else None
    if joints <= {"replicate", "..."}:
        return "replicate"
    if not indexed:
        return "time"
    if "above" in joints or numbered[0].column is None:
        return "group"
    if len(numbers) == 1:
        return "replicate" if numbered[0].rank == 2 else None
    return "replicate" if first in (0, 1) else None if "" in joints else "group"


def _best_spelled(family: dict[int, Meaning]) -> dict[int, Meaning]:
    """Of `T` and `t`, the problem's own spelling wins. Equal names are replicates, and others are a doubt."""
    rivals: dict[tuple[object, ...], dict[int, Meaning]] = defaultdict(dict)
    for place, each in family.items():
        rivals[each.role, each.number, each.group][place] = each
    best: dict[int, Meaning] = {}
    for group in rivals.values():
        rank = max(each.rank for each in group.values())
        winners = {place: each for place, each in group.items() if each.rank == rank}
        texts = [each.text for each in winners.values()]
        if len(texts) > 1 and rank < 2 and len({name_key(re.sub(r"\.\d+$", "", text)) for text in texts}) > 1:
            raise DataError(
                f"{listed(map(repr, texts))} could each be the same quantity; "
                f"ignore all but one, as --rename '{texts[0]}='"
            )
        best |= winners
    return best
