"""Many estimates, with their error bars and the reasons to doubt each."""

import copy
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from trom._support.arrays import Array, Indices, Mask
from trom.fitting.noise import EMPTY
from trom.fitting.outcome import (
    NO_MINIMA,
    NO_VALUES,
    NOT_FITTED,
    OUT_OF_ITERATIONS,
    OUTCOME,
    Estimates,
    Outcomes,
)
from trom.results.assessment import FACTS, Assessment, Doubt
from trom.results.fit import Fit, Problem
from trom.results.wording import Subject, in_sections


class Fits:
    """Many estimates. Arrays have the leading shape of the data, and the meanings that they have in `Fit`.

    `x`, `stderr` and `surrogate_shift` are (..., D), and NaN for a data set that could not be fitted. `reasons` maps
    each kind of warning that occurs to where it does. `fits[3]` is a `Fit`, and `fits[fits.trusted]` a `Fits`.
    `labels` has the names of data sets that came with one.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        subjects: list[Subject],
        problem: Callable[[int], Problem] | None,
        labels: list[str] | None = None,
    ) -> None:
        """Room for the results, all marked as not fitted. There is one subject for all data sets, or one for each."""
        self.names, self._subjects, self._problem, self._labels = subjects[0].box.names, subjects, problem, labels
        # A part of a batch counts its own places from 0, but keeps the numbers that its data sets had in the whole.
        self._places = self._numbers = np.arange(np.prod(shape)).reshape(shape)
        dim, levels = len(self.names), max(len(subject.level_names) for subject in subjects)
        self.x, stderr, shift, rival = (np.full((*shape, dim), np.nan) for _ in range(4))
        self._outcome, facts = np.zeros(shape, OUTCOME), np.zeros(shape, FACTS)
        self._outcome["residual"] = self._outcome["lam"] = facts["sigma"] = facts["stated"] = np.nan
        self._outcome["status"], facts["doubts"], facts["fault"] = NOT_FITTED, Doubt.NOT_FITTED, EMPTY
        correlation, unidentified = np.full((*shape, dim, dim), np.nan), np.zeros((*shape, dim), bool)
        self._assessment = Assessment(
            facts, stderr, shift, correlation, unidentified, rival, np.full((*shape, levels), np.nan)
        )

    def _put(self, rows: Indices, x: Array, outcome: Outcomes, assessment: Assessment) -> None:
        """Fill in the data sets with these numbers."""
        index = np.unravel_index(rows, self.shape)
        self.x[index], self._outcome[index] = x, outcome
        for target, source in zip(self._assessment[:-1], assessment, strict=False):
            target[index] = source
        self._assessment.levels[..., : assessment.levels.shape[1]][index] = assessment.levels

    @property
    def shape(self) -> tuple[int, ...]:
        return self._numbers.shape

    residual = property(lambda self: self._outcome["residual"])
    lam = property(lambda self: self._outcome["lam"])
    nit = property(lambda self: self._outcome["nit"])
    nfev = property(lambda self: self._outcome["nfev"])
    model_calls = property(lambda self: self._outcome["model_calls"])
    success = property(lambda self: self._outcome["status"] < OUT_OF_ITERATIONS)
    sigma = property(lambda self: self._assessment.facts["sigma"])
    stderr = property(lambda self: self._assessment.stderr)
    surrogate_shift = property(lambda self: self._assessment.shift)
    correlation = property(lambda self: self._assessment.correlation)

    @property
    def noise_levels(self) -> dict[str, Array]:
        return dict(zip(self._subjects[0].level_names, np.moveaxis(self._assessment.levels, -1, 0), strict=False))

    @property
    def trusted(self) -> Mask:
        """Where the search converged and no warning applies."""
        return self._assessment.facts["doubts"] == 0

    @property
    def reasons(self) -> dict[str, Mask]:
        masks = {_name(doubt): (self._assessment.facts["doubts"] & int(doubt)) > 0 for doubt in Doubt}
        return {name: mask for name, mask in masks.items() if mask.any()}

    @property
    def labels(self) -> list[str] | None:
        return self._labels and [self._labels[number] for number in self._numbers.flat]

    def __len__(self) -> int:
        return len(self.x)

    def __iter__(self) -> Iterator[Any]:
        return (self[number] for number in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        numbers, places = self._numbers[index], np.unravel_index(np.atleast_1d(self._places[index]), self.shape)
        x, outcome, assessment = (
            self.x[places],
            self._outcome[places],
            Assessment._make(a[places] for a in self._assessment),
        )
        if np.ndim(numbers):
            part = copy.copy(self)
            part.x, part._outcome, part._assessment = x, outcome, assessment
            part._places = np.arange(numbers.size).reshape(numbers.shape)
            part._numbers, part._problem = numbers, self._problem
            return part
        problem = partial(self._problem, int(numbers)) if self._problem else None
        fit = Fit(Estimates(x, outcome, NO_MINIMA, NO_VALUES, x), problem)
        fit._assessment = assessment
        fit._subject = self._subjects[numbers % len(self._subjects)]
        return fit

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_problem": None}

    def columns(self) -> dict[str, Any]:
        """The results as named vectors, with one entry for each data set."""
        doubts, which = np.unique(self._assessment.facts["doubts"], return_inverse=True)
        reasons = np.array(["; ".join(map(_name, Doubt(int(bits)))) for bits in doubts], object)[which]
        by_parameter = {"": self.x, "_stderr": self.stderr, "_surrogate_shift": self.surrogate_shift}
        entries = [
            *(
                (name + end, array[..., axis])
                for end, array in by_parameter.items()
                for axis, name in enumerate(self.names)
            ),
            ("residual", self.residual),
            ("sigma", self.sigma),
            *((f"sigma_{name}", levels) for name, levels in self.noise_levels.items()),
            *([("lam", self.lam)] if (self.lam > 0).any() else []),
            ("observations", self._assessment.facts["observations"]),
            ("trusted", self.trusted),
            ("reasons", reasons),
        ]
        columns: dict[str, Any] = {}
        for name, values in entries:
            while name in columns:  # a parameter has taken the name
                name = f"fit_{name}"
            columns[name] = values.ravel()
        return columns

    def to_frame(self) -> Any:
        """A pandas frame with one row for each data set, under its label or its index in the data."""
        pandas = import_module("pandas")  # optional, and slow to import
        if self.labels:
            return pandas.DataFrame(self.columns(), pandas.Index(self.labels, name="data"))
        index = pandas.MultiIndex.from_product(map(range, self.shape)) if len(self.shape) > 1 else None
        return pandas.DataFrame(self.columns(), index)

    def __str__(self) -> str:
        count, fitted, width = self._numbers.size, np.isfinite(self.residual), max(map(len, self.names))
        counts = {"data sets": count, "trusted": self.trusted.sum()}
        lines = []
        for axis, name in enumerate(self.names if fitted.any() else ()):
            low, middle, high = np.percentile(self.x[fitted][:, axis], [5, 50, 95])
            error = np.median(self.stderr[fitted][:, axis])
            lines.append(f"{name:<{width}}  {middle:<11.5g} {low:<11.5g} {high:<11.5g} {error:.3g}")
        heading = [f"{'':<{width}}  {'median':<11} {'5%':<11} {'95%':<11} median standard error"] if lines else []
        return in_sections({
            "Fits": [f"{label:<15} {number:,}" for label, number in counts.items()],
            "Parameters": heading + lines,
            "Warnings": [f"{name:<15} {mask.sum():,}" for name, mask in self.reasons.items()],
        })  # fmt: skip

    def __repr__(self) -> str:
        return f"Fits(shape={self.shape}, names={self.names}, trusted={self.trusted.sum()})"


def _name(doubt: Doubt) -> str:
    return str(doubt.name).lower().replace("_", " ")
