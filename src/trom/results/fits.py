"""Many estimates, with their error bars and the reasons to doubt each."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices, Mask
from trom._support.notebook import html_table
from trom._support.optional import optional_module
from trom.core.gauss_newton import OUT_OF_ITERATIONS
from trom.fitting.faults import EMPTY
from trom.fitting.outcome import (
    NO_COSTS,
    NO_MINIMA,
    NOT_FITTED,
    OUTCOME,
    Estimates,
    Outcomes,
)
from trom.results.assessment import FACTS, Assessment, Doubt
from trom.results.fit import Fit, Problem
from trom.results.wording import COUNTS_NOTE, Subject, bullets, in_sections


class Results(NamedTuple):
    """The numbers of a batch, with one row for each data set. They are filled block by block."""

    x: Array
    outcome: Outcomes
    assessment: Assessment

    @classmethod
    def not_fitted(cls, shape: tuple[int, ...], subjects: list[Subject]) -> "Results":
        count = math.prod(shape)
        dim = subjects[0].box.dim
        outcome = np.zeros(count, OUTCOME)
        outcome[["residual", "lam", "status"]] = np.nan, np.nan, NOT_FITTED
        facts = np.zeros(count, FACTS)
        facts[["sigma", "stated", "doubts", "fault"]] = np.nan, np.nan, int(Doubt.NOT_FITTED), EMPTY
        groups = max(len(subject.level_names) for subject in subjects)
        assessment = Assessment(
            facts=facts,
            stderr=np.full((count, dim), np.nan),
            shift=np.full((count, dim), np.nan),
            correlation=np.full((count, dim, dim), np.nan),
            unidentified=np.zeros((count, dim), bool),
            rival=np.full((count, dim), np.nan),
            levels=np.full((count, groups), np.nan),
        )
        return cls(np.full((count, dim), np.nan), outcome, assessment)

    def put(self, rows: Indices, estimates: Estimates, assessment: Assessment) -> None:
        self.x[rows] = estimates.x
        self.outcome[rows] = estimates.outcome
        for target, source in zip(self.assessment, assessment, strict=True):
            if source is assessment.levels:  # Other data sets may have more groups.
                target = target[:, : source.shape[1]]
            target[rows] = source

    def take(self, rows: Indices) -> "Results":
        assessment = Assessment._make(array[rows] for array in self.assessment)
        return Results(self.x[rows], self.outcome[rows], assessment)


class Fits:
    """Many estimates. Arrays have the leading shape of the data, and their meanings in `Fit`.

    `x`, `stderr` and `surrogate_shift` are (..., D), and NaN for a data set that could not be
    fitted. `fits[3]` is a `Fit`, and `fits[fits.trusted]` a `Fits`.
    """

    def __init__(
        self,
        results: Results,
        numbers: Indices,
        subjects: list[Subject],
        problem: Callable[[int], Problem] | None,
        labels: list[str] | None = None,
    ) -> None:
        """`numbers` has the batch's shape, and counts the data sets as the whole batch does.

        It indexes `labels`, `problem`, and `subjects` unless there is one for all.
        """
        self.names = subjects[0].box.names
        self._results = results
        self._numbers = numbers
        self._rows = np.arange(numbers.size).reshape(numbers.shape)  # of `results`
        self._subjects = subjects
        self._problem = problem
        self._labels = labels
        self.x = self._shaped(results.x)

    def _shaped(self, rows: Any) -> Any:
        return rows.reshape(self.shape + rows.shape[1:])

    @property
    def shape(self) -> tuple[int, ...]:
        return self._numbers.shape

    residual = property(lambda self: self._shaped(self._results.outcome["residual"]))
    lam = property(lambda self: self._shaped(self._results.outcome["lam"]))
    nit = property(lambda self: self._shaped(self._results.outcome["nit"]))
    nfev = property(lambda self: self._shaped(self._results.outcome["nfev"]))
    model_calls = property(lambda self: self._shaped(self._results.outcome["model_calls"]))
    sigma = property(lambda self: self._fact("sigma"))
    stderr = property(lambda self: self._shaped(self._results.assessment.stderr))
    surrogate_shift = property(lambda self: self._shaped(self._results.assessment.shift))
    correlation = property(lambda self: self._shaped(self._results.assessment.correlation))

    def _fact(self, name: str) -> Any:
        return self._shaped(self._results.assessment.facts[name])

    @property
    def success(self) -> Mask:
        return self._shaped(self._results.outcome["status"]) < OUT_OF_ITERATIONS

    @property
    def noise_levels(self) -> dict[str, Array]:
        levels = map(self._shaped, self._results.assessment.levels.T)
        return dict(zip(self._subjects[0].level_names, levels, strict=False))

    @property
    def trusted(self) -> Mask:
        """Where the search converged and no warning applies."""
        return self._fact("doubts") == 0

    @property
    def reasons(self) -> dict[str, Mask]:
        """For each kind of warning that occurs, where it does."""
        masks = {_name(doubt): (self._fact("doubts") & int(doubt)) > 0 for doubt in Doubt}
        return {name: mask for name, mask in masks.items() if mask.any()}

    @property
    def labels(self) -> list[str] | None:
        """The names of the data sets, if they came with any."""
        return self._labels and [self._labels[number] for number in self._numbers.flat]

    def __len__(self) -> int:
        return len(self.x)

    def __iter__(self) -> Iterator[Any]:
        return (self[number] for number in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        numbers = self._numbers[index]
        results = self._results.take(np.ravel(self._rows[index]))
        if np.ndim(numbers):
            return Fits(results, numbers, self._subjects, self._problem, self._labels)
        estimates = Estimates(results.x, results.outcome, NO_MINIMA, NO_COSTS, results.x)
        fit = Fit(estimates, partial(self._problem, int(numbers)) if self._problem else None)
        fit.assessment = results.assessment
        fit.subject = self._subjects[numbers % len(self._subjects)]
        return fit

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_problem": None}

    def columns(self) -> dict[str, Any]:
        """The results as named vectors, with one entry for each data set."""
        columns: dict[str, Any] = {}
        for name, values in self._named_arrays():
            while name in columns:  # A parameter has taken the name.
                name = f"fit_{name}"
            columns[name] = values.ravel()
        return columns

    def _named_arrays(self) -> Iterator[tuple[str, Any]]:
        arrays = {"": self.x, "_stderr": self.stderr, "_surrogate_shift": self.surrogate_shift}
        for suffix, array in arrays.items():
            for axis, name in enumerate(self.names):
                yield name + suffix, array[..., axis]
        yield "residual", self.residual
        yield "sigma", self.sigma
        for name, levels in self.noise_levels.items():
            yield f"sigma_{name}", levels
        if (self.lam > 0).any():
            yield "lam", self.lam
        yield "observations", self._fact("observations")
        yield "trusted", self.trusted
        distinct, which = np.unique(self._fact("doubts"), return_inverse=True)
        texts = ["; ".join(map(_name, Doubt(int(doubts)))) for doubts in distinct]
        yield "reasons", np.array(texts, object)[which]

    def to_frame(self) -> Any:
        """A pandas frame with a row for each data set, under its label or its index in the data."""
        pandas = optional_module("pandas", "to_frame")
        index = None
        if self.labels:
            index = pandas.Index(self.labels, name="data")
        elif len(self.shape) > 1:
            index = pandas.MultiIndex.from_product(map(range, self.shape))
        return pandas.DataFrame(self.columns(), index)

    def __str__(self) -> str:
        counts = {"data sets": self._numbers.size, "trusted": self.trusted.sum()}
        are_counts = self._fact("like_counts").sum() > np.isfinite(self.residual).sum() / 2
        sections = {
            "Notes": bullets([COUNTS_NOTE] if are_counts else []),
            "Fits": [f"{label:<15} {count:,}" for label, count in counts.items()],
            "Parameters": self._parameter_lines(),
            "Warnings": [f"{name:<15} {mask.sum():,}" for name, mask in self.reasons.items()],
        }
        return in_sections(sections)

    def _parameter_lines(self) -> list[str]:
        fitted = np.isfinite(self.residual)
        if not fitted.any():
            return []
        width = max(map(len, self.names))
        lines = [f"{'':<{width}}  {'median':<11} {'5%':<11} {'95%':<11} median standard error"]
        for axis, name in enumerate(self.names):
            low, middle, high = np.percentile(self.x[fitted][:, axis], [5, 50, 95])
            error = np.median(self.stderr[fitted][:, axis])
            lines.append(f"{name:<{width}}  {middle:<11.5g} {low:<11.5g} {high:<11.5g} {error:.3g}")
        return lines

    def _repr_html_(self) -> str:
        count = self.trusted.size
        columns = [("", self.labels or range(count)), *self.columns().items()]
        reasons = [f"{name}: {mask.sum():,}" for name, mask in self.reasons.items()]
        caption = f"Fits: {self.trusted.sum():,} of {count:,} are trusted"
        return html_table(caption, columns, {"Warnings": reasons})

    def __repr__(self) -> str:
        return f"Fits(shape={self.shape}, names={self.names}, trusted={self.trusted.sum()})"


def _name(doubt: Doubt) -> str:
    return str(doubt.name).lower().replace("_", " ")
