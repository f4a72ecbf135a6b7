"""What `sample` returns."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom._support.checks import check_share
from trom.core.box import Box
from trom.errors import OptionError
from trom.fitting.observations import Table
from trom.posterior.density import Density
from trom.results.fit import finite_or_none
from trom.results.wording import bullets, in_sections

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CURVES, _CURVE_NUMBERS = 400, 1 << 22  # kept for the predictive band


class Prediction(NamedTuple):
    """Some draws in the units of the data. What is missing in `y` has no `noise`."""

    table: Table
    y: Array  # (N_obs,)
    curves: Array  # (S, N_obs): the surrogate's outputs
    noise: Array  # (S, N_obs): a draw of the noise for each
    levels: dict[str, float]  # the posterior mean of each noise level that was not stated


@dataclass(eq=False, repr=False)
class Posterior:
    """`draws` is (chains, draws, D). `print(posterior)` gives a table.

    `ess` and `rhat` are (D,): the bulk effective sample size and rank-normalised split R-hat, NaN for a fixed
    parameter. After `refine`, `agreement` is the effective share of the draws under the true model's posterior.
    """

    box: Box
    draws: Array
    ess: Array
    rhat: Array
    warnings: list[str]
    notes: list[str]
    model_calls: int
    agreement: float | None
    _prediction: Prediction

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
        """The posterior mean of each noise level that was not stated; under "all" if there is one for all."""
        return dict(self._prediction.levels)

    def interval(self, level: float = 0.95) -> Array:
        """(D, 2): the central intervals that hold this share of the draws."""
        tail = (1 - check_share(level, "level")) / 2
        return np.quantile(self.draws, [tail, 1 - tail], axis=(0, 1)).T

    def to_frame(self) -> Any:
        """One row for each draw, indexed by chain and draw."""
        pd = import_module("pandas")  # optional, and slow to import
        index = pd.MultiIndex.from_product([range(size) for size in self.draws.shape[:2]], names=["chain", "draw"])
        return pd.DataFrame(self.draws.reshape(len(index), -1), index, list(self.names))

    def to_arviz(self) -> Any:
        """The free parameters' draws, for ArviZ."""
        try:
            import arviz
        except ImportError as error:
            raise OptionError("this needs ArviZ; run pip install arviz") from error
        groups: Any = {
            "posterior": {self.names[axis]: self.draws[..., axis] for axis in np.flatnonzero(~self.box.fixed)}
        }
        return arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)

    def plot_corner(self) -> "Figure":
        """Each free parameter's distribution, and each pair's."""
        from trom.posterior.pictures import corner_plot

        return corner_plot(self.box, self.draws)

    def plot_predictive(self, level: float = 0.95) -> "Figure":
        """The data, with bands that hold this share of the model's curves and of new measurements."""
        from trom.posterior.pictures import predictive_plot

        return predictive_plot(self._prediction, check_share(level, "level"))

    def as_dict(self) -> dict[str, Any]:
        """The summary as plain values for JSON, with None where a number is not finite."""
        numbers = {"mean": self.mean, "std": self.std, "interval": self.interval(), "ess": self.ess, "rhat": self.rhat}
        plain = ("noise_levels", "model_calls", "agreement", "warnings", "notes")
        return {
            "names": list(self.names),
            "chains": self.draws.shape[0],
            "draws": self.draws.shape[1],
            **{name: finite_or_none(values) for name, values in numbers.items()},
            **{name: getattr(self, name) for name in plain},
        }

    def __str__(self) -> str:
        width = max(map(len, self.names))
        lines = [" " * width + "".join(f"{word:>13}" for word in ("mean", "std", "2.5%", "97.5%")) + "     ESS   R-hat"]
        for axis, row in enumerate(np.column_stack([self.mean, self.std, self.interval()])):
            numbers = "".join(f"{value:>13.{digits}g}" for value, digits in zip(row, (6, 3, 6, 6), strict=True))
            checks = f"{self.ess[axis]:>8.0f}{self.rhat[axis]:>8.3f}"
            lines.append(
                f"{self.names[axis]:<{width}}{numbers[:13] + '  (fixed)' if self.box.fixed[axis] else numbers + checks}"
            )
        if self.noise_levels:
            lines.append("noise: " + ", ".join(f"{level:.4g} ({name})" for name, level in self.noise_levels.items()))
        if self.agreement is not None:
            lines.append(
                f"after {self.model_calls:,} calls of the true model, the draws agree with it to {self.agreement:.1%}"
            )
        title = f"Posterior, from {self.draws.shape[0]} chains of {self.draws.shape[1]:,} draws"
        return in_sections({"Notes": bullets(self.notes), title: lines, "Warnings": bullets(self.warnings)})

    def __repr__(self) -> str:
        return f"Posterior(mean {self.box.describe(self.mean, 6)}, draws of shape {self.draws.shape})"


def prediction_of(density: Density, draws: Array, rng: np.random.Generator) -> Prediction:
    """Given a draw, an unknown variance is the sum of squares over a chi-square number."""
    (values, whitener, _), model = density.observations, density.setup.noise
    weights, points = density.observations.all_weights()[0], draws.reshape(-1, draws.shape[-1])
    count = min(_CURVES, max(40, _CURVE_NUMBERS // len(weights)))
    curves, seen = density.surrogate(points[:: max(1, len(points) // count)]), weights > 0
    spreads, levels = np.full(curves.shape, np.sqrt(density.variance)), {}
    if density.target.logarithmic:
        squares = density.observations.residuals(curves) ** 2
        for group, name in enumerate(model.group_names or ["all"]):
            if (members := seen & (model.groups == group) if model.group_names else seen).any():
                drawn = np.sqrt(squares[:, members].sum(axis=1) / rng.chisquare(members.sum(), len(curves)))
                spreads[:, members], levels[name] = drawn[:, None], float(drawn.mean())
    whitened = np.vstack([values, spreads * rng.standard_normal(curves.shape) / np.where(seen, weights, 1)])[:, seen]
    plain = np.full((len(whitened), len(weights)), np.nan)
    if whitener is not None and whitener.ndim == 2:
        plain[:, seen] = np.linalg.solve(whitener[np.ix_(seen, seen)], whitened.T).T
    else:
        plain[:, seen] = whitened / (1 if whitener is None else whitener[seen])
    return Prediction(density.setup.table(), plain[0], curves, plain[1:], levels)
