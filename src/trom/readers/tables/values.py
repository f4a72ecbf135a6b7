"""Which columns of a block hold values and sigmas, and which one names each row's variable."""

from collections.abc import Sequence

from trom.errors import DataError
from trom.readers.advice import Question, renaming
from trom.readers.notes import listed
from trom.readers.sources.sheet import Cell, as_text
from trom.readers.tables.blocks import Block
from trom.readers.tables.meaning import MEASURED, Match, Meaning, Role, places_of, without_role
from trom.readers.tables.numbers import is_number, is_numeric, may_hold_values
from trom.readers.tables.quantities import resolve_variants
from trom.readers.tables.row_names import Cells
from trom.readers.tables.vocabulary import Vocabulary, other_names


class ForeignTable(Question):
    """A block has none of the problem's columns."""


def with_values(
    headings: list[Meaning], cells: Cells, block: Block, vocabulary: Vocabulary
) -> list[Meaning]:
    headings = list(map(_unless_empty_sigma, headings, cells))
    if _named_values(headings):
        _check_blank_headings(headings, cells)
        found = without_role(_with_named_sigmas(headings), Role.VARIABLE)
        found = _resolved(found, cells, vocabulary)
    else:
        found = _with_variable(headings, cells, vocabulary)
        found = _with_nameless_values(found, cells, block, vocabulary)
    if not places_of(found, Role.VALUE):
        names = [heading.text for heading in headings]
        numeric = [each.key for k, each in enumerate(headings) if may_hold_values(cells[k])]
        raise _foreign("the header has", names, numeric, vocabulary)
    return found


def _named_values(headings: list[Meaning]) -> list[int]:
    return [place for place in places_of(headings, Role.VALUE) if headings[place].is_named]


def _resolved(headings: list[Meaning], cells: Cells, vocabulary: Vocabulary) -> list[Meaning]:
    headings = list(headings)
    # In `time,0.5,1,2` the corner describes the row beside it, and the cells below it are labels.
    if headings[-1].number:
        for place in places_of(headings, Role.INDEX):
            if not any(map(vocabulary.is_index_value, cells[place])):
                headings[place] = headings[place]._replace(role=Role.RUN)
    return resolve_variants(headings, has_index=bool(places_of(headings, Role.INDEX)))


def _unless_empty_sigma(heading: Meaning, cells: Sequence[Cell]) -> Meaning:
    """A template may have a column for sigmas that nobody filled in."""
    if heading.role is not Role.SIGMA:
        return heading
    has_sigmas = any(is_number(cell) and cell not in (0, "0") for cell in cells)
    return heading if has_sigmas else heading.unknown()


def _check_blank_headings(headings: list[Meaning], cells: Cells) -> None:
    """Merged cells leave `time,A,,,B,,` in a CSV file. That may hold replicates, or sigmas."""
    values = _named_values(headings)
    blank = {k for k, heading in enumerate(headings) if not heading.text and is_numeric(cells[k])}
    if all(place + 1 in blank for place in values) and len(blank) > 1:
        name = headings[values[0]].text
        raise DataError(
            f"the numbers in column {values[0] + 2} have no heading; head them {name} too if they "
            f"are replicates, or {name}_sd if they are standard deviations"
        )


def _with_named_sigmas(headings: list[Meaning]) -> list[Meaning]:
    """Beside named columns, a bare `SD` belongs to the one before it, if each has one.

    Other bare words, such as `value`, are unknown there.
    """
    values = _named_values(headings)
    bare = {place for place in places_of(headings, *MEASURED) if not headings[place].is_named}
    result = [each.unknown() if place in bare else each for place, each in enumerate(headings)]
    sigmas = {place for place in bare if headings[place].role is Role.SIGMA}
    if len(values) == 1:
        owner_of = {place: values[0] for place in sigmas if place > values[0]}
    else:
        owner_of = {place + 1: place for place in values}
    if set(owner_of) <= sigmas:
        for place, owner in owner_of.items():
            sigma = headings[place]
            result[place] = headings[owner]._replace(
                text=sigma.text, role=Role.SIGMA, unit=sigma.unit, is_mean=False, match=sigma.match
            )
    return result


