"""One meaning from several cells: a name with a title above it, or a unit or statistic below it."""

from collections.abc import Sequence

from trom.readers.tables.keywords import is_summary
from trom.readers.tables.meaning import MEASURED, ROW_ABOVE, Meaning, Role
from trom.readers.tables.vocabulary import Vocabulary


def stacked(
    vocabulary: Vocabulary,
    name: str,
    below: Sequence[str],
    above: Sequence[str] = (),
    names_repeat: bool = False,
) -> Meaning:
    """Unless the header's names repeat, the cells below one can only be units or statistics."""
    texts = [text for text in (*above, name, *below) if text]
    whole = " ".join(dict.fromkeys(texts))
    if len(texts) < 2 or whole in vocabulary.rename:
        return vocabulary.meaning(whole)
    own = [vocabulary.meaning(name)] if name else []
    lower = [vocabulary.meaning(text) for text in below if text]
    upper = [vocabulary.meaning(text) for text in above if text]
    if any(part.role is Role.IGNORED and part.is_renamed for part in (*own, *lower, *upper)):
        return Meaning(whole, Role.IGNORED)

    main = _main_part(own, lower, upper)
    result = main
    for position, part in enumerate(own + lower + upper):
        if part is not main and result.role in (*MEASURED, Role.INDEX):
            is_above = position >= len(own + lower)
            result = _qualified(result, part, is_above, names_repeat)
    text = whole if main.role in MEASURED else " ".join([main.text, *below]).strip()
    return result._replace(text=text)


def _main_part(own: list[Meaning], lower: list[Meaning], upper: list[Meaning]) -> Meaning:
    """That with one of the problem's columns, or else the lowest that heads a column of labels."""
    # The "s" below "time" is a unit, even if the problem has a column S.
    has_unit_below = any(part.role in (Role.UNKNOWN, Role.INDEX, Role.RUN) for part in own)
    candidates = own + upper if has_unit_below else own + lower + upper
    named = [part for part in candidates if part.is_named]
    labels = [part for part in reversed(own + lower) if part.role in (Role.INDEX, Role.RUN)]
    return [*named, *labels, *own, *lower, *upper][0]


def _qualified(meaning: Meaning, part: Meaning, is_above: bool, names_repeat: bool) -> Meaning:
    """With what one more cell of its heading adds."""
    if part.role is Role.INDEX:
        return meaning if is_above else meaning._replace(role=Role.INDEX, unit=part.unit)
    is_title = is_above
    is_tag = part.role in MEASURED and not part.is_named  # "sd", "mean", "rep 2", "s1"
    if is_tag and meaning.role in MEASURED:
        meaning = meaning._replace(
            is_mean=meaning.is_mean or part.is_mean, unit=meaning.unit or part.unit
        )
        if part.role is Role.SIGMA:
            return meaning._replace(role=Role.SIGMA)
        if part.number and names_repeat and not meaning.number:
            separator = part.separator or (ROW_ABOVE if is_above else "_")
            return meaning._replace(number=part.number, separator=separator)
        if not (part.number or part.group) or (names_repeat and part.is_replicate):
            return meaning
        is_title = is_above or names_repeat
    if is_title:
        return meaning._replace(group=f"{meaning.group} {part.text}".strip(), has_title=True)
    if names_repeat and meaning.role in MEASURED and is_summary(part.text):
        return Meaning()  # "n" beside "mean" and "sd"
    return meaning._replace(unit=meaning.unit or part.text.strip("()[]/ -\u2013=:"))
