"""How one of our values is compared with one of the paper's. docs/differences.md explains the rules."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

AGREES, BETTER, DIFFERS = "agrees", "better", "differs"
SHOWN, NOT_COMPARABLE, NOT_RUN = "shown", "not comparable", "not run"

_MOST_DIGITS = 4
_COVERAGE = 0.99
_LEAST_REPEATS = 5  # with fewer, the interval is so wide that nothing could fail


class Score(NamedTuple):
    ours: str
    verdict: str
    spread: str = ""


class Rule(NamedTuple):
    name: str
    judge: Callable[[str, Sequence[Any]], Score]  # of the printed value, and ours from each repetition


def text(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:.5g}"


def _half_unit(printed: str, most_digits: int = 15) -> float:
    number = Decimal(printed)
    return 0.5 * 10.0 ** max(int(number.as_tuple().exponent), number.adjusted() + 1 - most_digits)


def _digits(printed: str, ours: Sequence[Any]) -> Score:
    first = ours[0]
    same = (
        first == printed
        if isinstance(first, str)
        else abs(first - float(printed)) <= _half_unit(printed, _MOST_DIGITS) * (1 + 1e-9)
    )
    return Score(text(first), AGREES if same else DIFFERS)


def _interval(ours: Sequence[float]) -> tuple[float, float]:
    """Where one more repetition would fall, by Student's t; on a log scale if all values are positive."""
    positive = min(ours) > 0
    values = np.log(ours) if positive else np.asarray(ours)
    reach = stdtrit(len(values) - 1, (1 + _COVERAGE) / 2) * values.std(ddof=1) * np.sqrt(1 + 1 / len(values))
    low, high = values.mean() - reach, values.mean() + reach
    return (np.exp(low), np.exp(high)) if positive else (low, high)


def _spread(printed: str, ours: Sequence[float], if_lower: str = DIFFERS) -> Score:
    middle = text(np.median(ours))
    if len(ours) < _LEAST_REPEATS:
        return Score(middle, NOT_COMPARABLE)
    (low, high), paper, slack = _interval(ours), float(printed), _half_unit(printed)
    verdict = if_lower if paper - slack > high else DIFFERS if paper + slack < low else AGREES
    return Score(middle, verdict, f"{text(low)} to {text(high)}")


def _at_most(printed: str, ours: Sequence[float]) -> Score:
    return Score(text(np.median(ours)), BETTER if np.median(ours) <= float(printed) else DIFFERS)


DIGITS = Rule("equal to the printed digits, four at most", _digits)
SPREAD = Rule("within our 99% interval over seeds", _spread)
SPREAD_OR_LOWER = Rule(
    "within our 99% interval over seeds, or ours is lower", lambda printed, ours: _spread(printed, ours, BETTER)
)
AT_MOST = Rule("our median is at most the paper's", _at_most)


def only_shown(reason: str) -> Rule:
    return Rule(f"only shown: {reason}", lambda printed, ours: Score(text(ours[0]), SHOWN))
