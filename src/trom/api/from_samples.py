"""A surrogate from runs that exist already."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array, real_array
from trom._support.checks import check_choice, check_count
from trom._support.frames import names_of
from trom.adaptive.advice import complaints
from trom.adaptive.failures import succeeded
from trom.adaptive.finish import from_regression
from trom.adaptive.regression.fit import Regression
from trom.adaptive.scattered import least_samples
from trom.core.box import Box
from trom.core.failed_region import FailedRegion
from trom.core.surrogate import Surrogate, check_order
from trom.errors import DataError, ShapeError, ToleranceWarning
from trom.runners.outputs import OutputForm
from trom.tt.truncation import check_tolerance

_USELESS = 0.1  # the error that is warned about where no tol is given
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
    """The surrogate of a model that gave the (B, N_obs) `values` at the (B, D) `points`, which may be frames.

    Points may repeat, and values may be noisy. The recorded errors are those against the values, noise included.

    box: by default, the range of the points.
    tol: the relative rms error that is wanted. A miss gives a ToleranceWarning, and a loose one a smaller train.
    failures: "skip" takes rows of `values` with NaN or infinity for failed runs; "stop" refuses them.
    """
    skips = check_choice(failures, "failures", ("stop", "skip")) == "skip"
    rng = np.random.default_rng(check_count(seed, "seed", least=0))
    if tol is not None:
        check_tolerance(tol)
    if order is not None:
        check_order(order)
    box, inputs = _inputs(points, box)
    outputs, form = _outputs(values, points, len(inputs))
    ran = succeeded(outputs)
    if not (skips or ran.all()):
        raise DataError(
            f"{np.count_nonzero(~ran)} row(s) of values hold NaN or infinity, first row {ran.argmin()}; "
            'if those runs failed, pass failures="skip"'
        )
    unit = box.to_unit(inputs)[:, ~box.fixed]
    distinct, means = _merged(unit[ran], outputs[ran])
    _check_cover(box, distinct)

    surrogate = from_regression(Regression(distinct, means, unit[~ran], rng), means, box, tol or 0.0, order)
    surrogate.tol, surrogate.model_calls, surrogate.output_form = (
        _USELESS if tol is None else float(tol),
        len(inputs),
        form,
    )
    surrogate.method = "regression on given samples"
    surrogate.history = np.array([(len(inputs), surrogate.rms_error)])
    surrogate.failed_region = None if ran.all() else FailedRegion.between(box, inputs[~ran], inputs[ran])
    for message in complaints(surrogate):
        warnings.warn(message, ToleranceWarning, stacklevel=2)
    return surrogate


def _inputs(points: Any, box: Any) -> tuple[Box, Array]:
    names = names_of(points)
    if names is None:
        points = real_array(points, "points")
        points = points[:, None] if points.ndim == 1 else points
        if points.ndim != 2 or not points.size:
            raise ShapeError(f"points has shape {points.shape}; give (B, D), with a row for each run")
    if box is None:
        columns = {name: points[name] for name in names} if names else dict(enumerate(points.T))
        ranges = {name: real_array(column, "points") for name, column in columns.items()}
        bounds = {name: (np.nanmin(column), np.nanmax(column)) for name, column in ranges.items()}
        box = bounds if names else list(bounds.values())
    box = box if isinstance(box, Box) else Box(box)
    return box, np.atleast_2d(box.check(points, "points"))


def _outputs(values: Any, points: Any, count: int) -> tuple[Array, OutputForm]:
    labels = names_of(values)
    if all(hasattr(table, "iloc") for table in (values, points)) and not values.index.equals(points.index):
        raise DataError("the rows of points and values have different labels; align them, or pass plain arrays")
    array = (
        real_array(list(values.values()), "values").T if isinstance(values, Mapping) else real_array(values, "values")
    )
    if array.shape[:1] != (count,) or not array.size:
        raise ShapeError(f"values has shape {array.shape}; give ({count}, N_obs), with a row for each of the points")
    named = labels and array.shape[1:] == (len(labels),)
    return array.reshape(count, -1), OutputForm(array.shape[1:], at=tuple(labels or ()) if named else ())


def _merged(unit: Array, values: Array) -> tuple[Array, Array]:
    """Repeats as their mean. Left in, each would vouch for its twin when that is held out."""
    _, first, groups, counts = np.unique(
        unit.round(9), axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    means = values[first]
    again = np.setdiff1d(np.arange(len(unit)), first)
    np.add.at(means, groups[again], (values[again] - means[groups[again]]) / counts[groups[again], None])
    return unit[first], means


def _check_cover(box: Box, unit: Array) -> None:
    if box.fixed.all() or len(unit) < least_samples(box):
        raise DataError(
            f"there are {len(unit)} distinct points with values; this box needs at least {least_samples(box)}"
        )
    for axis, column in zip(np.flatnonzero(~box.fixed), unit.T, strict=True):
        name, share = box.names[axis], np.ptp(column)
        if not share:
            raise DataError(f"all points have the same {name}; fix it in the box by equal bounds")
        if share < _LEAST_COVER:
            message = f"the points cover {share:.0%} of the range of {name}, and the rest is a guess; narrow the box"
            warnings.warn(message, ToleranceWarning, stacklevel=3)
