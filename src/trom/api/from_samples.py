"""A surrogate from runs that exist already."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array, real_array
from trom._support.checks import check_choice, check_count
from trom._support.frames import is_frame, names_of
from trom.adaptive.advice import build_warnings
from trom.adaptive.failures import succeeded
from trom.adaptive.finish import from_regression
from trom.adaptive.regression.fit import Regression
from trom.adaptive.scattered import in_cube, least_samples
from trom.core.box import Box
from trom.core.failed_region import FailedRegion
from trom.core.output_form import OutputForm
from trom.core.surrogate import Surrogate, check_order
from trom.errors import DataError, ShapeError, ToleranceWarning
from trom.tt.truncation import check_tolerance

_USELESS_ERROR = 0.1  # the error that is warned about where no tol is given
_LEAST_COVER = 0.5  # of a parameter's range, below which the samples do not speak for the box


def from_samples(
    points: ArrayLike,
    values: ArrayLike,
    box: Box | None = None,
    *,
    tol: float | None = None,
    order: int | None = None,
    seed: int = 0,
    failures: str = "stop",
) -> Surrogate:
    """The surrogate of a model that gave the (B, N_obs) `values` at the (B, D) `points`.

    Both may be frames. Points may repeat, and values may be noisy. The recorded errors are those
    against the values, noise included.

    box: by default, the range of the points.
    tol: the relative rms error that is wanted. A miss gives a ToleranceWarning, and a loose one a
        smaller train.
    failures: "skip" takes rows of `values` with NaN or infinity for failed runs; "stop" refuses
        them.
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
            f"{np.count_nonzero(~ran)} row(s) of values hold NaN or infinity, first row "
            f'{ran.argmin()}; if those runs failed, pass failures="skip"'
        )
    unit = in_cube(box, inputs)
    distinct, means = _merge_repeats(unit[ran], outputs[ran])
    _check_cover(box, distinct)

    regression = Regression(distinct, means, rng, failed=unit[~ran])
    surrogate = from_regression(regression, means, box, tol or 0.0, order)
    surrogate.method = "regression on given samples"
    surrogate.tol = _USELESS_ERROR if tol is None else float(tol)
    surrogate.model_calls = len(inputs)
    surrogate.output_form = form
    surrogate.history = np.array([(len(inputs), surrogate.rms_error)])
    if not ran.all():
        surrogate.failed_region = FailedRegion.between(box, inputs[~ran], inputs[ran])
    for message in build_warnings(surrogate):
        warnings.warn(message, ToleranceWarning, stacklevel=2)
    return surrogate


def _read_points(points: Any, box: Any) -> tuple[Box, Array]:
    """The box, and the points as a (B, D) array in its order."""
    names = names_of(points)
    if names is None:
        points = real_array(points, "points")
        if points.ndim == 1:
            points = points[:, None]
        if points.ndim != 2 or not points.size:
            raise ShapeError(
                f"points has shape {points.shape}; give (B, D), with a row for each run"
            )
    if box is None and names:
        box = {name: _range_of(points[name]) for name in names}
    elif box is None:
        box = [_range_of(column) for column in points.T]
    if not isinstance(box, Box):
        box = Box(box)
    return box, np.atleast_2d(box.check(points, "points"))


def _range_of(column: Any) -> tuple[float, float]:
    numbers = real_array(column, "points")
    return np.nanmin(numbers), np.nanmax(numbers)


def _check_aligned(points: Any, values: Any) -> None:
    if is_frame(points) and is_frame(values) and not values.index.equals(points.index):
        raise DataError(
            "the rows of points and values have different labels; align them, or pass plain arrays"
        )


def _read_values(values: Any, count: int) -> tuple[Array, OutputForm]:
    """The values as a (count, N_obs) array, and the shape and labels of one run's."""
    if isinstance(values, Mapping):
        array = real_array(list(values.values()), "values").T
    else:
        array = real_array(values, "values")
    if array.shape[:1] != (count,) or not array.size:
        raise ShapeError(
            f"values has shape {array.shape}; give ({count}, N_obs), "
            "with a row for each of the points"
        )
    shape = array.shape[1:]
    labels = tuple(names_of(values) or ())
    form = OutputForm(shape, at=labels if shape == (len(labels),) else ())
    return array.reshape(count, -1), form


def _merge_repeats(unit: Array, values: Array) -> tuple[Array, Array]:
    """The distinct points and their mean values. A repeat would predict its twin in a test."""
    _, firsts, groups, counts = np.unique(
        unit.round(9), axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    # As corrections to the first, the mean of equal values is exact and cannot overflow.
    means = values[firsts]
    repeats = np.setdiff1d(np.arange(len(unit)), firsts)
    group = groups[repeats]
    np.add.at(means, group, (values[repeats] - means[group]) / counts[group, None])
    return unit[firsts], means


def _check_cover(box: Box, unit: Array) -> None:
    if box.fixed.all() or len(unit) < least_samples(box):
        raise DataError(
            f"there are {len(unit)} distinct points with values; "
            f"this box needs at least {least_samples(box)}"
        )
    for axis, column in zip(np.flatnonzero(~box.fixed), unit.T, strict=True):
        name = box.names[axis]
        share = np.ptp(column)
        if not share:
            raise DataError(f"all points have the same {name}; fix it in the box by equal bounds")
        if share < _LEAST_COVER:
            message = (
                f"the points cover {share:.0%} of the range of {name}, and the rest is a guess; "
                "narrow the box"
            )
            warnings.warn(message, ToleranceWarning, stacklevel=3)
