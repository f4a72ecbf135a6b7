"""Figure 5: how the surrogate's minimiser approaches the model's as grid and tolerance are refined.

The paper's stopping rules end before these distances are resolved, so the fits are `trom.invert`'s.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trom import invert, invert_many
from trom._support.arrays import Array
from trom.core.error_bound import max_fibre_norm
from trom.core.grid import Grid
from trom.core.surrogate import Surrogate
from trom.models.boxes import HEAT_BOXES
from trom.tt.svd import tt_svd
from trom.tt.train import TensorTrain
from workflow.planning.config import Convergence

_ORDERS = (2, 3)
_BISECTIONS = 6  # they narrow a range of 90 times to one of 7%


class _Point(NamedTuple):
    """One point of the figure, on a given grid."""

    panel: str
    order: int
    tol: float


class _Compression(NamedTuple):
    train: TensorTrain
    max_fibre_error: float


def model_minimisers(model: Any, data: Array, lam: float, reference: Sequence[float]) -> Array:
    return np.array([invert(model, y, lam, reference, start=reference).x for y in data])


def errors_on_grid(
    settings: Convergence, nodes: int, chunks: Sequence[str], data: Array, minimisers: Array
) -> pd.DataFrame:
    """This grid's points in the panels (a) compression, (b) spacing and (c) both."""
    grid = Grid(HEAT_BOXES[1], nodes)

    @cache
    def compress(tol: float) -> _Compression:
        train = tt_svd(map(Path, chunks), grid.shape, tol)
        return _Compression(train, _max_fibre_error(train, chunks))

    rows = []
    reference = settings.reference
    for point in _points(settings, nodes, lambda tol: compress(tol).max_fibre_error):
        compression = compress(point.tol)
        surrogate = Surrogate(grid, compression.train, point.order)
        fits = invert_many(surrogate, data, settings.lam, reference, start=reference, starts=1)
        row = {
            "panel": point.panel,
            "p": point.order,
            "h": 1 / settings.cells,
            "N": nodes,
            "runs": len(data),
            "tol": point.tol,
            "spacing": max(axis[1] - axis[0] for axis in grid.axes),
            "compression": compression.max_fibre_error,
            "error": np.linalg.norm(fits.x - minimisers, axis=1).max(),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _points(
    settings: Convergence, nodes: int, max_fibre_error: Callable[[float], float]
) -> Iterator[_Point]:
    for order in _ORDERS:
        yield _Point("b", order, settings.tight_tol)
    if nodes == max(settings.nodes):
        for order in _ORDERS:
            for tol in [*settings.tols, settings.tight_tol]:
                yield _Point("a", order, tol)
    if nodes <= settings.coupled_up_to:
        for order in _ORDERS:
            yield _Point("c", order, tolerance_for((0.1 / nodes) ** order, max_fibre_error))


def tolerance_for(target: float, max_fibre_error: Callable[[float], float]) -> float:
    """The Frobenius tolerance whose max-fibre error is nearest to `target`, by bisection.

    TT-SVD takes only the former, and panel (c) prescribes the latter. It moves in jumps with the
    ranks, so the best tolerance that was tried need not be the last.
    """
    # The largest error of a fibre is mostly some times the typical one, which a tolerance bounds.
    lower = target / 30
    upper = min(3 * target, 0.5)
    log_ratios = {}
    for _ in range(_BISECTIONS):
        tol = math.sqrt(lower * upper)
        ratio = max(max_fibre_error(tol) / target, 1e-16)  # an exact train has no logarithm
        log_ratios[tol] = abs(math.log(ratio))
        if ratio < 1:
            lower = tol
        else:
            upper = tol
    return min(log_ratios, key=lambda tol: log_ratios[tol])


def _max_fibre_error(train: TensorTrain, chunks: Sequence[str]) -> float:
    """The paper's epsilon_TT,*: the largest error of a fibre over the largest fibre."""
    basis = train.cores[0][0]
    rank = basis.shape[1]
    reduced_train = TensorTrain([np.eye(rank)[None], *train.cores[1:]])
    coefficients = reduced_train.full().reshape(rank, -1)
    largest_error = 0.0
    largest_fibre = 0.0
    start = 0
    for chunk in chunks:
        fibres = np.load(chunk).T
        stop = start + fibres.shape[1]
        errors = fibres - basis @ coefficients[:, start:stop]
        largest_error = max(largest_error, max_fibre_norm(errors))
        largest_fibre = max(largest_fibre, max_fibre_norm(fibres))
        start = stop
    return largest_error / largest_fibre
