"""Our cross against those of ttpy and teneva, all on the same stored snapshots."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

import trom
from trom._support.arrays import Array, Indices
from trom.api.on_grid import TEST_POINTS
from trom.core.accuracy import record_errors
from trom.models.boxes import HEAT_BOXES
from trom.tt import TensorTrain, tt_cross, tt_svd
from trom.tt.basis import FibreBasis
from trom.tt.truncation import norm
from workflow.planning.config import Peers
from workflow.studies.streams import stream

_TRAINING_FIBRES = 200
_REDUCTION = 0.3  # of the tolerance
_ROUNDING = 3  # times the tolerance, so that rounding has something to drop


def reduced_tensor(snapshots: Array, nodes: int, tol: float, seed: int) -> dict[str, Any]:
    """What the scalar crosses get, as in the paper: the tensor in a basis of the observations. And our trains of it."""
    training = snapshots[stream(seed, "peers").integers(len(snapshots), size=_TRAINING_FIBRES)]
    basis = FibreBasis(training, _REDUCTION * tol)
    basis.enrich(training, float(np.linalg.norm(training, axis=1).mean()))
    reduced, shape = snapshots @ basis.vectors, (nodes,) * 6
    train = tt_svd([reduced], shape, tol)
    trains = {"svd": train, "doubled": train + train, "rounded": (train + train).round(_ROUNDING * tol)}
    cores = {f"{name}_{k}": core for name, train in trains.items() for k, core in enumerate(train.cores)}
    return {"tensor": reduced.T.reshape(-1, *shape), "basis": basis.vectors, "tols": [tol, _ROUNDING * tol], **cores}


def check_against_ttpy(ours: Mapping[str, Array], theirs: Mapping[str, Array]) -> pd.DataFrame:
    """Raises unless both libraries meet each tolerance at like ranks, and cores come back from ttpy unchanged.

    They spend the tolerance differently over the modes, so their ranks need not be equal.
    """
    doubled, rows = _train(ours, "doubled"), []
    cases = ("svd", ours["tols"][0]), ("rounded", ours["tols"][1]), ("doubled", 1e-13)
    for name, tol in cases:
        mine, other = _train(ours, name), _train(theirs, name)
        if name == "svd":
            errors = [norm(train.full() - ours["tensor"]) / norm(ours["tensor"]) for train in (mine, other)]
        else:
            errors = [(train - doubled).norm() / doubled.norm() for train in (mine, other)]
        ranks = {"ranks": mine.ranks, "ttpy_ranks": other.ranks}
        rows.append({"operation": name, "tol": tol, "error": errors[0], "ttpy_error": errors[1], **ranks})
        if not (max(errors) <= tol and np.allclose(mine.ranks, other.ranks, rtol=0.1, atol=1)):
            raise AssertionError(f"trom and ttpy disagree: {rows[-1]}")
    return pd.DataFrame(rows)


def errors_by_calls(
    settings: Peers,
    snapshots: Array,
    ours: Mapping[str, Array],
    ttpy: Mapping[str, Array],
    tests: Mapping[str, Array],
    order: int,
) -> pd.DataFrame:
    grid, tol = trom.Grid(HEAT_BOXES[2], settings.nodes), float(ours["tols"][0])

    def row(method: str, setting: float, calls: int, train: TensorTrain) -> dict[str, Any]:
        first, *rest = train.cores
        surrogate = trom.Surrogate(
            grid, TensorTrain([first if first.shape[1] == snapshots.shape[1] else ours["basis"] @ first, *rest]), order
        )
        errors = []
        for points, values in zip(tests["points"], tests["values"], strict=True):
            record_errors(surrogate, points, values)
            errors.append(surrogate.error_estimate)
        return {
            "method": method,
            "setting": setting,
            "calls": calls,
            "err_trom": np.median(errors),
            "rank": max(train.ranks),
        }

    def fibres(indices: Indices) -> Array:
        return snapshots[np.ravel_multi_index(tuple(indices.T), grid.shape)]

    rows = []
    for budget in settings.budgets:
        for seed in range(settings.seeds):
            cross = tt_cross(fibres, grid.shape, tol, seed=seed, max_calls=budget - TEST_POINTS)
            rows.append(row("trom", budget, cross.calls + TEST_POINTS, cross.train))
    for method in ("multifuncrs2", "rect_cross"):
        for number, setting in enumerate(settings.ttpy_tols):
            name = f"{method}_{number}"
            rows.append(
                row(f"ttpy {method}", setting, int(ttpy[f"{name}_calls"]) + _TRAINING_FIBRES, _train(ttpy, name))
            )
    rows += [row("teneva cross", *run) for run in _teneva_sweeps(ours["tensor"], settings.teneva_sweeps)]
    return pd.DataFrame([*rows, row("TT-SVD", tol, grid.size, tt_svd([snapshots], grid.shape, tol))])


def _teneva_sweeps(tensor: Array, sweeps: int) -> Iterator[tuple[int, int, TensorTrain]]:
    """The train after each sweep, with each rank free to grow by up to 2 at a time."""
    import teneva

    seen, found = np.zeros(tensor.shape[1:], bool), []

    def entries(indices: Indices) -> Array:
        seen[tuple(indices.T[1:])] = True
        return tensor[tuple(indices.T)]

    def keep(cores: Sequence[Array], info: dict[str, Any], options: Any) -> None:
        found.append((info["nswp"], int(seen.sum()) + _TRAINING_FIBRES, TensorTrain(core.copy() for core in cores)))

    teneva.cross(entries, teneva.rand(tensor.shape, 2, seed=0), nswp=sweeps, dr_min=1, dr_max=2, cb=keep, info={})
    yield from found


def _train(arrays: Mapping[str, Array], name: str) -> TensorTrain:
    return TensorTrain(arrays[f"{name}_{k}"] for k in range(7))
