"""One fit in words: its message, its warnings and its report. Functions take a block of one fit."""

import math
import textwrap
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.core.box import Box
from trom.fitting.faults import FAULTS
from trom.fitting.losses import FAMILIES, NAMES
from trom.fitting.observations import Table
from trom.fitting.outcome import MESSAGES, NOT_FITTED, RANGE_ENDS, Estimates
from trom.fitting.problem import InverseProblem
from trom.results.assessment import Assessment, Doubt

COUNTS_NOTE = (
    "The data are whole numbers, and their scatter grows as that of counts does. If they are "
    'counts, give likelihood="poisson" (--likelihood poisson): least squares biases low ones.'
)


class Subject(NamedTuple):
    """What the words need to know of the problem."""

    box: Box
    table: Table
    penalty: str
    loss: str | None  # if it is robust
    level_names: tuple[str, ...]
    likelihood: str = "normal"
    notes: tuple[str, ...] = ()  # from reading the data
    cautions: tuple[str, ...] = ()  # those of them that are reasons for doubt


def subject_of(problem: InverseProblem) -> Subject:
    noise = problem.noise
    return Subject(
        box=problem.region.box,
        table=problem.table(),
        penalty="relative" if problem.relative else "absolute",
        loss=NAMES[noise.loss] if noise.is_robust else None,
        level_names=noise.group_names,
        likelihood=FAMILIES[noise.family],
    )


def message_for(outcome: np.void, fault: int) -> str:
    """How the search ended, or the `fault` for which there was none."""
    if outcome["status"] == NOT_FITTED:
        return f"not fitted: {FAULTS[fault].format(where='')}"
    return MESSAGES[outcome["status"]] + RANGE_ENDS[outcome["range_end"]]


def notes_for(subject: Subject, assessment: Assessment) -> list[str]:
    is_like_counts = assessment.facts["like_counts"][0]
    return [*subject.notes, COUNTS_NOTE] if is_like_counts else list(subject.notes)


def warnings_for(subject: Subject, estimates: Estimates, assessment: Assessment) -> list[str]:
    return [*_warnings(subject, estimates, assessment), *subject.cautions]


def _warnings(subject: Subject, estimates: Estimates, assessment: Assessment) -> Iterator[str]:
    box = subject.box
    facts = assessment.facts[0]
    outcome = estimates.outcome[0]
    doubts = Doubt(int(facts["doubts"]))
    message = message_for(outcome, facts["fault"])
    if Doubt.NOT_FITTED in doubts:
        yield f"This data set was {message}."
    if Doubt.BOUND in doubts:
        yield from _bounds(box, estimates.x[0])
    if Doubt.UNKNOWN_NOISE in doubts:
        yield (
            f"{'A group has' if subject.level_names else 'There are'} no more observations than "
            "parameters, so the noise cannot be estimated; state it."
        )
    if Doubt.UNIDENTIFIED in doubts:
        names = ", ".join(np.array(box.names)[assessment.unidentified[0]])
        yield (
            f"{names} cannot be identified to first order: the standard error is as large as the "
            "value, or only a combination is known. Fix a parameter, or add observations."
        )
    if Doubt.RIVAL in doubts:
        yield _rival(box, assessment, outcome["cost"])
    if Doubt.SURROGATE_ERROR in doubts:
        yield _surrogate_error(box, assessment.shift[0], assessment.stderr[0])
    if Doubt.MODEL_FAILS in doubts:
        yield (
            "The model failed near this estimate when it was sampled, so the surrogate only "
            "extrapolates here."
        )
    if Doubt.FAR_FROM_RUNS in doubts:
        yield (
            "This estimate is far from every run that the surrogate was built from, so the "
            "surrogate is only a guess here. Add runs near it."
        )
    is_poisson = subject.likelihood == "poisson"
    if Doubt.MISFIT in doubts and is_poisson:
        yield (
            "The counts scatter more than Poisson noise does, so the standard errors are too "
            "small. They are scaled or have further noise, the model is wrong or the box too small."
        )
    elif Doubt.MISFIT in doubts:
        yield (
            "The data cannot be fitted to the stated noise: the residual is "
            f"{outcome['residual']:.4g}, and the noise explains {facts['stated']:.4g}. The noise "
            "is larger, the model is wrong or the box is too small."
        )
    if Doubt.OUTLIER in doubts:
        advice = "Check it, state each value's sigma, or use a robust loss such as soft_l1."
        if is_poisson or facts["censored"]:
            advice = "Check it, and leave it out if it is wrong."
        yield (
            f"{subject.table.describe(int(facts['outlier']))} is an outlier, "
            f"{facts['outlier_size']:.3g} standard deviations from the fit. {advice}"
        )
    if Doubt.PATTERN in doubts:
        yield (
            f"The residuals follow a pattern: each has a correlation of {facts['pattern']:.2f} "
            "with the next. The model misses something or the noise is correlated, so the "
            "standard errors are too small."
        )
    if Doubt.NOT_CONVERGED in doubts:
        yield f"The search {message}."


