"""The surrogate: a tensor train on a grid, interpolated in between."""

import math
import os
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trom._support.archive import read_archive, write_archive
from trom._support.arrays import Array, Mask, real_array
from trom._support.checks import check_count
from trom._support.frames import in_order
from trom.core.box import Box
from trom.core.failed_region import FailedRegion
from trom.core.grid import Grid
from trom.core.interpolation import core_table, interpolate_many
from trom.core.output_form import OutputForm
from trom.errors import DamagedFileError, ShapeError
from trom.tt.train import TensorTrain

_KIND, _VERSION = "trom surrogate", 2
_RECORDED = (
    "method",
    "tol",
    "model_calls",
    "grid_error",
    "rms_error",
    "error_estimate",
    "rms_norm",
    "max_norm",
    "metadata",
)
_ARRAYS = ("observation_errors", "history", "held_out")
_MAX_ORDER = 100


def check_order(order: int) -> None:
    check_count(order, "order", most=_MAX_ORDER)


@dataclass(eq=False, repr=False)
class Surrogate:
    """A model's map from parameters to observations. `trom.build` and `trom.load` make one.

    `order` is the number of nodes in each Lagrange stencil, or all of an axis that has fewer. The errors are
    relative, and NaN where not measured:

    - `grid_error`: Frobenius error on the grid. Exact for TT-SVD; from held-out grid points for the cross.
      A default build, which samples no even grid, has none.
    - `rms_error`: the same at held-out points off the grid, so with interpolation.
    - `error_estimate`: the largest error there over the largest observation vector, the paper's err_trom.
    - `weighted_error`: as `rms_error`, with more weight on observations that vary little. A default build aims by it.

    `rms_norm` and `max_norm` are the sizes of the observation vector that the middle two are divided by.
    `observation_errors` is the absolute rms error of each observation, (N_obs,). `history` has a row (calls, error)
    for each round of the build, and `held_out` a row (model, surrogate) for some held-out values. `failed_region` is
    where the model gave no result. Each is None where unknown.
    """

    grid: Grid
    tensor: TensorTrain
    order: int = 3
    method: str = "given"
    tol: float = np.nan
    model_calls: int = 0
    grid_error: float = np.nan
    rms_error: float = np.nan
    error_estimate: float = np.nan
    rms_norm: float = np.nan
    max_norm: float = np.nan
    metadata: dict[str, Any] | None = None  # anything that JSON can hold; it is saved along
    observation_errors: Array | None = None
    output_form: OutputForm | None = None
    failed_region: FailedRegion | None = None
    history: Array | None = None
    held_out: Array | None = None
    weighted_error: float = np.nan

    def __post_init__(self) -> None:
        check_order(self.order)
        if self.tensor.shape[1:] != self.grid.shape:
            raise ShapeError(f"a train of shape {self.tensor.shape} does not fit the grid {self.grid.shape}")
        first, second, *rest = self.tensor.cores
        if np.abs(first).max() > 2 or np.abs(first[0].T @ first[0] - np.eye(len(second))).max() > 1e-12:
            q, r = np.linalg.qr(first[0])
            self.tensor = TensorTrain([q[None], np.tensordot(r, second, 1), *rest])
        self.box = self.grid.box
        self.basis: Array = self.tensor.cores[0][0]  # the paper's G_1, orthonormal
        self.cores = self.tensor.cores[1:]
        self.table = core_table(self.cores, self.order)

    @property
    def ranks(self) -> tuple[int, ...]:
        return self.tensor.ranks

    @property
    def sampled_on_grid(self) -> bool:
        """Whether the grid is the user's. Otherwise it is merely fine enough to hold what the build found."""
        return math.isnan(self.weighted_error)

    @property
    def tol_met(self) -> bool:
        """Whether the error that `tol` is about, `rms_error` or on a named grid `grid_error`, is within it."""
        error, rounding = (self.grid_error, 1e-14) if self.sampled_on_grid else (self.rms_error, 1e-12)
        return bool(error <= max(self.tol, rounding))

    def __call__(self, alpha: ArrayLike) -> Array:
        """(D,) -> (N_obs,), and (B, D) -> (B, N_obs)."""
        points = self._checked(alpha)
        reduced = interpolate_many(self.table, self.box.to_unit(np.atleast_2d(points)), False)
        return (reduced[:, 0] @ self.basis.T).reshape(*points.shape[:-1], len(self.basis))

    def jacobian(self, alpha: ArrayLike) -> Array:
        """(D,) -> (N_obs, D), and (B, D) -> (B, N_obs, D). On a node it is that of a neighbouring cell."""
        points = self._checked(alpha)
        batch = np.atleast_2d(points)
        slopes = interpolate_many(self.table, self.box.to_unit(batch), True)[:, 1:]
        jacobians = self.basis @ slopes.transpose(0, 2, 1) / self.box.stretch(batch)[:, None]
        return jacobians.reshape(*points.shape[:-1], len(self.basis), self.box.dim)

    @property
    def failed_points(self) -> Array:
        """(F, D): where the model failed in a build with `failures="skip"`."""
        return self.box.from_unit(self.failed_region.centres) if self.failed_region else np.empty((0, self.box.dim))

    def near_failures(self, points: ArrayLike) -> Mask:
        """(..., D) -> (...): whether a point lies among failed samples, where the surrogate only extrapolates."""
        array = real_array(in_order(points, self.box.names, "points"), "points")
        near = np.zeros(array.shape[:-1], bool)
        if self.failed_region:
            finite = np.isfinite(array).all(axis=-1)
            near[finite] = self.failed_region.holds(self.box.to_unit(array[finite]))
        return near

    def _checked(self, alpha: ArrayLike) -> Array:
        points = real_array(in_order(alpha, self.box.names, "alpha"), "alpha")
        return self.box.check_one(points, "alpha") if points.ndim == 1 else self.box.check(points, "alpha")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one .npz file, atomically and without pickle. docs/surrogates.md has the format."""
        header = {"box": self.box.bounds(), "common_units": self.box.common_units, "order": int(self.order)}
        header |= {name: getattr(self, name) for name in (*_RECORDED, "output_form", "weighted_error")}
        arrays = {f"core_{number}": core for number, core in enumerate(self.tensor.cores)}
        arrays |= {name: getattr(self, name) for name in _ARRAYS if getattr(self, name) is not None}
        if self.failed_region:
            arrays["failed_centres"], arrays["failed_radii"] = self.failed_region
        write_archive(path, _KIND, _VERSION, header, arrays)

    def __reduce__(self) -> tuple[Any, ...]:
        # The table holds addresses, so a copy must make its own.
        return Surrogate, tuple(getattr(self, field.name) for field in fields(self))

    def __repr__(self) -> str:
        return (
            f"Surrogate({self.box.dim} parameters -> {len(self.basis)} observations, ranks={self.ranks}, "
            f"error_estimate={self.error_estimate:.2e})"
        )


def load(path: str | os.PathLike[str]) -> Surrogate:
    """Open a saved surrogate. The file holds numbers and JSON alone, so this never runs code."""
    header, arrays = read_archive(path, _KIND, _VERSION)
    try:
        box = Box(header["box"], common_units=header["common_units"])
        train = TensorTrain(arrays[f"core_{number}"] for number in range(box.dim + 1))
        if not all(np.isfinite([core.min(), core.max()]).all() for core in train.cores):
            raise ValueError("a core is not finite")
        recorded: dict[str, Any] = {name: header[name] for name in _RECORDED}
        recorded |= {name: arrays.get(name) for name in _ARRAYS}
        recorded["weighted_error"] = header.get("weighted_error", np.nan)
        if form := header.get("output_form"):
            recorded["output_form"] = OutputForm._make(tuple(part) if isinstance(part, list) else part for part in form)
        if "failed_centres" in arrays:
            recorded["failed_region"] = FailedRegion(arrays["failed_centres"], arrays["failed_radii"])
        return Surrogate(Grid(box, train.shape[1:]), train, header["order"], **recorded)
    except (KeyError, TypeError, ValueError) as error:
        raise DamagedFileError(f"{path} is damaged ({error!r}); copy or build it again") from error
