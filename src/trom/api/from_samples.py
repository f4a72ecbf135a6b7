"""A surrogate from runs that exist already."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array, unmasked_array
from trom._support.checks import check_choice, check_count
from trom._support.frames import is_frame
from trom._support.names import names_of
from trom.adaptive.advice import USELESS_ERROR, build_warnings
from trom.adaptive.failures import succeeded
from trom.adaptive.given import build_from_runs
from trom.adaptive.scattered import in_cube
from trom.core.box import Box, PlainBounds
from trom.core.failed_region import FailedRegion
from trom.core.output_form import OutputForm
from trom.core.surrogate import Surrogate, check_order
from trom.errors import DataError, ShapeError, ToleranceWarning
from trom.tt.truncation import check_tolerance


def from_samples(
    points: ArrayLike,
    values: ArrayLike,
    box: Box | PlainBounds | None = None,
    *,
    tol: float | None = None,
    order: int | None = None,
    seed: int = 0,
    failures: str = "stop",
) -> Surrogate:
    """The surrogate of a model that gave the (B, N_obs) `values` at the (B, D) `points`.

    Both may be frames. Points may repeat, and values may be noisy. The recorded errors are those
    against the values, noise included. If the runs leave a part of the box unsampled, there is a
    ToleranceWarning, `tol_met` is False, and fits that land in that part are not trusted.

    box: by default, the range of the points.
    tol: the relative rms error that is wanted. A miss gives a ToleranceWarning, and a loose one a
        smaller train.
    failures: "skip" takes rows of `values` with NaN, infinity or masked entries for failed runs;
        "stop" refuses them.
    """
    check_choice(failures, "failures", ("stop", "skip"))
    rng = np.random.default_rng(check_count(seed, "seed", least=0))
    if tol is not None:
        check_tolerance(tol)
    if order is not None:
        check_order(order)
    box, inputs = _read_points(points, box)
    _check_aligned(points, values)
    outputs, form = _read_values(values, len(inputs))
    ran = succeeded(outputs)
    if failures == "stop" and not ran.all():
        raise DataError(
            f"{np.count_nonzero(~ran)} row(s) of values hold NaN or infinity or are masked, "
            f'first row {ran.argmin()}; if those runs failed, pass failures="skip"'
        )
    unit = in_cube(box, inputs)
    built = build_from_runs(box, unit[ran], outputs[ran], unit[~ran], tol or 0.0, order, rng)
    surrogate = built.surrogate
    surrogate.method = "regression on given samples"
    surrogate.tol = USELESS_ERROR if tol is None else float(tol)
    surrogate.has_tol = tol is not None
    surrogate.model_calls = len(inputs)
    surrogate.output_form = form
    surrogate.history = np.array([(len(inputs), surrogate.rms_error)])
    if not ran.all():
        surrogate.failed_region = FailedRegion.between(box, inputs[~ran], inputs[ran])
    messages = build_warnings(surrogate, sparse=built.sparse_parameter)
    for message in (*built.warnings, *messages):
        warnings.warn(message, ToleranceWarning, stacklevel=2)
    return surrogate


def _read_points(points: Any, box: Any) -> tuple[Box, Array]:
    """The box, and the points as a (B, D) array in its order."""
    names = names_of(points)
    if names is None:
        points = unmasked_array(points, "points")
        if points.ndim == 1:
            points = points[:, None]
        if points.ndim != 2 or not points.size:
            raise ShapeError(
                f"points has shape {points.shape}; give (B, D), with a row for each run"
            )
    else:
        points = _unmasked_columns(points, names)
    if box is None and names:
        box = {name: _range_of(points[name]) for name in names}
    elif box is None:
        box = [_range_of(column) for column in points.T]
    if not isinstance(box, Box):
        box = Box(box)
    return box, np.atleast_2d(box.check(points, "points"))


def _unmasked_columns(points: Any, names: list[Any]) -> Any:
    """Frames have NaN for what is missing already, but a dict or a record array may have masks."""
    if isinstance(points, Mapping | np.ma.MaskedArray):
        return {name: unmasked_array(points[name], f"{name} in points") for name in names}
    return points


def _range_of(column: Any) -> tuple[float, float]:
    numbers = unmasked_array(column, "points")
    return np.nanmin(numbers), np.nanmax(numbers)


def _check_aligned(points: Any, values: Any) -> None:
    if is_frame(points) and is_frame(values) and not values.index.equals(points.index):
        raise DataError(
            "the rows of points and values have different labels; align them, or pass plain arrays"
        )


def _read_values(values: Any, count: int) -> tuple[Array, OutputForm]:
    """The values as a (count, N_obs) array, and the shape and labels of one run's."""
    if isinstance(values, Mapping):
        array = unmasked_array(list(values.values()), "values").T
    else:
        array = unmasked_array(values, "values")
    if array.shape[:1] != (count,) or not array.size:
        raise ShapeError(
            f"values has shape {array.shape}; give ({count}, N_obs), "
            "with a row for each of the points"
        )
    shape = array.shape[1:]
    labels = tuple(names_of(values) or ())
    form = OutputForm(shape, at=labels if shape == (len(labels),) else ())
    return array.reshape(count, -1), form
