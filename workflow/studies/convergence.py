"""Figure 5: how the surrogate's minimiser approaches the model's as the grid and the tolerance are refined."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import trom
from trom._support.arrays import Array
from trom.models.boxes import HEAT_BOXES
from trom.tt import TensorTrain, tt_svd
from workflow.planning.config import Convergence

_ORDERS = (2, 3)
_BISECTIONS = 6


def model_minimisers(model: Any, data: Array, lam: float, reference: Sequence[float]) -> Array:
    """With the default stopping rules: the paper's stop before the distances measured here are resolved."""
    return np.array([trom.invert(model, y, lam, reference, reference).x for y in data])


def errors_on_grid(
    settings: Convergence, nodes: int, chunks: Sequence[str], data: Array, minimisers: Array
) -> pd.DataFrame:
    """This grid's points in the panels (a) compression, (b) spacing and (c) both."""
    grid = trom.Grid(HEAT_BOXES[1], nodes)

    @cache
    def compressed(tol: float) -> tuple[TensorTrain, float]:
        train = tt_svd(map(Path, chunks), grid.shape, tol)
        return train, _max_fibre_error(train, chunks)

    cases = [("b", order, settings.tight_tol) for order in _ORDERS]
    if nodes == max(settings.nodes):
        cases += [("a", order, tol) for order in _ORDERS for tol in [*settings.tols, settings.tight_tol]]
    if nodes <= settings.coupled_up_to:
        cases += [
            ("c", order, tolerance_for((0.1 / nodes) ** order, lambda tol: compressed(tol)[1])) for order in _ORDERS
        ]

    rows = []
    for panel, order, tol in cases:
        train, compression = compressed(tol)
        found = trom.invert_many(
            trom.Surrogate(grid, train, order), data, settings.lam, settings.reference, settings.reference, starts=1
        ).x
        rows.append({
            "panel": panel, "p": order, "h": 1 / settings.cells, "N": nodes, "runs": len(data), "tol": tol,
            "spacing": max(axis[1] - axis[0] for axis in grid.axes), "compression": compression,
            "error": np.linalg.norm(found - minimisers, axis=1).max(),
        })  # fmt: skip
    return pd.DataFrame(rows)


def tolerance_for(target: float, max_fibre_error: Callable[[float], float]) -> float:
    """The Frobenius tolerance whose max-fibre error is nearest to `target`, of those that a bisection tries.

    TT-SVD takes only the former, and panel (c) prescribes the latter, which moves in jumps with the ranks.
    """
    low, high, tried = target / 30, min(3 * target, 0.5), {}
    for _ in range(_BISECTIONS):
        tol = math.sqrt(low * high)
        tried[tol] = max(max_fibre_error(tol) / target, 1e-16)
        low, high = (tol, high) if tried[tol] < 1 else (low, tol)
    return min(tried, key=lambda tol: abs(math.log(tried[tol])))


def _max_fibre_error(train: TensorTrain, chunks: Sequence[str]) -> float:
    """The paper's epsilon_TT,*: the largest error of a fibre over the largest fibre."""
    basis, *cores = train.cores
    reduced = TensorTrain([np.eye(basis.shape[2])[None], *cores]).full().reshape(basis.shape[2], -1)
    start, missed, largest = 0, 0.0, 0.0
    for snapshots in (np.load(chunk).T for chunk in chunks):
        stop = start + snapshots.shape[1]
        missed = max(missed, trom.max_fibre_norm(snapshots - basis[0] @ reduced[:, start:stop]))
        start, largest = stop, max(largest, trom.max_fibre_norm(snapshots))
    return missed / largest
