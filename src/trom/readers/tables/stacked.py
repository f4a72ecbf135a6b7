"""One meaning from several cells: a name with a title above it, or with a unit or a statistic below it."""

from collections.abc import Sequence

from trom.readers.tables.names import MEASURED, Meaning, Role, Vocabulary, is_summary


def stacked(words: Vocabulary, name: str, below: Sequence[str], above: Sequence[str], repeats: bool) -> Meaning:
    """Where no name of the header `repeats`, the cells below it can only be units or statistics."""
    texts = [text for text in (*above, name, *below) if text]
    whole = " ".join(dict.fromkeys(texts))
    if len(texts) < 2 or words.renames(whole):
        return words(whole)
    own, lower, upper = ([words(text) for text in row if text] for row in ([name], below, above))
    if any(part.role is Role.IGNORED and part.rank == 2 for part in (*own, *lower, *upper)):
        return Meaning(whole, Role.IGNORED)
    result = main = _main_part(own, lower, upper)
    for parts, is_above in ((own + lower, False), (upper, True)):
        for part in parts:
            if part is not main and result.role in (*MEASURED, Role.INDEX):
                result = _qualified(result, part, is_above, repeats)
    return result._replace(text=whole if main.role in MEASURED else " ".join([main.text, *below]).strip())


def _main_part(own: list[Meaning], lower: list[Meaning], upper: list[Meaning]) -> Meaning:
    """That with one of the problem's columns, or else the lowest that heads a column of labels."""
    has_unit_below = any(part.role in (Role.UNKNOWN, Role.INDEX, Role.RUN) for part in own)  # "s" is no column S then
    named = [part for part in own + ([] if has_unit_below else lower) + upper if part.column is not None]
    labels = [part for part in reversed(own + lower) if part.role in (Role.INDEX, Role.RUN)]
    return [*named, *labels, *own, *lower, *upper][0]


def _qualified(meaning: Meaning, part: Meaning, is_above: bool, repeats: bool) -> Meaning:
    if part.role is Role.INDEX:
        return meaning if is_above else meaning._replace(role=Role.INDEX, unit=part.unit)
    if meaning.role in MEASURED and part.role in MEASURED and part.column is None:  # "sd", "mean", "rep 2", "s1"
        meaning = meaning._replace(mean=meaning.mean or part.mean, unit=meaning.unit or part.unit)
        if part.role is Role.SIGMA:
            return meaning._replace(role=Role.SIGMA)
        if part.number and repeats and not meaning.number:
            return meaning._replace(number=part.number, joint=part.joint or ("above" if is_above else "_"))
        if not (part.number or part.group) or (repeats and part.joint == "replicate"):
            return meaning
        is_above = is_above or repeats
    if is_above:
        return meaning._replace(group=f"{meaning.group} {part.text}".strip(), titled=True)
    if repeats and meaning.role in MEASURED and is_summary(part.text):  # "n" beside "mean" and "sd"
        return Meaning()
    return meaning._replace(unit=meaning.unit or part.text.strip("()[]/ -\u2013=:"))
