"""What an inversion returns."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from trom._support.arrays import Array, Indices, Mask
from trom.inverse.assessment import Assessment


@dataclass(eq=False)
class Fit:
    """One estimate. `print(fit)` gives a report.

    `residual` is |w (f(x) - y)| over all observations that are not missing, with weights w of 1 by default.
    `penalty` says in which measure `lam` applies. `nfev` counts evaluations, those for differences included,
    and `model_calls` those of them that ran the true model. `path` holds the iterates of the last solve.
    """

    x: Array
    residual: float
    lam: float
    penalty: str
    nit: int
    nfev: int
    model_calls: int
    success: bool
    message: str
    path: Array = field(repr=False)
    _assess: Callable[[], Assessment] = field(repr=False)

    @cached_property
    def _assessment(self) -> Assessment:
        return self._assess()

    @property
    def names(self) -> tuple[str, ...]:
        return self._assessment.objective.box.names

    @property
    def sigma(self) -> float:
        """The noise of one weighted observation: as stated, or residual / sqrt(observations - parameters)."""
        return self._assessment.sigma

    @property
    def stderr(self) -> Array:
        """(D,) from sigma^2 (J^T J)^-1: what the data alone say, without the penalty. 0 for a fixed parameter."""
        return self._assessment.stderr

    @property
    def correlation(self) -> Array:
        """(D, D); NaN for parameters whose standard error is infinite."""
        return self._assessment.correlation

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the estimate, in plain words."""
        return self._assessment.warnings + ([] if self.success else [f"The search {self.message}."])

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON, with None where a number is not finite."""
        plain = ("residual", "lam", "penalty", "nit", "nfev", "model_calls", "success", "message", "warnings")
        return {
            "names": list(self.names),
            **{name: _finite_or_none(getattr(self, name)) for name in ("x", "stderr", "correlation", "sigma")},
            "observations": self._assessment.observations,
            **{name: getattr(self, name) for name in plain},
        }

    def __str__(self) -> str:
        facts = self._assessment
        source = "estimated from the residual" if facts.stated_noise is None else "as stated"
        missing = facts.length - facts.observations
        statistics = {
            "result": self.message,
            "observations": f"{facts.observations}" + (f" ({missing} left out)" if missing else ""),
            "iterations": f"{self.nit}",
            "evaluations": f"{self.nfev}" + (f" ({self.model_calls} of the true model)" if self.model_calls else ""),
            "residual": f"{self.residual:.7g}",
            "sum of squares": f"{self.residual**2:.7g}",
            "noise": f"{self.sigma:.4g} ({source})",
            "lambda": f"{self.lam:.4g}" + (f" ({self.penalty} penalty)" if self.lam else ""),
        }
        sections = {
            "Fit": [f"{label:<15} {text}" for label, text in statistics.items()],
            "Parameters": self._parameter_lines(),
            "Correlations (above 0.1 in size)": self._correlation_lines(),
            "Warnings": [
                line
                for text in self.warnings
                for line in textwrap.wrap(text, 96, initial_indent="- ", subsequent_indent="  ")
            ],
        }
        return "\n".join("\n  ".join([title, *lines]) for title, lines in sections.items() if lines)

    def _parameter_lines(self) -> list[str]:
        width, lines = max(map(len, self.names)), []
        for name, value, error, fixed in zip(
            self.names, self.x, self.stderr, self._assessment.objective.box.fixed, strict=True
        ):
            share = f" ({error / abs(value):.2%})" if value and np.isfinite(error) else ""
            lines.append(f"{name:<{width}} = {value:<14.8g} " + ("(fixed)" if fixed else f"+/- {error:.4g}{share}"))
        return lines

    def _correlation_lines(self) -> list[str]:
        pairs = [pair for pair in combinations(range(len(self.x)), 2) if abs(self.correlation[pair]) > 0.1]
        pairs.sort(key=lambda pair: -abs(self.correlation[pair]))
        return [f"{self.correlation[i, j]:+.4f}  {self.names[i]}, {self.names[j]}" for i, j in pairs]


@dataclass(eq=False)
class Fits:
    """Many estimates: `x` is (B, D) and the rest are (B,), with the meanings that they have in `Fit`."""

    x: Array
    residual: Array
    lam: Array
    nit: Indices
    nfev: Indices
    success: Mask

    def __len__(self) -> int:
        return len(self.x)


def _finite_or_none(values: Any) -> Any:
    return np.where(np.isfinite(values), values, np.array(None)).tolist()
