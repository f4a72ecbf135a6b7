"""The error between the levels of a parameter, where many samples share few of its values.

Leaving out one sample then tests nothing along that axis, since others at its level predict it.
So whole levels are held out: next to each gap, as far as the points in the gap are from a level.
"""

import numpy as np

from trom._support.arrays import Array
from trom.adaptive.regression.kernel import Kernel
from trom.adaptive.regression.process import Process

# Random samples leave a random point in a gap of 2 mean spacings, on average.
_UNEVEN_SPACINGS = 3
_WIDE_SPACINGS = 1.5  # a narrower gap is tested well enough by leaving out one sample
_MOST_GAPS = 12  # on one axis; each takes a regression


def gap_errors(
    kernel: Kernel, unit: Array, values: Array, basis: Array, probes: Array, axis: int
) -> Array:
    """(N_obs,): the rms error over the `probes` that gaps along this axis cause; 0 without any.

    The (B, D) samples `unit` have the centred (B, r) `values` in the (N_obs, r) `basis`.
    """
    column = unit[:, axis]
    levels = np.unique(column)
    widths = np.diff(np.hstack([0, levels, 1]))
    gap_of_probe = np.searchsorted(levels, probes[:, axis])
    shares = np.bincount(gap_of_probe, minlength=len(widths)) / len(probes)
    spacings = widths * len(unit)
    wide = np.flatnonzero((spacings > _WIDE_SPACINGS) & (shares > 0))
    squares = np.zeros(len(basis))
    if shares @ spacings < _UNEVEN_SPACINGS:
        return squares

    tested = wide[np.argsort(-widths[wide], kind="stable")[:_MOST_GAPS]]
    for gap in tested:
        borders = levels[max(gap - 1, 0) : gap + 1]
        inside = probes[gap_of_probe == gap, axis]
        reach = np.abs(inside[:, None] - borders).min(axis=1).max()
        # Without an outermost level the test would extrapolate, which is far harder.
        inner_border = borders[np.abs(borders - np.median(levels)).argmin()]
        held_out = np.abs(column - inner_border) <= reach
        residuals = values[held_out]
        if not held_out.all():
            process = Process(kernel, unit[~held_out], values[~held_out])
            residuals = residuals - process(unit[held_out])
        squares += shares[gap] * ((residuals @ basis.T) ** 2).mean(axis=0)
    return np.sqrt(squares * shares[wide].sum() / shares[tested].sum())
