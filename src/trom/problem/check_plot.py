"""A picture by which to judge a surrogate: its error against the calls, and its values against the model's."""

from pathlib import Path

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from trom._support.atomic import atomic_path
from trom.core.surrogate import Surrogate
from trom.errors import OptionError


def plot_check(path: Path, surrogate: Surrogate) -> None:
    if surrogate.history is None or surrogate.held_out is None:
        raise OptionError("this surrogate holds no record of its build to draw; build it again")
    (calls, errors), (model, predicted) = surrogate.history.T, surrogate.held_out.T
    with style.context("tableau-colorblind10"):
        figure = Figure(figsize=(9, 4.2), layout="constrained")
        axes = figure.subplot_mosaic("ab;ab;ac")
        progress, values, misses = axes["a"], axes["b"], axes["c"]
        label = "on the grid" if surrogate.sampled_on_grid else "each round (weighted)"
        progress.loglog(calls, np.maximum(errors, 1e-16), "o-", label=label)
        progress.plot(
            surrogate.model_calls, max(surrogate.rms_error, 1e-16), "*", markersize=11, label="result, in the box"
        )
        progress.axhline(max(surrogate.tol, 1e-16), color="0.4", linestyle="--", linewidth=0.9, label="tol")
        progress.set(title=surrogate.method, xlabel="model calls", ylabel="relative rms error")
        progress.set_xlim(10 ** np.floor(np.log10(calls[0] / 1.2)), 10 ** np.ceil(np.log10(1.2 * calls[-1])))
        progress.xaxis.set_minor_formatter(NullFormatter())
        progress.legend(frameon=False)

        values.plot(model, predicted, ".", markersize=3)
        values.axline((model[0], model[0]), slope=1, color="0.4", linewidth=0.7)
        values.set(title="held-out values", ylabel="surrogate")
        values.tick_params(labelbottom=False)
        misses.sharex(values)
        misses.plot(model, predicted - model, ".", markersize=3)
        misses.axhline(0, color="0.4", linewidth=0.7)
        misses.set(xlabel="model", ylabel="difference")
        with atomic_path(path) as partial:
            figure.savefig(partial, dpi=150)
