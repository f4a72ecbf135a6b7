"""What `sample` returns."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from trom._support.arrays import Array
from trom._support.checks import check_count, check_share
from trom._support.limits import require_memory
from trom._support.notebook import html_table
from trom._support.optional import optional_module
from trom.core.box import Box
from trom.errors import OptionError
from trom.fitting.likelihood import Likelihood
from trom.posterior.export import to_arviz
from trom.posterior.prediction import Prediction
from trom.results.fit import finite_or_none
from trom.results.prediction import Band, Quantity
from trom.results.wording import bullets, in_sections

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(eq=False, repr=False)
class Posterior:
    """`draws` is (chains, draws, D). `print(posterior)` gives a table.

    `ess` and `rhat` are (D,): the bulk effective sample size and rank-normalised split R-hat, NaN
    for a fixed parameter. After `refine`, `agreement` compares the draws with the true model's
    posterior, and is 1 if they follow it exactly. `prediction` and `likelihood` serve the library.
    """

    box: Box
    draws: Array
    ess: Array
    rhat: Array
    warnings: list[str]
    notes: list[str]
    model_calls: int
    agreement: float | None
    prediction: Prediction
    likelihood: Likelihood

    @property
    def names(self) -> tuple[str, ...]:
        return self.box.names

    @property
    def mean(self) -> Array:
        return np.where(self.box.fixed, self.box.lower, self.draws.mean(axis=(0, 1)))

    @property
    def std(self) -> Array:
        return np.where(self.box.fixed, 0.0, self.draws.std(axis=(0, 1), ddof=1))

    @property
    def noise_levels(self) -> dict[str, float]:
        """The posterior mean of each noise level that was not stated. A common one is "all"."""
        return dict(self.prediction.levels)

    def interval(self, level: float = 0.95) -> Array:
        """(D, 2): the central intervals that hold this share of the draws."""
        tail = (1 - check_share(level, "level")) / 2
        return np.quantile(self.draws, [tail, 1 - tail], axis=(0, 1)).T

    def predict(
        self,
        function: Callable[[Array], Any] | None = None,
        level: float = 0.95,
        *,
        draws: int = 4000,
        vectorized: bool | None = None,
    ) -> Band:
        """(median, lower, upper) of a function of the parameters, by default the model's outputs.

        The band holds this share of each entry's values at up to so many `draws`.
        """
        tail = (1 - check_share(level, "level")) / 2
        points = self.draws.reshape(-1, self.box.dim)
        count = min(check_count(draws, "draws", least=2), len(points))
        points = points[np.arange(count) * len(points) // count]

        def quantiles(evaluate: Callable[[Array], Array]) -> Band:
            first = evaluate(points[:1])
            size = 3 * count * first.nbytes  # with the copies that are stacked and sorted
            require_memory(size, f"a band from {count:,} draws", "pass fewer draws")
            values = np.vstack([first, evaluate(points[1:])])
            return Band._make(np.quantile(values, [0.5, tail, 1 - tail], axis=0))

        if function is not None:
            quantity = Quantity(function, self.box, vectorized)
            band = quantity.shaped(quantiles(quantity))
        elif vectorized is not None:
            raise OptionError("vectorized concerns the function to predict; give one")
        else:
            band = quantiles(self.prediction.model)
        if self.warnings:
            doubts = " ".join(self.warnings)
            warnings.warn(f"the band is only as good as the posterior. {doubts}", stacklevel=2)
        return band

    def to_frame(self) -> Any:
        """One row for each draw, indexed by chain and draw."""
        pandas = optional_module("pandas", "to_frame")
        chains, draws, _ = self.draws.shape
        index = pandas.MultiIndex.from_product(
            [range(chains), range(draws)], names=["chain", "draw"]
        )
        return pandas.DataFrame(self.draws.reshape(len(index), -1), index, list(self.names))

    def to_arviz(self, log_likelihood: bool | None = None) -> Any:
        """The free parameters' draws, the data, and the log-likelihood of each value at each draw.

        `arviz.loo` needs the last. By default it is left out, with a warning, if it exceeds 1 GB.
        """
        model = self.prediction.model
        return to_arviz(self.box, self.draws, model, self.likelihood, log_likelihood)

    def plot_corner(self) -> "Figure":
        """Each free parameter's distribution, and each pair's."""
        from trom.posterior.pictures import corner_plot

        return corner_plot(self.box, self.draws)

    def plot_predictive(self, level: float = 0.95) -> "Figure":
        """The data, with bands that hold this share of the model's curves and of new data."""
        from trom.posterior.pictures import predictive_plot

        return predictive_plot(self.prediction, check_share(level, "level"))

    def as_dict(self) -> dict[str, Any]:
        """The summary as plain values for JSON, with None where a number is not finite."""
        numbers = {
            "mean": self.mean,
            "std": self.std,
            "interval": self.interval(),
            "ess": self.ess,
            "rhat": self.rhat,
        }
        plain = ("noise_levels", "model_calls", "agreement", "warnings", "notes")
        return {
            "names": list(self.names),
            "chains": self.draws.shape[0],
            "draws": self.draws.shape[1],
            **{name: finite_or_none(values) for name, values in numbers.items()},
            **{name: getattr(self, name) for name in plain},
        }

    def __str__(self) -> str:
        lines = self._parameter_lines()
        if self.noise_levels:
            levels = [f"{level:.4g} ({name})" for name, level in self.noise_levels.items()]
            lines.append(f"noise: {', '.join(levels)}")
        if self.agreement is not None:
            lines.append(
                f"after {self.model_calls:,} calls of the true model, the draws agree with it to "
                f"{self.agreement:.1%}"
            )
        chains, draws, _ = self.draws.shape
        sections = {
            "Notes": bullets(self.notes),
            f"Posterior, from {chains} chains of {draws:,} draws": lines,
            "Warnings": bullets(self.warnings),
        }
        return in_sections(sections)

    def _parameter_lines(self) -> list[str]:
        width = max(map(len, self.names))
        heading = "".join(f"{word:>13}" for word in ("mean", "std", "2.5%", "97.5%"))
        lines = [f"{'':<{width}}{heading}     ESS   R-hat"]
        rows = zip(self.names, self.mean, self.std, self.interval(), strict=True)
        for axis, (name, mean, std, (lower, upper)) in enumerate(rows):
            line = f"{name:<{width}}{mean:>13.6g}"
            if self.box.fixed[axis]:
                line += "  (fixed)"
            else:
                line += f"{std:>13.3g}{lower:>13.6g}{upper:>13.6g}"
                line += f"{self.ess[axis]:>8.0f}{self.rhat[axis]:>8.3f}"
            lines.append(line)
        return lines

    def _repr_html_(self) -> str:
        chains, draws, _ = self.draws.shape
        lower, upper = self.interval().T
        columns = [
            ("", self.names),
            ("mean", self.mean),
            ("std", self.std),
            ("2.5%", lower),
            ("97.5%", upper),
            ("ESS", self.ess.round()),
            ("R-hat", self.rhat.round(3)),
        ]
        caption = f"Posterior, from {chains} chains of {draws:,} draws"
        return html_table(caption, columns, {"Warnings": self.warnings, "Notes": self.notes})

    def __repr__(self) -> str:
        mean = self.box.describe(self.mean, 6)
        return f"Posterior(mean {mean}, draws of shape {self.draws.shape})"
