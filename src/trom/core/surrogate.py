"""The surrogate f = G_1 c of equation (11): a train on a grid, interpolated in between."""

import math
import os
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trom._support.archive import read_archive, write_archive
from trom._support.arrays import Array, Mask, real_array
from trom._support.cache import forget
from trom._support.checks import check_count
from trom._support.names import in_order
from trom.core.box import Box
from trom.core.failed_region import FailedRegion
from trom.core.grid import Grid
from trom.core.interpolation import core_table, interpolate_many
from trom.core.output_form import OutputForm
from trom.core.sensitivity import Sensitivity, sensitivity_of
from trom.errors import DamagedFileError, ShapeError
from trom.tt.train import TensorTrain
from trom.tt.truncation import norm, row_norms

_KIND = "trom surrogate"
_VERSION = 3
# The fields that every file's header has, and those that are arrays of their own if known.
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
_REGIONS = ("failed", "unsampled")
_MAX_ORDER = 100
_COMPARED_POINTS = 100  # at which a changed surrogate is compared with its former self


def check_order(order: int) -> None:
    check_count(order, "order", most=_MAX_ORDER)


@dataclass(eq=False, repr=False)
class Surrogate:
    """A model's map from parameters to observations. `trom.build` and `trom.load` make one.

    `order` is the number of nodes in each Lagrange stencil, or all of an axis that has fewer.
    The errors are relative, and NaN where not measured:

    - `grid_error`: Frobenius error on the grid. Exact for TT-SVD; from held-out grid points for
      the cross. A default build, which samples no even grid, has none.
    - `rms_error`: the same at held-out points off the grid, so with interpolation. It is
      relative to `rms_norm`, the rms norm of the observation vectors.
    - `error_estimate`: the largest error there over their `max_norm`, the paper's err_trom.
    - `weighted_error`: as `rms_error`, with more weight on observations that vary little. A
      default build aims by it.

    These are None where unknown:

    - `observation_errors`: the absolute rms error of each observation, (N_obs,).
    - `history`: a row (calls, error) for each round of the build.
    - `held_out`: a row (model, surrogate) for some held-out values.
    - `failed_region`: where the model gave no result.
    - `unsampled_region`: where given runs say nothing. `observation_errors` leave it out.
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
    unsampled_region: FailedRegion | None = None
    has_tol: bool = True  # if not, `tol` is a default at which the build did not aim

    def __post_init__(self) -> None:
        check_order(self.order)
        if self.tensor.shape[1:] != self.grid.shape:
            raise ShapeError(
                f"a train of shape {self.tensor.shape} does not fit the grid {self.grid.shape}"
            )
        first, second, *rest = self.tensor.cores
        if not _is_orthonormal(first[0]):  # as section 3.1 needs it
            q, r = np.linalg.qr(first[0])
            self.tensor = TensorTrain([q[None], np.tensordot(r, second, 1), *rest])
        self.box = self.grid.box
        self.basis: Array = self.tensor.cores[0][0]  # the paper's G_1, orthonormal
        self.cores = self.tensor.cores[1:]
        self.table = core_table(self.cores, self.order)

    def __setattr__(self, name: str, value: Any) -> None:
        """A new `tensor`, `grid` or `order` takes effect, and its change is added to the errors."""
        if name not in ("tensor", "grid", "order") or "table" not in vars(self):
            super().__setattr__(name, value)
            return
        changed = replace(self, **{name: value})
        if len(changed.basis) != len(self.basis):
            raise ShapeError(
                f"the train has {len(changed.basis)} observations, not {len(self.basis)}; "
                "make a new surrogate with trom.Surrogate(grid, train, order)"
            )
        unit = np.random.default_rng(0).random((_COMPARED_POINTS, self.box.dim))
        before = self(self.box.from_unit(unit))
        change = changed(changed.box.from_unit(unit)) - before
        vars(self).update(vars(changed))
        forget(self)

        rms_change = norm(change) / (norm(before) or 1.0)
        self.rms_error += rms_change
        self.weighted_error += rms_change
        self.grid_error += rms_change if name == "tensor" else 0.0
        self.error_estimate += float(row_norms(change).max()) / (self.max_norm or 1.0)
        if self.observation_errors is not None:
            by_observation = row_norms(change.T) / math.sqrt(len(change))
            self.observation_errors = self.observation_errors + by_observation
        self.held_out = None

    @property
    def ranks(self) -> tuple[int, ...]:
        return self.tensor.ranks

    @property
    def sampled_on_grid(self) -> bool:
        """Whether the grid is the user's, and not one that holds what a default build found."""
        return math.isnan(self.weighted_error)

    @property
    def tol_met(self) -> bool:
        """Whether the error that the build aimed at is within `tol`, or is mere rounding."""
        if self.unsampled_region:
            return False
        if self.sampled_on_grid:
            return bool(self.grid_error <= max(self.tol, 1e-14))
        return bool(self.rms_error <= max(self.tol, 1e-12))

    def __call__(self, alpha: ArrayLike) -> Array:
        """Equation (11): (D,) -> (N_obs,), and (B, D) -> (B, N_obs)."""
        points = self.box.check(alpha, "alpha")
        unit = self.box.to_unit(np.atleast_2d(points))
        core_vectors = interpolate_many(self.table, unit, False)[:, 0]
        return (core_vectors @ self.basis.T).reshape(*points.shape[:-1], len(self.basis))

    def jacobian(self, alpha: ArrayLike) -> Array:
        """Equation (16): (D,) -> (N_obs, D), and (B, D) -> (B, N_obs, D).

        On a node it is that of a neighbouring cell.
        """
        points = self.box.check(alpha, "alpha")
        batch = np.atleast_2d(points)
        slopes = interpolate_many(self.table, self.box.to_unit(batch), True)[:, 1:]
        jacobians = self.basis @ slopes.transpose(0, 2, 1) / self.box.stretch(batch)[:, None]
        return jacobians.reshape(*points.shape[:-1], len(self.basis), self.box.dim)

    def sensitivity(self) -> Sensitivity:
        """Sobol indices, for independent parameters that are uniform on their own scales."""
        return sensitivity_of(self)

    @property
    def failed_points(self) -> Array:
        """(F, D): where the model failed in a build with `failures="skip"`."""
        if self.failed_region is None:
            return np.empty((0, self.box.dim))
        return self.box.from_unit(self.failed_region.centres)

    def near_failures(self, points: ArrayLike) -> Mask:
        """(..., D) -> (...): whether a point lies among failed samples, so is extrapolated."""
        return self._within(self.failed_region, points)

    def far_from_runs(self, points: ArrayLike) -> Mask:
        """(..., D) -> (...): whether a point lies where the given runs left the box unsampled."""
        return self._within(self.unsampled_region, points)

    def _within(self, region: FailedRegion | None, points: ArrayLike) -> Mask:
        array = real_array(in_order(points, self.box.names, "points"), "points")
        within = np.zeros(array.shape[:-1], bool)
        if region:
            finite = np.isfinite(array).all(axis=-1)
            within[finite] = region.holds(self.box.to_unit(array[finite]))
        return within

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one .npz file, atomically and without pickle. docs/surrogates.md has the format."""
        header: dict[str, Any] = {
            "box": self.box.bounds(),
            "common_units": self.box.common_units,
            "order": int(self.order),
        }
        for name in (*_RECORDED, "output_form", "weighted_error", "has_tol"):
            header[name] = getattr(self, name)
        arrays = {f"core_{number}": core for number, core in enumerate(self.tensor.cores)}
        for name in _ARRAYS:
            if getattr(self, name) is not None:
                arrays[name] = getattr(self, name)
        for name in _REGIONS:
            region = getattr(self, f"{name}_region")
            if region:
                arrays[f"{name}_centres"] = region.centres
                arrays[f"{name}_radii"] = region.radii
        # A release that would overlook the unsampled region must refuse the file, and no other.
        version = _VERSION if self.unsampled_region else 2
        write_archive(path, _KIND, version, header, arrays)

    def __reduce__(self) -> tuple[Any, ...]:
        # The table holds addresses, so a copy must make its own.
        return Surrogate, tuple(getattr(self, field.name) for field in fields(self))

    def __repr__(self) -> str:
        return (
            f"Surrogate({self.box.dim} parameters -> {len(self.basis)} observations, "
            f"ranks={self.ranks}, error_estimate={self.error_estimate:.2e})"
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
        recorded["has_tol"] = header.get("has_tol", True)
        if header.get("output_form"):
            parts = header["output_form"]  # JSON has made lists of its tuples
            parts = [tuple(part) if isinstance(part, list) else part for part in parts]
            recorded["output_form"] = OutputForm._make(parts)
        for name in _REGIONS:
            if f"{name}_centres" in arrays:
                region = FailedRegion(arrays[f"{name}_centres"], arrays[f"{name}_radii"])
                recorded[f"{name}_region"] = region
        return Surrogate(Grid(box, train.shape[1:]), train, header["order"], **recorded)
    except (KeyError, TypeError, ValueError) as error:
        raise DamagedFileError(f"{path} is damaged ({error!r}); copy or build it again") from error


def _is_orthonormal(columns: Array) -> bool:
    if np.abs(columns).max() > 2:  # the product below might overflow
        return False
    deviation = np.abs(columns.T @ columns - np.eye(columns.shape[1])).max()
    return not deviation > 1e-12
