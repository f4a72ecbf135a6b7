"""How one of our values is compared with one of the paper's. docs/differences.md explains the rules."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

AGREES, BETTER, INCONCLUSIVE, DIFFERS = JUDGED = "agrees", "better", "inconclusive", "differs"
INFERRED, BY_CONSTRUCTION, REPEATED = "inferred from", "by construction", "repeated"
SHOWN, NOT_COMPARABLE, NOT_RUN = "shown", "not comparable", "not run"

WIDEST = 3  # an interval whose ends are further apart than this factor confirms nothing

_MOST_DIGITS = 4
_IN_EACH_TAIL = 200  # one value in this many, for an interval of 99%
_LEAST_REPEATS = 19  # their range is an interval of 90%
_SEED_SCATTER = 1.25  # by which another seed may change the calls, ranks and median error of our cross
_SLOPE_SLACK = 0.3


class Score(NamedTuple):
    ours: str
    verdict: str
    spread: str = ""
    coverage: str = ""


class Rule(NamedTuple):
    name: str
    judge: Callable[[str, Sequence[Any]], Score]  # of the printed value, and ours from each repetition


def typical(ours: Sequence[Any]) -> str:
    return ours[0] if isinstance(ours[0], str) else f"{np.median(ours):.5g}"


def size(text: str) -> float:
    """A number, or the largest of a list of ranks."""
    return max(map(float, text.split()))


def prediction_interval(ours: Sequence[float]) -> tuple[float, float, float]:
    """Two order statistics, and the chance that one more repetition falls between them.

    That chance holds for any distribution, so it suits counts, shares and means with a heavy tail alike.
    """
    ordered, place = np.sort(ours), max(1, (len(ours) + 1) // _IN_EACH_TAIL)
    return ordered[place - 1], ordered[-place], 1 - 2 * place / (len(ours) + 1)


def _rounding_range(printed: str, most_digits: int = 15) -> tuple[float, float]:
    number = Decimal(printed)
    half = 0.5 * 10.0 ** max(int(number.as_tuple().exponent), number.adjusted() + 1 - most_digits) * (1 + 1e-9)
    return float(number) - half, float(number) + half


def _digits(printed: str, ours: Sequence[Any]) -> Score:
    if isinstance(ours[0], str):
        return Score(ours[0], AGREES if ours[0] == printed else DIFFERS)
    least, most = _rounding_range(printed, _MOST_DIGITS)
    return Score(typical(ours), AGREES if least <= np.median(ours) <= most else DIFFERS)


def _spread(paper: tuple[float, float], ours: Sequence[float], on_cross: bool = False) -> Score:
    """A miss stays a miss however wide the interval is, as a wide one is the harder to miss.

    The repetitions share one cross, so there a miss must also exceed what another seed of it might change.
    """
    if len(ours) < _LEAST_REPEATS or np.isnan(ours).any():
        return Score(typical(ours), NOT_COMPARABLE)
    (low, high, coverage), margin = prediction_interval(ours), _SEED_SCATTER if on_cross else 1
    if paper[0] > margin * high:
        verdict = BETTER if on_cross else DIFFERS
    elif paper[1] < low / margin:
        verdict = DIFFERS
    else:
        verdict = AGREES if paper[0] <= high and low <= paper[1] else INCONCLUSIVE
    if verdict != DIFFERS and high > WIDEST * low:
        verdict = INCONCLUSIVE
    return Score(typical(ours), verdict, f"{low:.5g} to {high:.5g}", f"{coverage:.0%}")


def _cost(printed: str, ours: Sequence[Any]) -> Score:
    ratio = size(typical(ours)) / size(printed)
    return Score(
        typical(ours), BETTER if ratio < 1 / _SEED_SCATTER else DIFFERS if ratio > _SEED_SCATTER else INCONCLUSIVE
    )


def _within(name: str, below: float, above: float) -> Rule:
    def judge(printed: str, ours: Sequence[float]) -> Score:
        shown = " to ".join(dict.fromkeys(f"{float(f'{value:.3g}'):g}" for value in (min(ours), max(ours))))
        holds = all(-below <= value - float(printed) <= above for value in ours)
        return Score(shown, AGREES if holds else DIFFERS)

    return Rule(name, judge)


DIGITS = Rule("equal to the printed digits, four at most", _digits)
SPREAD = Rule("within our interval", lambda printed, ours: _spread(_rounding_range(printed), ours))
SPREAD_ON_CROSS = Rule(
    f"within our interval, or beyond it by more than {_SEED_SCATTER} times",
    lambda printed, ours: _spread(_rounding_range(printed), ours, on_cross=True),
)
ORDER = Rule(
    "our interval meets that decade", lambda printed, ours: _spread((float(printed), 10 * float(printed)), ours)
)
COST = Rule(f"lower or higher by more than {_SEED_SCATTER} times", _cost)
SLOPE = _within(f"slope within {_SLOPE_SLACK}", _SLOPE_SLACK, _SLOPE_SLACK)
SLOPE_AT_MOST = _within(f"slope at most {_SLOPE_SLACK} higher", np.inf, _SLOPE_SLACK)
AT_LEAST = _within("each of ours is at least that", 0, np.inf)


def only_shown(reason: str) -> Rule:
    return Rule(f"only shown: {reason}", lambda printed, ours: Score(typical(ours), SHOWN))


ANOTHER_DRAW = Rule("only shown: one of the authors' random draws", lambda printed, ours: Score("", SHOWN))
