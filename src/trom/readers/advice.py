"""Errors that an option may settle. The option is tried before it is suggested.

The code that meets a doubt raises a `Question` with the options that it can think of. `advised`
reads the file again with each, and adds to the message only those with which it can be read.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from trom.errors import DataError, TromError
from trom.readers.options import ReadingOptions, as_flags, without_lines

_MAX_TRIALS = 24  # enough for three questions in a row, and few enough to answer in seconds

Changes = dict[str, Any]  # some keywords of `read_data`


class Answer(NamedTuple):
    """One way to settle a question. The first of its `candidates` that works is shown."""

    phrase: str  # with {} for the flags
    candidates: Sequence[Changes]
    sets_times: bool = False  # then they must also come out plausible


class Question(DataError):
    """The message is the cause alone."""

    def __init__(self, cause: str, *answers: Answer) -> None:
        super().__init__(cause)
        self.answers = answers

    def answers_for(self, options: ReadingOptions) -> Sequence[Answer]:
        return self.answers


class RowError(Question):
    """One line is wrong, whatever the rest of the file holds."""

    def __init__(self, line: int, cause: str, *answers: Answer) -> None:
        super().__init__(f"line {line}: {cause}", *answers)
        self.line = int(line)
        self.sheet = ""

    def answers_for(self, options: ReadingOptions) -> Sequence[Answer]:
        only_sheet = {"sheet": self.sheet} if self.sheet else {}
        without_it = without_lines(options.lines, self.line, self.line)
        above_it = without_lines(options.lines, self.line)
        candidates = [only_sheet | {"lines": lines} for lines in (without_it, above_it)]
        return [*self.answers, Answer("if it is no part of the table, give {}", candidates)]


def renaming(phrase: str, *candidates: dict[str, str], sets_times: bool = False) -> Answer:
    return Answer(phrase, [{"rename": names} for names in candidates if names], sets_times)


@contextmanager
def prefixed(prefix: str) -> Iterator[None]:
    """Put a text in front of the message of each `DataError`."""
    try:
        yield
    except DataError as error:
        error.args = (f"{prefix}{error}",)
        raise


def advised(
    question: Question, options: ReadingOptions, trial: Callable[[ReadingOptions], bool]
) -> DataError:
    """`trial` reads the file, and tells whether its times are plausible."""
    adviser = _Adviser(trial)
    message = adviser.message(question, options)
    if message:
        return DataError(message)
    if adviser.next_fault and not isinstance(question, RowError):
        return DataError(f"{question}. Besides, {adviser.next_fault}")
    return DataError(str(question))


class _Adviser:
    def __init__(self, trial: Callable[[ReadingOptions], bool]) -> None:
        self.next_fault: DataError | None = None  # what stopped the likeliest answer
        self._trial = trial
        self._trials = 0

    def message(self, question: Question, options: ReadingOptions) -> str | None:
        """The cause and each answer that works, or None if none does."""
        advice: list[str] = []
        sequel = ""
        for answer in question.answers_for(options):
            for changes in answer.candidates:
                outcome = self._outcome(question, options.updated(changes), answer.sets_times)
                if outcome is None:
                    continue
                # Another answer may lead to other questions, and would not work as it is shown.
                if not advice or outcome in ("", sequel):
                    advice.append(answer.phrase.format(as_flags(changes)))
                    sequel = sequel or outcome
                break
        if not advice:
            return None
        message = "; ".join([str(question), *advice])
        return f"{message}. Also, {sequel}" if sequel else message

    def _outcome(self, question: Question, options: ReadingOptions, sets_times: bool) -> str | None:
        """Empty if the options work, the next message if more are needed, and None if they fail."""
        if self._trials == _MAX_TRIALS:
            return None
        self._trials += 1
        is_first = self._trials == 1
        try:
            is_plausible = self._trial(options)
        except TromError as error:
            is_same = str(error) == str(question)
            if is_first and isinstance(error, DataError) and not is_same:
                self.next_fault = error
            more_rows = isinstance(question, RowError) and isinstance(error, RowError)
            if isinstance(error, Question) and not is_same and not more_rows:
                return self.message(error, options)
            return None
        return "" if is_plausible or not sets_times else None
