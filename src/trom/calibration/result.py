"""What `calibrate` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.notebook import html_table
from trom._support.printable import one_line
from trom.posterior.result import Posterior
from trom.results.fit import Fit
from trom.results.wording import bullets, in_sections

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class History(NamedTuple):
    """A row for each call."""

    points: Array  # (B, D)
    rounds: Indices  # 0 for a call from before the run
    energies: Array  # minus the log-posterior, from its least value; infinite for a failure


@dataclass(eq=False, repr=False)
class Calibration:
    """The `fit` and the `posterior` of one data set. `print(run)` gives a report.

    `converged` says that the draws passed their check on the true model within the budget.
    `model_calls` counts the calls of the rounds, also those that a store held. `history` serves the
    library.
    """

    fit: Fit
    posterior: Posterior
    model_calls: int
    rounds: int
    converged: bool
    history: History

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the posterior. `fit.warnings` adds those against a single estimate."""
        return list(self.posterior.warnings)

    def plot_calls(self) -> "Figure":
        """How well each call fitted, and where the calls went, round by round."""
        from trom.calibration.pictures import calls_plot

        return calls_plot(self.posterior, self.history)

    def as_dict(self) -> dict[str, Any]:
        """Plain values for JSON."""
        return {
            "converged": self.converged,
            "model_calls": self.model_calls,
            "rounds": self.rounds,
            "warnings": self.warnings,
            "fit": self.fit.as_dict(),
            "posterior": self.posterior.as_dict(),
        }

    def __str__(self) -> str:
        names = [one_line(name) for name in self.fit.names]
        width = max(map(len, names))
        lines = [
            f"{name:<{width}}{value:>13.6g}" + ("  (fixed)" if is_fixed else f" +/- {error:.3g}")
            for name, value, error, is_fixed in zip(
                names, self.fit.x, self.fit.stderr, self.posterior.box.fixed, strict=True
            )
        ]
        doubts = [warning for warning in self.fit.warnings if warning not in self.warnings]
        sections = {"Best fit": lines, "Warnings on that fit alone": bullets(doubts)}
        return "\n\n".join([self._headline(), in_sections(sections), str(self.posterior)])

    def __repr__(self) -> str:
        return f"Calibration({self.posterior.box.describe(self.fit.x, 6)}; {self._headline()})"

    def _repr_html_(self) -> str:
        lower, upper = np.transpose(self.posterior.interval())
        columns = [
            ("", self.fit.names),
            ("best fit", self.fit.x),
            ("mean", self.posterior.mean),
            ("std", self.posterior.std),
            ("2.5%", lower),
            ("97.5%", upper),
        ]
        lists = {"Notes": self.posterior.notes, "Warnings": self.warnings}
        return html_table(self._headline(), columns, lists)

    def _headline(self) -> str:
        state = "Converged" if self.converged else "Not converged"
        return f"{state} after {self.model_calls:,} calls of the model in {self.rounds} rounds"
