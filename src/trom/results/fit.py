"""One estimate, with its error bars and warnings."""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from trom._support.arrays import Array
from trom._support.checks import check_share
from trom._support.notebook import html_table
from trom.core.gauss_newton import OUT_OF_ITERATIONS
from trom.errors import DataError, OptionError
from trom.fitting.noise import Observations
from trom.fitting.outcome import Estimates
from trom.fitting.problem import InverseProblem
from trom.results.assessment import Assessment, assess, jacobian_at
from trom.results.prediction import (
    Band,
    Quantity,
    Uncertainty,
    band_of_model,
    root_from_errors,
    root_from_jacobian,
)
from trom.results.wording import Subject, message_for, notes_for, report, subject_of, warnings_for

Problem = tuple[InverseProblem, Observations]


class Fit:
    """One estimate. `print(fit)` gives a report.

    Error bars and warnings are computed when first asked for, so that a plain fit stays fast.
    `estimates`, `assessment`, `subject` and `problem` serve the library itself.
    """

    def __init__(self, estimates: Estimates, problem: Callable[[], Problem] | None) -> None:
        self.x: Array = estimates.x.flatten()
        self.estimates = estimates
        self._problem = problem

    def problem(self) -> Problem:
        if self._problem is None:
            raise OptionError(
                "a fit that was pickled or not made has lost its problem; fit the data again"
            )
        return self._problem()

    @cached_property
    def assessment(self) -> Assessment:
        problem, observations = self.problem()
        return assess(problem, observations, self.estimates)

    @cached_property
    def subject(self) -> Subject:
        problem, _ = self.problem()
        return subject_of(problem)

    @property
    def names(self) -> tuple[str, ...]:
        return self.subject.box.names

    @property
    def residual(self) -> float:
        """|w (f(x) - y)| over the observations that are not missing; the weights w default to 1."""
        return self.estimates.outcome["residual"].item()

    @property
    def lam(self) -> float:
        return self.estimates.outcome["lam"].item()

    @property
    def penalty(self) -> str:
        """The measure in which `lam` applies, "absolute" or "relative"."""
        return self.subject.penalty

    @property
    def nit(self) -> int:
        return self.estimates.outcome["nit"].item()

    @property
    def nfev(self) -> int:
        """All evaluations, those for finite differences included."""
        return self.estimates.outcome["nfev"].item()

    @property
    def model_calls(self) -> int:
        """The evaluations that ran the true model."""
        return self.estimates.outcome["model_calls"].item()

    @property
    def success(self) -> bool:
        return self.estimates.outcome["status"].item() < OUT_OF_ITERATIONS

    @property
    def message(self) -> str:
        fault = self.assessment.facts["fault"][0] if np.isnan(self.residual) else 0
        return message_for(self.estimates.outcome[0], fault)

    @property
    def path(self) -> Array:
        """The iterates of the last solve."""
        return self.estimates.path

    @property
    def sigma(self) -> float:
        """The noise of one weighted observation: as stated, or as the residuals show it."""
        return float(self.assessment.facts["sigma"][0])

    @property
    def noise_levels(self) -> dict[str, float]:
        """With `noise_by`, the likeliest standard deviation of each group's (weighted) values."""
        levels = self.assessment.levels[0].tolist()
        return dict(zip(self.subject.level_names, levels, strict=False))

    @property
    def stderr(self) -> Array:
        """(D,) from sigma^2 (J^T J)^-1, without the penalty. It is 0 for a fixed parameter."""
        return self.assessment.stderr[0]

    @property
    def surrogate_shift(self) -> Array:
        """(D,): how far the surrogate's error may have moved each parameter. 0 after `refine`."""
        return self.assessment.shift[0]

    @property
    def correlation(self) -> Array:
        """(D, D); NaN for parameters whose standard error is infinite."""
        return self.assessment.correlation[0]

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the estimate, in plain words."""
        return warnings_for(self.subject, self.estimates, self.assessment)

    @property
    def trusted(self) -> bool:
        """Whether the search converged and no warning applies."""
        return not self.warnings

    @property
    def notes(self) -> list[str]:
        """How labelled data were read, and advice that is no reason for doubt."""
        return notes_for(self.subject, self.assessment)

    def interval(self, level: float = 0.95) -> Array:
        """(D, 2) by profile likelihood, with a warning for an end that is open at a bound.

        Each end takes some five fits. After `refine`, or for a model alone, they run on the true
        model.
        """
        from trom.results.profile import intervals  # scipy's root finder is slow to import

        problem, observations = self.problem()
        return intervals(problem, observations, self.estimates, self.stderr, level)

    def predict(
        self,
        function: Callable[[Array], Any] | None = None,
        level: float = 0.95,
        *,
        vectorized: bool | None = None,
    ) -> Band:
        """(value, lower, upper) of a function of the parameters, by default the model's outputs.

        The confidence band holds for each entry alone, and to first order in the standard errors.
        After `refine`, or for a model alone, the outputs take 2 D + 1 calls of the true model.
        """
        check_share(level, "level")
        if np.isnan(self.x).any():
            raise DataError(f"there is no estimate to predict from: {self.message}")
        if np.isnan(self.sigma):
            raise DataError("a band needs the noise, which these data cannot show; give sigma")
        box = self.subject.box
        dof = float(self.assessment.facts["degrees_of_freedom"][0])
        if np.isinf(self.stderr).any() and self._problem:
            root = root_from_jacobian(box, self.x, jacobian_at(*self.problem(), self.estimates))
        else:
            root = root_from_errors(box, self.x, self.stderr, self.correlation)
        uncertainty = Uncertainty(box, self.x, root, dof, level)
        if function is not None:
            quantity = Quantity(function, box, vectorized)
            band = quantity.shaped(uncertainty.band(quantity, check=True))
        elif vectorized is not None:
            raise OptionError("vectorized concerns the function to predict; give one")
        else:
            problem, _ = self.problem()
            band = band_of_model(problem, uncertainty)
        if not self.trusted:
            doubts = " ".join(self.warnings)
            warnings.warn(f"the band is only as good as the fit. {doubts}", stacklevel=2)
        return band

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON, with None where a number is not finite."""
        values: dict[str, Any] = {"names": list(self.names)}
        for name in ("x", "stderr", "surrogate_shift", "correlation", "sigma", "residual", "lam"):
            values[name] = finite_or_none(getattr(self, name))
        values["noise_levels"] = {
            name: finite_or_none(level) for name, level in self.noise_levels.items()
        }
        values["observations"] = int(self.assessment.facts["observations"][0])
        for name in ("penalty", "nit", "nfev", "model_calls", "success", "trusted", "message"):
            values[name] = getattr(self, name)
        return values | {"warnings": self.warnings, "notes": self.notes}

    def __getstate__(self) -> dict[str, Any]:
        """The results alone: a model may not pickle, and a surrogate is large."""
        return vars(self) | {
            "assessment": self.assessment,
            "subject": self.subject,
            "estimates": self.estimates._replace(linearised=None),
            "_problem": None,
        }

    def __str__(self) -> str:
        return report(self.subject, self.estimates, self.assessment)

    def _repr_html_(self) -> str:
        columns = [("", self.names), ("estimate", self.x), ("standard error", self.stderr)]
        if self.surrogate_shift.any():
            columns.append(("from the surrogate", self.surrogate_shift))
        caption = f"Fit: {self.message}; residual {self.residual:.4g}"
        return html_table(caption, columns, {"Warnings": self.warnings, "Notes": self.notes})

    def __repr__(self) -> str:
        estimate = self.subject.box.describe(self.x, 6)
        return f"Fit({estimate}, residual={self.residual:.6g}, message={self.message!r})"


def finite_or_none(values: Any) -> Any:
    return np.where(np.isfinite(values), values, np.array(None)).tolist()
