"""One fit in words: its warnings and its report. Each function takes a block of one."""

import math
import textwrap
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.core.box import Box
from trom.core.losses import NAMES
from trom.fitting.observations import Table
from trom.fitting.outcome import Estimates
from trom.fitting.setup import Setup
from trom.results.assessment import Assessment, Doubt


class Subject(NamedTuple):
    """What the words need to know of the problem."""

    box: Box
    table: Table
    penalty: str
    loss: str | None  # if it is robust
    level_names: tuple[str, ...]
    notes: tuple[str, ...] = ()  # from reading the data
    cautions: tuple[str, ...] = ()  # those of them that are reasons for doubt


def subject_of(setup: Setup) -> Subject:
    penalty, noise = "relative" if setup.relative else "absolute", setup.noise
    loss = NAMES[noise.loss] if noise.is_robust else None
    return Subject(setup.region.box, setup.table(), penalty, loss, noise.group_names)


def warnings_for(subject: Subject, estimates: Estimates, assessment: Assessment, message: str) -> list[str]:
    return [*_warnings(subject, estimates, assessment, message), *subject.cautions]


def _warnings(subject: Subject, estimates: Estimates, assessment: Assessment, message: str) -> Iterator[str]:
    box, facts, outcome = subject.box, assessment.facts[0], estimates.outcome[0]
    doubts, names = Doubt(int(facts["doubts"])), np.array(box.names)
    if Doubt.NOT_FITTED in doubts:
        yield f"This data set was {message}."
    if Doubt.BOUND in doubts:
        yield from _bounds(box, estimates.x[0])
    if Doubt.UNKNOWN_NOISE in doubts:
        subject_has = "A group has" if subject.level_names else "There are"
        yield f"{subject_has} no more observations than parameters, so the noise cannot be estimated; state it."
    if Doubt.UNIDENTIFIED in doubts:
        yield (
            f"{', '.join(names[assessment.unidentified[0]])} cannot be identified to first order: the standard "
            "error is as large as the value, or only a combination is known. Fix a parameter, or add observations."
        )
    if Doubt.RIVAL in doubts:
        verdict = "better" if facts["rival_is_better"] else "about as well"
        advice = (
            "Start there." if facts["rival_is_better"] else "Narrow the box or add observations to tell them apart."
        )
        yield (
            f"Another basin fits {verdict}: {box.describe(assessment.rival[0], digits=4)}, with residual "
            f"{facts['rival_residual']:.4g} against {math.sqrt(2 * outcome['value']):.4g}. {advice}"
        )
    if Doubt.SURROGATE_ERROR in doubts:
        shift, stderr = assessment.shift[0], assessment.stderr[0]
        worst = int(np.argmax(shift / np.maximum(stderr, 1e-30 * shift + 1e-300)))
        yield (
            f"The surrogate's error exceeds the noise in its effect: it may shift {names[worst]} by "
            f"{shift[worst]:.2g}, where the standard error is {stderr[worst]:.2g}. Refine on the true model, or build "
            "a more accurate surrogate."
        )
    if Doubt.MODEL_FAILS in doubts:
        yield "The model failed near this estimate when it was sampled, so the surrogate only extrapolates here."
    if Doubt.MISFIT in doubts:
        yield (
            f"The data cannot be fitted to the stated noise: the residual is {outcome['residual']:.4g}, and the noise "
            f"explains {facts['stated']:.4g}. The noise is larger, the model is wrong or the box is too small."
        )
    if Doubt.OUTLIER in doubts:
        yield (
            f"{subject.table.describe(int(facts['outlier']))} is an outlier, {facts['outlier_size']:.3g} standard "
            "deviations from the fit. Check it, state each value's sigma, or use a robust loss such as soft_l1."
        )
    if Doubt.PATTERN in doubts:
        yield (
            f"The residuals follow a pattern: each has a correlation of {facts['pattern']:.2f} with the next. The "
            "model misses something or the noise is correlated, so the standard errors are too small."
        )
    if Doubt.NOT_CONVERGED in doubts:
        yield f"The search {message}."


def _bounds(box: Box, x: Array) -> Iterator[str]:
    for name, value, lower, upper in zip(box.names, x, box.lower, box.upper, strict=True):
        if lower < upper and value in (lower, upper):
            place = f"{name} is on its {'lower' if value == lower else 'upper'} bound, {value:.6g}."
            if value == 0:
                yield f"{place} The data fit best without it, and its standard error holds to one side only."
            else:
                yield (
                    f"{place} The best fit may lie outside the box, and its standard error does not hold there; "
                    "widen the box if values beyond make sense."
                )


def report(subject: Subject, estimates: Estimates, assessment: Assessment, message: str) -> str:
    facts, outcome = assessment.facts[0], estimates.outcome[0]
    missing, calls = math.prod(subject.table.shape) - facts["observations"], outcome["model_calls"]
    source = "as stated" if np.isfinite(facts["stated"]) else "estimated from the residual"
    levels = [f"{name}: {level:.4g}" for name, level in zip(subject.level_names, assessment.levels[0], strict=False)]
    statistics = {
        "result": message,
        "observations": f"{facts['observations']}" + (f" ({missing} left out)" if missing else ""),
        "iterations": f"{outcome['nit']}",
        "evaluations": f"{outcome['nfev']}" + (f" ({calls} of the true model)" if calls else ""),
        "residual": f"{outcome['residual']:.7g}",
        "sum of squares": f"{outcome['residual'] ** 2:.7g}",
        "noise": f"{', '.join(levels) or format(facts['sigma'], '.4g')} ({source})",
        **({"loss": f"{subject.loss}, from {outcome['scale']:.4g} on"} if subject.loss else {}),
        "lambda": f"{outcome['lam']:.4g}" + (f" ({subject.penalty} penalty)" if outcome["lam"] else ""),
    }
    sections = {
        "Notes": bullets([note for note in subject.notes if note not in subject.cautions]),
        "Fit": [f"{label:<15} {text}" for label, text in statistics.items()],
        "Parameters": _parameter_lines(subject.box, estimates.x[0], assessment.stderr[0], assessment.shift[0]),
        "Correlations (above 0.1 in size)": _correlation_lines(subject.box.names, assessment.correlation[0]),
        "Warnings": bullets(warnings_for(subject, estimates, assessment, message)),
    }
    return in_sections(sections)


def in_sections(sections: dict[str, list[str]]) -> str:
    return "\n".join("\n  ".join([title, *lines]) for title, lines in sections.items() if lines)


def bullets(texts: list[str]) -> list[str]:
    return [line for text in texts for line in textwrap.wrap(text, 96, initial_indent="- ", subsequent_indent="  ")]


def _parameter_lines(box: Box, x: Array, stderr: Array, shifts: Array) -> list[str]:
    width, lines = max(map(len, box.names)), []
    for name, value, error, shift, fixed in zip(box.names, x, stderr, shifts, box.fixed, strict=True):
        share = f" ({error / abs(value):.2%})" if value and np.isfinite(error) else ""
        bars = f"+/- {error:.4g}{share}" + (f", and {shift:.2g} from the surrogate" if shift > 0 else "")
        lines.append(f"{name:<{width}} = {value:<14.8g} {'(fixed)' if fixed else bars}")
    return lines


def _correlation_lines(names: tuple[str, ...], correlation: Array) -> list[str]:
    pairs = [pair for pair in combinations(range(len(names)), 2) if abs(correlation[pair]) > 0.1]
    pairs.sort(key=lambda pair: -abs(correlation[pair]))
    return [f"{correlation[i, j]:+.4f}  {names[i]}, {names[j]}" for i, j in pairs]