def _bounds(box: Box, x: Array) -> Iterator[str]:
    for name, value, lower, upper in zip(box.names, x, box.lower, box.upper, strict=True):
        if lower == upper or value not in (lower, upper):
            continue
        place = f"{name} is on its {'lower' if value == lower else 'upper'} bound, {value:.6g}."
        if value == 0:
            yield (
                f"{place} The data fit best without it, and its standard error holds to one side "
                "only."
            )
        else:
            yield (
                f"{place} The best fit may lie outside the box, and its standard error does not "
                "hold there; widen the box if values beyond make sense."
            )


def _rival(box: Box, assessment: Assessment, cost: float) -> str:
    facts = assessment.facts[0]
    if facts["rival_is_better"]:
        verdict = "better"
        advice = "Start there."
    else:
        verdict = "about as well"
        advice = "Narrow the box or add observations to tell them apart."
    return (
        f"Another basin fits {verdict}: {box.describe(assessment.rival[0], digits=4)}, with "
        f"residual {facts['rival_residual']:.4g} against {math.sqrt(2 * cost):.4g}. {advice}"
    )


def _surrogate_error(box: Box, shift: Array, stderr: Array) -> str:
    worst = int(np.argmax(shift / np.maximum(stderr, 1e-30 * shift + 1e-300)))
    return (
        "The surrogate's error exceeds the noise in its effect: it may shift "
        f"{box.names[worst]} by {shift[worst]:.2g}, where the standard error is "
        f"{stderr[worst]:.2g}. Refine on the true model, or build a more accurate surrogate."
    )


def report(subject: Subject, estimates: Estimates, assessment: Assessment) -> str:
    notes = notes_for(subject, assessment)
    sections = {
        "Notes": bullets([note for note in notes if note not in subject.cautions]),
        "Fit": _fit_lines(subject, estimates, assessment),
        "Parameters": _parameter_lines(subject.box, estimates.x[0], assessment),
        "Correlations (above 0.1 in size)": _correlation_lines(subject.box, assessment),
        "Warnings": bullets(warnings_for(subject, estimates, assessment)),
    }
    return in_sections(sections)


def in_sections(sections: dict[str, list[str]]) -> str:
    """Each title with its lines indented below it. Empty sections are left out."""
    return "\n".join("\n  ".join([title, *lines]) for title, lines in sections.items() if lines)


def bullets(texts: list[str]) -> list[str]:
    wrapper = textwrap.TextWrapper(96, initial_indent="- ", subsequent_indent="  ")
    return [line for text in texts for line in wrapper.wrap(text)]


def _fit_lines(subject: Subject, estimates: Estimates, assessment: Assessment) -> list[str]:
    facts = assessment.facts[0]
    outcome = estimates.outcome[0]
    missing = math.prod(subject.table.shape) - facts["observations"]
    counts = {"left out": missing, "censored": facts["censored"]}
    remarks = ", ".join(f"{count} {kind}" for kind, count in counts.items() if count)
    is_deviance = subject.likelihood == "poisson" or facts["censored"]
    calls = outcome["model_calls"]
    levels = zip(subject.level_names, assessment.levels[0], strict=False)
    noise = ", ".join(f"{name}: {level:.4g}" for name, level in levels) or f"{facts['sigma']:.4g}"
    source = "as stated" if np.isfinite(facts["stated"]) else "estimated from the residual"
    entries = {
        "result": message_for(outcome, facts["fault"]),
        "observations": f"{facts['observations']}" + (f" ({remarks})" if remarks else ""),
        "iterations": f"{outcome['nit']}",
        "evaluations": f"{outcome['nfev']}" + (f" ({calls} of the true model)" if calls else ""),
        "residual": f"{outcome['residual']:.7g}",
        "deviance" if is_deviance else "sum of squares": f"{outcome['residual'] ** 2:.7g}",
        "noise": f"{noise} ({source})",
    }
    if subject.likelihood == "poisson":
        entries["noise"] = "Poisson"
    if subject.likelihood == "lognormal":
        entries["noise"] = f"{noise} in log y ({source})"
    if subject.loss:
        entries["loss"] = f"{subject.loss}, from {outcome['scale']:.4g} on"
    entries["lambda"] = f"{outcome['lam']:.4g}"
    if outcome["lam"]:
        entries["lambda"] += f" ({subject.penalty} penalty)"
    return [f"{label:<15} {text}" for label, text in entries.items()]


def _parameter_lines(box: Box, x: Array, assessment: Assessment) -> list[str]:
    width = max(map(len, box.names))
    lines = []
    for axis, (name, value) in enumerate(zip(box.names, x, strict=True)):
        error = assessment.stderr[0, axis]
        shift = assessment.shift[0, axis]
        bars = f"+/- {error:.4g}"
        if value and np.isfinite(error):
            bars += f" ({error / abs(value):.2%})"
        if shift > 0:
            bars += f", and {shift:.2g} from the surrogate"
        lines.append(f"{name:<{width}} = {value:<14.8g} {'(fixed)' if box.fixed[axis] else bars}")
    return lines


def _correlation_lines(box: Box, assessment: Assessment) -> list[str]:
    correlation = assessment.correlation[0]
    pairs = [pair for pair in combinations(range(box.dim), 2) if abs(correlation[pair]) > 0.1]
    pairs.sort(key=lambda pair: -abs(correlation[pair]))
    return [f"{correlation[i, j]:+.4f}  {box.names[i]}, {box.names[j]}" for i, j in pairs]
