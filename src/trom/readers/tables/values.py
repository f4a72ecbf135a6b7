"""Which columns of a block hold values and sigmas, and which one, if any, names each row's variable."""

from trom.errors import DataError
from trom.readers.account import listed
from trom.readers.sources.sheet import Cell, as_text
from trom.readers.tables.blocks import Block
from trom.readers.tables.names import MEASURED, Meaning, Role, Vocabulary, renaming_advice
from trom.readers.tables.numbers import is_number, is_numeric
from trom.readers.tables.quantities import settled

Cells = list[tuple[Cell, ...]]  # column by column


class ForeignTable(DataError):
    """A block has none of the problem's columns."""


def with_values(headings: list[Meaning], cells: Cells, block: Block, words: Vocabulary) -> list[Meaning]:
    headings = [_unless_empty(each, column) for each, column in zip(headings, cells, strict=True)]
    if _named_values(headings):
        _check_blank_headings(headings, cells)
        headings = [Meaning(each.text) if each.role is Role.VARIABLE else each for each in _with_own_sigmas(headings)]
        found = _settled(_without_false_index(headings, cells, words))
    else:
        found = _with_nameless_values(_with_variable(headings, cells, words), cells, block, words)
    if not any(each.role is Role.VALUE for each in found):
        raise _foreign("the header has", [each.text for each in headings], words)
    return found


def _named_values(headings: list[Meaning]) -> list[int]:
    return [place for place, each in enumerate(headings) if each.role is Role.VALUE and each.column is not None]


def _settled(headings: list[Meaning]) -> list[Meaning]:
    return settled(headings, indexed=any(each.role is Role.INDEX for each in headings))


def _unless_empty(heading: Meaning, cells: tuple[Cell, ...]) -> Meaning:
    """A column of sigmas without any is a template's."""
    empty = heading.role is Role.SIGMA and not any(is_number(cell) and cell not in (0, "0") for cell in cells)
    return Meaning(heading.text) if empty else heading


def _check_blank_headings(headings: list[Meaning], cells: Cells) -> None:
    """`time,A,,,B,,` is what merged cells leave in a CSV file. It may hold replicates, or means and sigmas."""
    values = _named_values(headings)
    blank = {place for place, each in enumerate(headings) if not each.text and is_numeric(cells[place])}
    if all(place + 1 in blank for place in values) and (len(values) > 1 or len(blank) > 1):
        name = headings[values[0]].text
        raise DataError(
            f"the numbers in column {values[0] + 2} have no heading; head them {name} too if they are replicates, "
            f"or {name}_sd if they are standard deviations"
        )


def _with_own_sigmas(headings: list[Meaning]) -> list[Meaning]:
    """Beside named columns, a bare `SD` belongs to the one before it, if each has one. Other bare names are unknown."""
    values = _named_values(headings)
    bare = {place for place, each in enumerate(headings) if each.role is Role.SIGMA and each.column is None}
    owners = {place + 1: place for place in values}
    if len(values) == 1:
        owners = {place: values[0] for place in bare if place > values[0]}
    result = [Meaning(each.text) if each.role in MEASURED and each.column is None else each for each in headings]
    for place, owner in owners.items() if set(owners) <= bare else ():
        sigma = headings[place]
        result[place] = headings[owner]._replace(
            text=sigma.text, role=Role.SIGMA, unit=sigma.unit, mean=False, rank=sigma.rank
        )
    return result


def _without_false_index(headings: list[Meaning], cells: Cells, words: Vocabulary) -> list[Meaning]:
    """In `time,0.5,1,2` the corner describes the row beside it, and the column below it holds labels."""
    return [
        each._replace(role=Role.RUN)
        if each.role is Role.INDEX and headings[-1].number and not any(map(words.is_index_value, column))
        else each
        for each, column in zip(headings, cells, strict=True)
    ]


