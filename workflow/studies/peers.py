"""Our cross against those of ttpy and teneva, all on the same stored snapshots."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trom._support.arrays import Array, Indices
from trom.core.accuracy import record_errors
from trom.core.compress import TEST_POINTS
from trom.core.grid import Grid
from trom.core.surrogate import Surrogate
from trom.models.boxes import HEAT_BOXES
from trom.tt import TensorTrain, tt_cross, tt_svd
from trom.tt.basis import FibreBasis
from trom.tt.truncation import norm
from workflow.planning.config import Peers
from workflow.studies.models import make_model
from workflow.studies.streams import stream

# The arrays of one .npz file. A train NAME is stored as its cores NAME_0, NAME_1, ...
Arrays = Mapping[str, Array]

_BOX = HEAT_BOXES[2]
_TRAINING_FIBRES = 200  # for the basis of the observations; they count among the peers' calls
_REDUCTION = 0.3  # of the tolerance, so that the basis adds little to the error
_ROUNDING = 3  # times the tolerance, so that rounding has something to drop


class _Run(NamedTuple):
    method: str
    setting: float  # a budget, a tolerance or a number of sweeps
    calls: int
    train: TensorTrain


def reduced_tensor(snapshots: Array, nodes: int, tol: float, seed: int) -> dict[str, Any]:
    """The tensor in a basis of the observations, and the trains that we make of it.

    That is what the scalar crosses get, as in the paper.
    """
    training = snapshots[stream(seed, "peers").integers(len(snapshots), size=_TRAINING_FIBRES)]
    basis = FibreBasis(training, _REDUCTION * tol)
    basis.enrich(training, float(np.linalg.norm(training, axis=1).mean()))
    reduced = snapshots @ basis.vectors
    shape = (nodes,) * _BOX.dim
    arrays = {
        "tensor": reduced.T.reshape(-1, *shape),
        "basis": basis.vectors,
        "svd_tol": tol,
        "rounding_tol": _ROUNDING * tol,
    }
    svd = tt_svd([reduced], shape, tol)
    doubled = svd + svd
    trains = {"svd": svd, "doubled": doubled, "rounded": doubled.round(_ROUNDING * tol)}
    for name, train in trains.items():
        for k, core in enumerate(train.cores):
            arrays[f"{name}_{k}"] = core
    return arrays


def check_against_ttpy(ours: Arrays, ttpy: Arrays) -> pd.DataFrame:
    """Raise unless both libraries meet each tolerance at like ranks, and cores pass unchanged.

    They spend the tolerance differently over the modes, so their ranks need not be equal.
    """
    doubled = _stored_train(ours, "doubled")

    def error(operation: str, train: TensorTrain) -> float:
        if operation == "svd":
            return norm(train.full() - ours["tensor"]) / norm(ours["tensor"])
        return (train - doubled).norm() / doubled.norm()

    rows = []
    tols = {"svd": float(ours["svd_tol"]), "rounded": float(ours["rounding_tol"]), "doubled": 1e-13}
    for operation, tol in tols.items():
        our_train = _stored_train(ours, operation)
        their_train = _stored_train(ttpy, operation)
        row: dict[str, Any] = {
            "operation": operation,
            "tol": tol,
            "error": error(operation, our_train),
            "ttpy_error": error(operation, their_train),
            "ranks": our_train.ranks,
            "ttpy_ranks": their_train.ranks,
        }
        like_ranks = np.allclose(our_train.ranks, their_train.ranks, rtol=0.1, atol=1)
        if not (row["error"] <= tol and row["ttpy_error"] <= tol and like_ranks):
            raise AssertionError(f"trom and ttpy disagree: {row}")
        rows.append(row)
    return pd.DataFrame(rows)


def held_out_sets(settings: Peers, seed: int, size: int, count: int) -> Arrays:
    """Many sets of test points, as the error at one set would rank close runs by chance."""
    streams = [stream(seed, "test points", _BOX.dim, repeat) for repeat in range(count)]
    points = np.array([_BOX.sample(size, rng) for rng in streams])
    values = make_model(f"heat2-h{settings.cells}")(points.reshape(-1, _BOX.dim))
    return {"points": points, "values": values.reshape(count, size, -1)}


def errors_by_calls(
    settings: Peers, snapshots: Array, ours: Arrays, ttpy: Arrays, tests: Arrays, order: int
) -> pd.DataFrame:
    grid = Grid(_BOX, settings.nodes)
    tol = float(ours["svd_tol"])
    runs = list(_our_runs(settings, snapshots, grid, tol))
    for run in [*_ttpy_runs(settings, ttpy), *_teneva_runs(settings, ours["tensor"])]:
        first, *rest = run.train.cores
        train = TensorTrain([ours["basis"] @ first, *rest])
        runs.append(_Run(run.method, run.setting, run.calls + _TRAINING_FIBRES, train))
    runs.append(_Run("TT-SVD", tol, grid.size, tt_svd([snapshots], grid.shape, tol)))

    rows = []
    for run in runs:
        row = {
            "method": run.method,
            "setting": run.setting,
            "calls": run.calls,
            "err_trom": _median_error(Surrogate(grid, run.train, order), tests),
            "rank": max(run.train.ranks),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _median_error(surrogate: Surrogate, tests: Arrays) -> float:
    errors = []
    for points, values in zip(tests["points"], tests["values"], strict=True):
        record_errors(surrogate, points, values)
        errors.append(surrogate.error_estimate)
    return float(np.median(errors))


def _our_runs(settings: Peers, snapshots: Array, grid: Grid, tol: float) -> Iterator[_Run]:
    """Our calls include the test points that a build takes."""

    def fibres(indices: Indices) -> Array:
        return snapshots[np.ravel_multi_index(tuple(indices.T), grid.shape)]

    for budget in settings.budgets:
        for seed in range(settings.seeds):
            cross = tt_cross(fibres, grid.shape, tol, seed=seed, max_calls=budget - TEST_POINTS)
            yield _Run("trom", budget, cross.calls + TEST_POINTS, cross.train)


def _ttpy_runs(settings: Peers, ttpy: Arrays) -> Iterator[_Run]:
    """As scripts/ttpy_side.py has stored them."""
    for method in ("multifuncrs2", "rect_cross"):
        for number, tol in enumerate(settings.ttpy_tols):
            name = f"{method}_{number}"
            calls = int(ttpy[f"{name}_calls"])
            yield _Run(f"ttpy {method}", tol, calls, _stored_train(ttpy, name))


def _teneva_runs(settings: Peers, tensor: Array) -> list[_Run]:
    """The train after each sweep, with each rank free to grow by up to 2 at a time."""
    import teneva

    sampled = np.zeros(tensor.shape[1:], bool)
    runs = []

    def entries(indices: Indices) -> Array:
        sampled[tuple(indices.T[1:])] = True  # one call gives all observations
        return tensor[tuple(indices.T)]

    def after_sweep(cores: Sequence[Array], info: dict[str, Any], options: Any) -> None:
        train = TensorTrain(core.copy() for core in cores)
        runs.append(_Run("teneva cross", info["nswp"], int(sampled.sum()), train))

    start = teneva.rand(tensor.shape, 2, seed=0)
    sweeps = settings.teneva_sweeps
    teneva.cross(entries, start, nswp=sweeps, dr_min=1, dr_max=2, cb=after_sweep, info={})
    return runs


def _stored_train(arrays: Arrays, name: str) -> TensorTrain:
    return TensorTrain(arrays[f"{name}_{k}"] for k in range(1 + _BOX.dim))
