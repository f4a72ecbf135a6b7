"""How one of our values is compared with one of the paper's. docs/differences.md explains it."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

AGREES = "agrees"
CLOSE = "close"
BETTER = "better"
INCONCLUSIVE = "inconclusive"
DIFFERS = "differs"
JUDGED = (AGREES, CLOSE, BETTER, INCONCLUSIVE, DIFFERS)

INFERRED = "inferred from"
BY_CONSTRUCTION = "by construction"
REPEATED = "repeated"
SHOWN = "shown"
NOT_COMPARABLE = "not comparable"
NOT_RUN = "not run"

WIDEST = 3  # an interval whose ends are further apart than this factor confirms nothing

_MOST_DIGITS = 4  # later ones depend on where a solver stops
_IN_EACH_TAIL = 200  # one value in this many, for an interval of 99%
_LEAST_REPEATS = 19  # their range is an interval of 90%
_SEED_SCATTER = 1.25  # by which another seed may change the calls, ranks and error of our cross
_SLOPE_SLACK = 0.3  # less than a half, so that a slope matches one whole order at most


class Score(NamedTuple):
    ours: str
    verdict: str
    spread: str = ""
    coverage: str = ""


class Rule(NamedTuple):
    """`judge` takes the value as the paper prints it, and ours from each repetition."""

    name: str
    judge: Callable[[str, Sequence[Any]], Score]


class Range(NamedTuple):
    lower: float
    upper: float


class PredictionInterval(NamedTuple):
    lower: float
    upper: float
    coverage: float


def typical(ours: Sequence[Any]) -> str:
    """The median. Ranks are text, and the same in all repetitions."""
    return ours[0] if isinstance(ours[0], str) else f"{np.median(ours):.5g}"


def size(text: str) -> float:
    """A number, or the largest of a list of ranks."""
    return max(map(float, text.split()))


def prediction_interval(ours: Sequence[float]) -> PredictionInterval:
    """Two order statistics, and the chance that one more repetition falls between them.

    That chance holds for any distribution, so it suits counts, shares and heavy tails alike.
    """
    ordered = np.sort(ours)
    rank = max(1, (len(ours) + 1) // _IN_EACH_TAIL)
    coverage = 1 - 2 * rank / (len(ours) + 1)
    return PredictionInterval(ordered[rank - 1], ordered[-rank], coverage)


def _rounding_range(printed: str, most_digits: int = 15) -> Range:
    """The values that round to the printed one."""
    number = Decimal(printed)
    last_place = max(int(number.as_tuple().exponent), number.adjusted() + 1 - most_digits)
    half_unit = 0.5 * 10.0**last_place * (1 + 1e-9)  # so that a tie is inside
    return Range(float(number) - half_unit, float(number) + half_unit)


def _judge_digits(printed: str, ours: Sequence[Any]) -> Score:
    if isinstance(ours[0], str):
        equal = ours[0] == printed
    else:
        paper = _rounding_range(printed, _MOST_DIGITS)
        equal = paper.lower <= np.median(ours) <= paper.upper
    return Score(typical(ours), AGREES if equal else DIFFERS)


def _judge_spread(paper: Range, ours: Sequence[float], on_cross: bool = False) -> Score:
    """Whether the paper's value could be one of our repetitions.

    Too wide an interval confirms nothing, but a value outside it still differs. The repetitions
    share one cross, so there a difference must also exceed what another seed of it might change.
    """
    if len(ours) < _LEAST_REPEATS or np.isnan(ours).any():
        return Score(typical(ours), NOT_COMPARABLE)
    interval = prediction_interval(ours)
    margin = _SEED_SCATTER if on_cross else 1
    if paper.lower > margin * interval.upper:
        verdict = BETTER if on_cross else DIFFERS
    elif paper.upper < interval.lower / margin:
        verdict = DIFFERS
    elif paper.lower <= interval.upper and interval.lower <= paper.upper:
        verdict = AGREES
    else:
        verdict = INCONCLUSIVE
    if verdict != DIFFERS and interval.upper > WIDEST * interval.lower:
        verdict = INCONCLUSIVE
    spread = f"{interval.lower:.5g} to {interval.upper:.5g}"
    return Score(typical(ours), verdict, spread, f"{interval.coverage:.0%}")


def _judge_decade(printed: str, ours: Sequence[float]) -> Score:
    return _judge_spread(Range(float(printed), 10 * float(printed)), ours)


def _judge_cost(printed: str, ours: Sequence[Any]) -> Score:
    ratio = size(typical(ours)) / size(printed)
    if ratio < 1 / _SEED_SCATTER:
        return Score(typical(ours), BETTER)
    if ratio > _SEED_SCATTER:
        return Score(typical(ours), DIFFERS)
    return Score(typical(ours), CLOSE)


def _judge_bound(printed: str, ours: Sequence[float]) -> Score:
    """A lower power keeps to the bound O(.), but does not show that the bound is sharp."""
    score = SLOPE.judge(printed, ours)
    if score.verdict == DIFFERS and all(value <= float(printed) + _SLOPE_SLACK for value in ours):
        return score._replace(verdict=INCONCLUSIVE)
    return score


def range_text(values: Sequence[float], as_text: Callable[[float], str]) -> str:
    """Such as "2 to 3", or "2" where both ends read the same."""
    least = as_text(min(values))
    most = as_text(max(values))
    return least if least == most else f"{least} to {most}"


def _three_digits(value: float) -> str:
    rounded = float(f"{value:.3g}")
    return f"{rounded:g}"  # 1230, not 1.23e+03


def _within(name: str, below: float, above: float) -> Rule:
    """Each of our values must lie at most so far below and above the paper's."""

    def judge(printed: str, ours: Sequence[float]) -> Score:
        holds = all(-below <= value - float(printed) <= above for value in ours)
        return Score(range_text(ours, _three_digits), AGREES if holds else DIFFERS)

    return Rule(name, judge)


def only_shown(reason: str) -> Rule:
    return Rule(f"only shown: {reason}", lambda printed, ours: Score(typical(ours), SHOWN))


DIGITS = Rule("equal to the printed digits, four at most", _judge_digits)
SPREAD = Rule(
    "within our interval", lambda printed, ours: _judge_spread(_rounding_range(printed), ours)
)
SPREAD_ON_CROSS = Rule(
    f"within our interval, or beyond it by more than {_SEED_SCATTER} times",
    lambda printed, ours: _judge_spread(_rounding_range(printed), ours, on_cross=True),
)
ORDER = Rule("our interval meets that decade", _judge_decade)
COST = Rule(f"lower or higher by more than {_SEED_SCATTER} times", _judge_cost)
SLOPE = _within(f"slope within {_SLOPE_SLACK}", below=_SLOPE_SLACK, above=_SLOPE_SLACK)
SLOPE_AT_MOST = Rule(f"slope within {_SLOPE_SLACK}; a lower one is inconclusive", _judge_bound)
AT_LEAST = _within("each of ours is at least that", below=0, above=np.inf)
ANOTHER_DRAW = Rule(
    "only shown: one of the authors' random draws", lambda printed, ours: Score("", SHOWN)
)
