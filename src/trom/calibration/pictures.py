"""A picture of where the calls went."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from trom._support.printable import one_line
from trom.calibration.result import History
from trom.posterior.result import Posterior

_COLUMNS = 3


def calls_plot(posterior: Posterior, history: History) -> Figure:
    """By round: each call's distance from the best fit, and each free parameter's value."""
    box = posterior.box
    free = np.flatnonzero(~box.fixed)
    rows = math.ceil((len(free) + 1) / _COLUMNS)
    columns = math.ceil((len(free) + 1) / rows)
    figure = Figure(figsize=(3.6 * columns, 2.7 * rows + 0.4), layout="constrained")
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(len(free) + 1)]
    ran = np.isfinite(history.energies)

    panels[0].plot(history.rounds[ran], history.energies[ran], ".", alpha=0.6)
    panels[0].set_yscale("symlog", linthresh=1)
    panels[0].set_ylim(bottom=-0.2)
    panels[0].set_ylabel("log-posterior below the best")
    for panel, axis in zip(panels[1:], free, strict=True):
        values = history.points[:, axis]
        band = posterior.interval()[axis]
        panel.axhspan(*band, color="C1", alpha=0.4, label="95% of the posterior")
        panel.plot(history.rounds[ran], values[ran], ".", alpha=0.6, label="call")
        if not ran.all():
            panel.plot(history.rounds[~ran], values[~ran], "x", color="C3", label="failed call")
        panel.set_yscale("log" if box.log[axis] else "linear")
        panel.set_ylabel(one_line(box.names[axis]), parse_math=False)
    for panel in panels:
        panel.set_xlabel("round")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(*panels[1].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
