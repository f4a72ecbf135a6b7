"""The role of each column of a block, from its heading and its cells.

A value needs a data set, one of the problem's columns and an index. Each comes from the value's heading or from
another cell of its row, and that choice is all that tells the layouts apart:

                             problem's column   index
    wide                     heading            row
    long                     row                row
    transposed               row                heading
    a data set in each row   heading            heading
"""

from dataclasses import dataclass
from itertools import zip_longest

from trom.data.account import listed
from trom.data.sources.sheet import Cell, as_text
from trom.data.tables.blocks import Block
from trom.data.tables.index import index_places, with_index, with_row_names
from trom.data.tables.names import Meaning, Role, Vocabulary
from trom.data.tables.numbers import is_gap, is_number
from trom.data.tables.quantities import settled
from trom.data.tables.times import is_time
from trom.errors import DataError

_MEASURED = (Role.VALUE, Role.SIGMA)


class ForeignTable(DataError):
    """A block has none of the problem's columns."""


@dataclass
class Columns:
    headings: list[Meaning]
    cells: list[tuple[Cell, ...]]
    lines: list[int]
    index_of: dict[int, int]  # for each column of values or sigmas, the column with its index, if there is one

    def places(self, *roles: Role) -> list[int]:
        return [place for place, heading in enumerate(self.headings) if heading.role in roles]

    def name(self, place: int) -> str:
        return self.headings[place].text or f"column {place + 1}"

    def is_numeric(self, place: int) -> bool:
        return _is_numeric(self.cells[place])


def columns_of(block: Block, words: Vocabulary) -> Columns:
    cells = list(zip_longest(*(row for _, row in block.rows), fillvalue=""))
    headings = with_row_names(block, cells, words.layout)
    cells += [("",) * len(block.rows)] * (len(headings) - len(cells))
    try:
        if block.named:
            _check_blank_headings(headings, cells)
            headings = _with_variable(headings, cells, words)
            headings = _with_values(headings, cells, block, words)
            headings = with_index(headings, cells, words)
        headings, index_of = index_places(headings)
    except DataError as error:
        raise type(error)(f"line {block.line}: {error}") from None
    return Columns(headings, cells, [line for line, _ in block.rows], index_of)


def _with_variable(headings: list[Meaning], cells: list[tuple[Cell, ...]], words: Vocabulary) -> list[Meaning]:
    """Unless the headings name the problem's columns, the column whose cells do is the one of variables."""
    named = any(heading.column is not None and heading.role is Role.VALUE for heading in headings)
    scores = {}
    for place, heading in enumerate(headings):
        if not named and heading.role not in (*_MEASURED, Role.IGNORED, Role.UNIT):
            texts = (cell for cell in dict.fromkeys(cells[place]) if isinstance(cell, str) and not is_number(cell))
            if found := [each for each in map(words, texts) if each.column is not None]:
                scores[place] = heading.role is Role.VARIABLE, len({each.column for each in found if not each.number})
    best = max(scores, key=lambda place: scores[place], default=None)
    result = []
    for place, heading in enumerate(headings):
        if place == best:
            heading = heading._replace(role=Role.VARIABLE, number="")
        elif heading.role is Role.VARIABLE:
            if best is None and not named and heading.text.lower() != "name":
                raise _foreign(f"the column {heading.text!r} has", list(map(as_text, cells[place])), words)
            heading = Meaning(heading.text)
        elif heading.role is Role.INDEX:
            if (
                heading.number and not named and all(each.number for each in headings if each.role is Role.VALUE)
            ):  # t1, t2 are times
                heading = heading._replace(role=Role.VALUE)
            elif not any(is_time(cell) or words.layout.row_of(str(cell)) is not None for cell in cells[place]):
                heading = heading._replace(role=Role.RUN if headings[-1].number else Role.INDEX)  # above row labels
        result.append(heading)
    return result