def _with_variable(headings: list[Meaning], cells: Cells, vocabulary: Vocabulary) -> list[Meaning]:
    """The column whose cells name most of the problem's columns is the one of variables."""
    scores = {}
    for place, heading in enumerate(headings):
        if heading.role in (*MEASURED, Role.IGNORED, Role.UNIT):
            continue
        texts = [str(cell) for cell in dict.fromkeys(cells[place]) if not is_number(cell)]
        named = [meaning for meaning in map(vocabulary.meaning, texts) if meaning.is_named]
        if named:
            columns = {meaning.column for meaning in named if not meaning.number}
            scores[place] = (heading.role is Role.VARIABLE, len(columns))
    result = without_role(headings, Role.VARIABLE)
    if scores:
        best = max(scores, key=lambda place: scores[place])
        _check_variable_heading(headings, best, vocabulary.layout.index)
        result[best] = headings[best]._replace(role=Role.VARIABLE, number="")
        return result
    for place in places_of(headings, Role.VARIABLE):
        name = headings[place].text
        if name.lower() != "name":  # which may just as well be a sample's
            variables = list(map(as_text, dict.fromkeys(cells[place])))
            raise _foreign(f"the column {name!r} has", variables, variables, vocabulary)
    return result


def _check_variable_heading(headings: list[Meaning], place: int, index: str | None) -> None:
    """Ask if the heading above the variables suggests something else."""
    heading = headings[place]
    last = headings[-1]
    is_unknown_corner = place == 0 and heading.text and heading.role is Role.UNKNOWN
    has_bare_numbers = last.number and last.text == last.number
    if is_unknown_corner and has_bare_numbers and index and not places_of(headings, Role.INDEX):
        raise Question(
            f"the numbers follow {heading.text!r}, not {index!r}",
            renaming("if that is the same, give {}", {heading.text: index}, sets_times=True),
        )
    if heading.role is Role.RUN and not last.number:
        raise Question(
            f"{heading.text!r} could name runs or the problem's columns",
            renaming("for the columns, give {}", {heading.text: "variable"}),
        )


def _with_nameless_values(
    headings: list[Meaning], cells: Cells, block: Block, vocabulary: Vocabulary
) -> list[Meaning]:
    """Headings such as `value`, `s1` or `0.5`.

    What they hold is said by each row or by a title, or the problem has just one column.
    """
    titles = (*block.titles.values(), block.sheet.name)
    named_elsewhere = (
        bool(places_of(headings, Role.VARIABLE))
        or not vocabulary.layout.columns
        or any(map(vocabulary.names_column, titles))
    )
    if not named_elsewhere and vocabulary.layout.shape[1] > 1:
        return []
    headings = list(headings)
    if all(headings[place].number for place in places_of(headings, Role.VALUE)):
        for place in places_of(headings, Role.INDEX):
            if headings[place].number:  # t1 and t2 are times too
                headings[place] = headings[place]._replace(role=Role.VALUE)
    if vocabulary.rename.get("*"):
        vocabulary.unused_renames.discard("*")
        for place in places_of(headings, Role.UNKNOWN, Role.VALUE):
            text = headings[place].text
            if text and not headings[place].number and is_numeric(cells[place]):
                headings[place] = Meaning(text, Role.VALUE, group=text, match=Match.RENAMED)
    headings = _resolved(headings, cells, vocabulary)
    if named_elsewhere and not places_of(headings, Role.VALUE):
        place = _only_numeric_column(headings, cells)
        headings[place] = headings[place]._replace(role=Role.VALUE)
    return headings


def _only_numeric_column(headings: list[Meaning], cells: Cells) -> int:
    places = [place for place in places_of(headings, Role.UNKNOWN) if is_numeric(cells[place])]
    if len(places) == 1:
        return places[0]
    candidates = [{headings[place].text: "value"} for place in reversed(places)]
    raise Question(
        "no one column holds the values",
        renaming("say which, as {}", *candidates[:3]),
        renaming("if each is a data set, give {}", {"*": "value"}),
    )


def _foreign(
    where: str, names: list[str], candidates: list[str], vocabulary: Vocabulary
) -> ForeignTable:
    """`candidates` are those of the `names` that could stand for the problem's columns."""
    roles = (Role.UNKNOWN, Role.VALUE)
    unknown = [name for name in candidates if name and vocabulary.role(name) in roles]
    wanted = vocabulary.layout.columns or ["value"]
    each = {"*": wanted[0]} if len(wanted) == 1 and len(unknown) > 1 else {}
    return ForeignTable(
        f"{where} {listed(filter(None, names), 12)}, but not {listed(wanted)}",
        other_names(unknown, wanted),
        renaming("if each column is a data set, give {}", each),
    )