def _with_variable(headings: list[Meaning], cells: Cells, words: Vocabulary) -> list[Meaning]:
    """The column whose cells name most of the problem's columns is the one of variables."""
    scores = {}
    for place, heading in enumerate(headings):
        if heading.role not in (*MEASURED, Role.IGNORED, Role.UNIT):
            texts = (cell for cell in dict.fromkeys(cells[place]) if isinstance(cell, str) and not is_number(cell))
            if found := [each for each in map(words, texts) if each.column is not None]:
                scores[place] = heading.role is Role.VARIABLE, len({each.column for each in found if not each.number})
    result = [Meaning(each.text) if each.role is Role.VARIABLE else each for each in headings]
    if scores:
        best = max(scores, key=lambda place: scores[place])
        corner, last = headings[best], headings[-1]
        lacks_index = words.layout.index and not any(each.role is Role.INDEX for each in headings)
        if corner.role is Role.UNKNOWN and corner.text and best == 0 and last.text == last.number != "" and lacks_index:
            raise DataError(
                f"the numbers follow {corner.text!r}, not {words.layout.index!r}; "
                f"if that is the same, say so, as --rename '{corner.text}={words.layout.index}'"
            )
        if corner.role is Role.RUN and not last.number:
            raise DataError(
                f"if {corner.text!r} names the problem's columns, say so with --rename '{corner.text}=variable'"
            )
        result[best] = headings[best]._replace(role=Role.VARIABLE, number="")
    for heading, column in zip(headings, cells, strict=True):
        if heading.role is Role.VARIABLE and not scores and heading.text.lower() != "name":
            raise _foreign(f"the column {heading.text!r} has", list(map(as_text, dict.fromkeys(column))), words)
    return result


def _with_nameless_values(headings: list[Meaning], cells: Cells, block: Block, words: Vocabulary) -> list[Meaning]:
    """Headings such as `value`, `s1` or `0.5`, where a row, a title or a problem of one column says what they hold."""
    named_elsewhere = any(each.role is Role.VARIABLE for each in headings) or not words.layout.columns
    named_elsewhere |= any(words(title).column is not None for title in (*block.titles.values(), block.sheet.name))
    if not named_elsewhere and words.layout.shape[1] > 1:
        return []
    if all(each.number for each in headings if each.role is Role.VALUE):  # then t1 and t2 are times too
        headings = [
            each._replace(role=Role.VALUE) if each.role is Role.INDEX and each.number else each for each in headings
        ]
    if "*" in words.rename:
        words.unseen.discard("*")
        for place, each in enumerate(headings):
            if each.role in (Role.UNKNOWN, Role.VALUE) and each.text and not each.number and is_numeric(cells[place]):
                headings[place] = Meaning(each.text, Role.VALUE, group=each.text, rank=2)
    headings = _settled(_without_false_index(headings, cells, words))
    if not named_elsewhere or any(each.role is Role.VALUE for each in headings):
        return headings
    others = [place for place, each in enumerate(headings) if each.role is Role.UNKNOWN and is_numeric(cells[place])]
    if len(others) != 1:
        example = headings[others[-1]].text if others else "NAME"
        raise DataError(
            f"no one column holds the values; say which, as --rename '{example}=value', "
            "or --rename '*=value' if each is a data set"
        )
    headings[others[0]] = headings[others[0]]._replace(role=Role.VALUE)
    return headings


def _foreign(where: str, names: list[str], words: Vocabulary) -> ForeignTable:
    unknown = [name for name in names if name and words(name).role in (Role.UNKNOWN, Role.VALUE)] or ["NAME"]
    wanted = words.layout.columns or ["value"]
    advice = renaming_advice(unknown, wanted)
    if len(wanted) == 1 and len(unknown) > 1:
        advice += f", or --rename '*={wanted[0]}' if each column is a data set"
    return ForeignTable(f"{where} {listed(filter(None, names), 12)}, but not {listed(wanted)}; {advice}")
