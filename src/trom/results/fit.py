"""One estimate, with its error bars and warnings."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from trom._support.arrays import Array
from trom.errors import OptionError
from trom.fitting.noise import FAULTS, Observations
from trom.fitting.outcome import MESSAGES, NOT_FITTED, OUT_OF_ITERATIONS, RANGE_ENDS, Estimates
from trom.fitting.setup import Setup
from trom.results.assessment import Assessment, assess
from trom.results.wording import Subject, report, subject_of, warnings_for

Problem = tuple[Setup, Observations]


class Fit:
    """One estimate. `print(fit)` gives a report.

    `residual` is |w (f(x) - y)| over all observations that are not missing, with weights w of 1 by default.
    `penalty` says in which measure `lam` applies. `nfev` counts evaluations, those for differences included,
    and `model_calls` those of them that ran the true model. `path` holds the iterates of the last solve.

    Error bars and warnings are computed when first asked for, so that a plain fit stays fast.
    """

    def __init__(self, estimates: Estimates, problem: Callable[[], Problem] | None) -> None:
        self.x: Array = estimates.x.flatten()
        self._estimates, self._problem = estimates, problem

    residual = property(lambda self: self._estimates.outcome["residual"].item())
    lam = property(lambda self: self._estimates.outcome["lam"].item())
    nit = property(lambda self: self._estimates.outcome["nit"].item())
    nfev = property(lambda self: self._estimates.outcome["nfev"].item())
    model_calls = property(lambda self: self._estimates.outcome["model_calls"].item())
    success = property(lambda self: self._estimates.outcome["status"].item() < OUT_OF_ITERATIONS)
    path = property(lambda self: self._estimates.path)

    @cached_property
    def _assessment(self) -> Assessment:
        assert self._problem is not None
        return assess(*self._problem(), self._estimates)

    @cached_property
    def _subject(self) -> Subject:
        assert self._problem is not None
        return subject_of(self._problem()[0])

    def __getstate__(self) -> dict[str, Any]:
        """The results alone: a model may not pickle, and a surrogate is large."""
        estimates = self._estimates._replace(linearised=None)
        finished = {"_assessment": self._assessment, "_subject": self._subject, "_estimates": estimates}
        return vars(self) | finished | {"_problem": None}

    @property
    def message(self) -> str:
        outcome = self._estimates.outcome[0]
        if outcome["status"] == NOT_FITTED:
            fault = self._assessment.facts["fault"][0]
            return f"not fitted: {FAULTS[fault].format(where='')}"
        return MESSAGES[outcome["status"]] + RANGE_ENDS[outcome["range_end"]]

    @property
    def names(self) -> tuple[str, ...]:
        return self._subject.box.names

    @property
    def penalty(self) -> str:
        return self._subject.penalty

    @property
    def sigma(self) -> float:
        """The noise of one weighted observation: as stated, or residual / sqrt(observations - parameters)."""
        return float(self._assessment.facts["sigma"][0])

    @property
    def noise_levels(self) -> dict[str, float]:
        """With `noise_by`, the likeliest standard deviation of each group of (weighted) observations."""
        levels = self._assessment.levels[0].tolist()
        return dict(zip(self._subject.level_names, levels, strict=False))

    @property
    def stderr(self) -> Array:
        """(D,) from sigma^2 (J^T J)^-1: what the data alone say, without the penalty. 0 for a fixed parameter."""
        return self._assessment.stderr[0]

    @property
    def surrogate_shift(self) -> Array:
        """(D,): how far the surrogate's own error may have moved each parameter. 0 after `refine`."""
        return self._assessment.shift[0]

    @property
    def correlation(self) -> Array:
        """(D, D); NaN for parameters whose standard error is infinite."""
        return self._assessment.correlation[0]

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the estimate, in plain words."""
        return warnings_for(self._subject, self._estimates, self._assessment, self.message)

    @property
    def trusted(self) -> bool:
        """Whether the search converged and no warning applies."""
        return not self.warnings

    @property
    def notes(self) -> list[str]:
        """How labelled data were read, and what of them was left out."""
        return list(self._subject.notes)

    def interval(self, level: float = 0.95) -> Array:
        """(D, 2) by profile likelihood, with a warning for an end that is open at a bound.

        Each end takes some five fits. After `refine`, or for a model alone, they run on the true model.
        """
        from trom.results.profile import intervals  # scipy's root finder is slow to import

        if self._problem is None:
            raise OptionError("a fit that was pickled or not made has lost its problem; fit the data again")
        return intervals(*self._problem(), self._estimates, self.stderr, level)

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON, with None where a number is not finite."""
        numbers = ("x", "stderr", "surrogate_shift", "correlation", "sigma", "residual", "lam")
        plain = ("penalty", "nit", "nfev", "model_calls", "success", "trusted", "message", "warnings", "notes")
        return {
            "names": list(self.names),
            **{name: finite_or_none(getattr(self, name)) for name in numbers},
            "noise_levels": {name: finite_or_none(level) for name, level in self.noise_levels.items()},
            "observations": int(self._assessment.facts["observations"][0]),
            **{name: getattr(self, name) for name in plain},
        }

    def __str__(self) -> str:
        return report(self._subject, self._estimates, self._assessment, self.message)

    def __repr__(self) -> str:
        return f"Fit({self._subject.box.describe(self.x, 6)}, residual={self.residual:.6g}, message={self.message!r})"


def finite_or_none(values: Any) -> Any:
    return np.where(np.isfinite(values), values, np.array(None)).tolist()
