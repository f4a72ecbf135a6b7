"""A picture by which to judge a surrogate: its error as the calls grew, and its held-out values."""

from pathlib import Path

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from trom._support.arrays import Array
from trom.core.surrogate import Surrogate
from trom.errors import OptionError
from trom.problem.figures import STYLE, save_figure

_SMALLEST_ERROR = 1e-16  # a logarithmic axis cannot show 0
_MARGIN = 1.2  # keeps the first and the last point off the frame


def plot_check(path: Path, surrogate: Surrogate) -> None:
    if surrogate.history is None or surrogate.held_out is None:
        raise OptionError("this surrogate holds no record of its build to draw; build it again")
    with style.context(STYLE):
        figure = Figure(figsize=(9, 4.2), layout="constrained")
        axes = figure.subplot_mosaic(
            [["history", "values"], ["history", "values"], ["history", "differences"]]
        )
        _draw_history(axes["history"], surrogate, surrogate.history)
        _draw_held_out(axes["values"], axes["differences"], surrogate.held_out)
        save_figure(path, figure)


def _draw_history(axes: Axes, surrogate: Surrogate, history: Array) -> None:
    calls, errors = history.T
    label = "on the grid" if surrogate.sampled_on_grid else "each round (weighted)"
    axes.loglog(calls, np.maximum(errors, _SMALLEST_ERROR), "o-", label=label)
    final_error = max(surrogate.rms_error, _SMALLEST_ERROR)
    axes.plot(surrogate.model_calls, final_error, "*", markersize=11, label="result, in the box")
    if surrogate.has_tol:
        tol = max(surrogate.tol, _SMALLEST_ERROR)
        axes.axhline(tol, color="0.4", linestyle="--", linewidth=0.9, label="tol")
    axes.set(title=surrogate.method, xlabel="model calls", ylabel="relative rms error")
    first_decade = np.floor(np.log10(calls[0] / _MARGIN))
    last_decade = np.ceil(np.log10(calls[-1] * _MARGIN))
    axes.set_xlim(10**first_decade, 10**last_decade)
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(frameon=False)


def _draw_held_out(top: Axes, bottom: Axes, held_out: Array) -> None:
    model, predicted = held_out.T
    top.plot(model, predicted, ".", markersize=3)
    top.axline((model[0], model[0]), slope=1, color="0.4", linewidth=0.7)
    top.set(title="held-out values", ylabel="surrogate")
    top.tick_params(labelbottom=False)
    bottom.sharex(top)
    bottom.plot(model, predicted - model, ".", markersize=3)
    bottom.axhline(0, color="0.4", linewidth=0.7)
    bottom.set(xlabel="model", ylabel="difference")