def _with_values(
    headings: list[Meaning], cells: list[tuple[Cell, ...]], block: Block, words: Vocabulary
) -> list[Meaning]:
    """Settles which columns hold values and sigmas."""
    roles = {heading.role for heading in headings}
    titles = [words(title).column for title in (*block.titles.values(), block.sheet.name)]
    if any(heading.column is not None and heading.role is Role.VALUE for heading in headings):
        headings = _with_own_sigmas(headings)
    elif Role.VARIABLE not in roles and words.layout.shape[1] > 1 and set(titles) == {None}:
        raise _foreign("the header has", [heading.text for heading in headings], words)
    elif "*" in words.rename:
        words.unseen.discard("*")
        headings = [
            Meaning(each.text, Role.VALUE, group=each.text, rank=2)
            if each.role in (Role.UNKNOWN, Role.VALUE) and each.text and not each.number and _is_numeric(cells[place])
            else each
            for place, each in enumerate(headings)
        ]
    headings = [  # an empty column of sigmas is a template's
        Meaning(each.text)
        if each.role is Role.SIGMA and not any(map(is_number, set(cells[place]) - {0, "0"}))
        else each
        for place, each in enumerate(headings)
    ]
    headings = settled(headings, indexed=Role.INDEX in roles)
    if not any(heading.role is Role.VALUE for heading in headings):
        others = [at for at, each in enumerate(headings) if each.role is Role.UNKNOWN and _is_numeric(cells[at])]
        names_elsewhere = Role.VARIABLE in roles or set(titles) != {None} or not words.layout.columns
        if not names_elsewhere:
            raise _foreign("the header has", [heading.text for heading in headings], words)
        if len(others) != 1 or (Role.INDEX not in roles and words.layout.index and headings[others[0]].text == ""):
            example = headings[others[-1]].text if others else "NAME"
            raise DataError(
                f"no one column holds the values; say which, as --rename '{example}=value', "
                "or --rename '*=value' if each is a data set"
            )
        headings[others[0]] = headings[others[0]]._replace(role=Role.VALUE)
    return headings


def _with_own_sigmas(headings: list[Meaning]) -> list[Meaning]:
    """Beside named columns, a bare `SD` belongs to the one before it, if each has one. Other bare names are unknown."""
    values = [at for at, each in enumerate(headings) if each.role is Role.VALUE and each.column is not None]
    bare = {at for at, each in enumerate(headings) if each.role is Role.SIGMA and each.column is None}
    owners: dict[int, list[int]] = {}
    if len(values) == 1:
        owners[values[0]] = sorted(bare)
    elif all(place + 1 in bare for place in values):
        owners.update({place: [place + 1] for place in values})
    result = [Meaning(each.text) if each.role in _MEASURED and each.column is None else each for each in headings]
    for owner, places in owners.items():
        for place in places:
            sigma = headings[place]
            result[place] = headings[owner]._replace(
                text=sigma.text, role=Role.SIGMA, unit=sigma.unit, mean=False, rank=sigma.rank
            )
    return result


def _check_blank_headings(headings: list[Meaning], cells: list[tuple[Cell, ...]]) -> None:
    """`time,A,,,B,,` is what merged cells leave in a CSV file. It may hold replicates, or means and sigmas."""
    values = [at for at, each in enumerate(headings) if each.role is Role.VALUE and each.column is not None]
    blank = {at for at, each in enumerate(headings) if not each.text and _is_numeric(cells[at])}
    if values and all(place + 1 in blank for place in values) and (len(values) > 1 or len(blank) > 1):
        name = headings[values[0]].text
        raise DataError(
            f"the numbers in column {values[0] + 2} have no heading; head them {name} too if they are replicates, "
            f"or {name}_sd if they are standard deviations"
        )


def _is_numeric(cells: tuple[Cell, ...]) -> bool:
    filled = [cell for cell in cells[:200] if not is_gap(cell)]
    return sum(map(is_number, filled)) > len(filled) / 2


def _foreign(where: str, names: list[str], words: Vocabulary) -> ForeignTable:
    layout = words.layout
    unknown = [name for name in names if name and words(name).role in (Role.UNKNOWN, Role.VALUE)] or ["NAME"]
    wanted = layout.columns or ["value"]
    advice = f"say which is which, as --rename '{unknown[0]}={wanted[0]}'"
    if len(wanted) == 1 and len(unknown) > 1:
        advice += f", or --rename '*={wanted[0]}' if each column is a data set"
    return ForeignTable(f"{where} {listed(filter(None, names), 12)}, but not {listed(wanted)}; {advice}")
