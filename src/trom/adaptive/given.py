"""A surrogate from runs that someone else placed, with errors that hold for any design.

Leaving out one run at a time measures the error only where the runs are well spread. So crowded
runs and the gaps between a parameter's levels get tests of their own, and a part of the box without
runs is marked.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Mask
from trom.adaptive.coverage import Coverage, Slab, uncrowded
from trom.adaptive.failures import likely_to_fail
from trom.adaptive.finish import from_regression
from trom.adaptive.regression.fit import Regression
from trom.adaptive.scattered import in_box, least_samples
from trom.core.box import Box
from trom.core.failed_region import FailedRegion
from trom.core.surrogate import Surrogate
from trom.errors import DataError
from trom.tt.truncation import norm

_SAME = 1e-6  # in the unit cube; single precision moves a coordinate by less
_PROBES = 4096  # random points that stand for the box; the unsampled ones are saved
_FEW_PROBES = 512  # for a mean over the box
_LEAST_UNSAMPLED = 0.01  # of the box; less is the corners that any design leaves
_LEAST_UNCROWDED = 0.65  # of the runs; random ones seldom fall below it


class Built(NamedTuple):
    surrogate: Surrogate
    warnings: list[str]  # about the design
    sparse_parameter: str | None  # the one whose gaps set the error


def build_from_runs(
    box: Box,
    unit: Array,
    values: Array,
    failed: Array,
    tol: float,
    order: int | None,
    rng: np.random.Generator,
) -> Built:
    """From the `values` at the points `unit`, and the points at which the model `failed`."""
    unit, values = _merge_repeats(unit, values)
    _check_enough(box, unit)
    probes = np.random.default_rng(0).random((_PROBES, unit.shape[1]))
    if len(failed):  # the failed region has a warning of its own
        probes = np.vstack([probes[~likely_to_fail(probes, unit, failed)], unit[:1]])
    coverage = Coverage(unit, failed, probes[:_FEW_PROBES])
    unsampled = coverage.is_unsampled(probes)
    if unsampled.mean() < _LEAST_UNSAMPLED:
        unsampled[:] = False

    is_excluded = coverage.is_unsampled if unsampled.any() else None
    regression = Regression(unit, values, rng, failed, is_excluded=is_excluded)
    surrogate = from_regression(regression, values, box, tol, order)
    sampled = np.vstack([probes[~unsampled], unit[:1]])
    kept = uncrowded(unit, sampled[:_FEW_PROBES])
    if 1 < kept.sum() < _LEAST_UNCROWDED * len(unit):
        # A run's close neighbours predict it in any test, and so also mislead the tuning.
        thinned = Regression(unit[kept], values[kept], rng, failed, is_excluded=is_excluded)
        _raise_observation_errors(surrogate, regression, thinned.observation_errors())
    sparse_parameter = _add_gap_errors(surrogate, regression, values, sampled)
    if not unsampled.any():
        return Built(surrogate, [], sparse_parameter)

    # The errors of the single observations stay those near the runs, where fits can be trusted.
    known = in_box(box, np.vstack([unit, sampled]))
    surrogate.unsampled_region = FailedRegion.between(box, in_box(box, probes[unsampled]), known)
    _add_unsampled_error(surrogate, coverage, values, probes, unsampled)
    # The reference is smooth, so it underrates a wide gap across which the model changes much.
    across_gaps = norm(regression.gap_errors(values, probes).max(axis=0))
    _raise_overall_errors(surrogate, across_gaps, across_gaps)
    where = "; ".join(_whereabouts(box, coverage, probes[unsampled]))
    message = (
        f"{unsampled.mean():.0%} of the box is far from every run: {where}. The surrogate is a "
        f"guess there, and so is its error of {surrogate.rms_error:.1e}. Fits that land there are "
        "not trusted. Add runs, or narrow the box."
    )
    return Built(surrogate, [message], sparse_parameter)


def _merge_repeats(unit: Array, values: Array) -> tuple[Array, Array]:
    """The distinct points and their mean values. A repeat would predict its twin in a test."""
    levels = np.empty(unit.shape, int)
    for axis, column in enumerate(unit.T):
        order = np.argsort(column)
        levels[order, axis] = np.cumsum(np.diff(column[order], prepend=-1) > _SAME)
    _, firsts, groups, counts = np.unique(
        levels, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    repeats = np.setdiff1d(np.arange(len(unit)), firsts)
    group = groups[repeats]

    def means(rows: Array) -> Array:
        # As corrections to the first, the mean of equal rows is exact and cannot overflow.
        result = rows[firsts]
        np.add.at(result, group, (rows[repeats] - result[group]) / counts[group, None])
        return result

    return means(unit), means(values)


def _check_enough(box: Box, unit: Array) -> None:
    if box.fixed.all() or len(unit) < least_samples(box):
        raise DataError(
            f"there are {len(unit)} distinct points with values; "
            f"this box needs at least {least_samples(box)}"
        )
    for name, column in zip(_free_names(box), unit.T, strict=True):
        if not np.ptp(column):
            raise DataError(f"all points have the same {name}; fix it in the box by equal bounds")


def _add_gap_errors(
    surrogate: Surrogate, regression: Regression, values: Array, probes: Array
) -> str | None:
    """Raise the errors to those between levels. Returns the parameter that then sets them."""
    assert surrogate.observation_errors is not None
    by_axis = regression.gap_errors(values, probes)
    errors = by_axis.max(axis=0)
    gaps_dominate = norm(errors) > 2 * norm(surrogate.observation_errors)
    _raise_observation_errors(surrogate, regression, errors)
    worst_axis = np.argmax([norm(row) for row in by_axis])
    return _free_names(surrogate.box)[worst_axis] if gaps_dominate else None


def _raise_observation_errors(surrogate: Surrogate, regression: Regression, least: Array) -> None:
    assert surrogate.observation_errors is not None
    if (least > surrogate.observation_errors).any():
        errors = np.maximum(surrogate.observation_errors, least)
        surrogate.observation_errors = errors
        surrogate.weighted_error = norm(errors / regression.final_scales.size)
        _raise_overall_errors(surrogate, norm(errors), norm(errors))


def _add_unsampled_error(
    surrogate: Surrogate, coverage: Coverage, values: Array, probes: Array, unsampled: Mask
) -> None:
    """Add to the overall errors what the reference process expects far from the runs."""
    size = surrogate.rms_norm or 1.0
    unit = probes[unsampled][:_FEW_PROBES]
    predictions = surrogate(in_box(surrogate.box, unit))
    errors = coverage.expected_errors(values / size, unit, predictions / size)
    added = math.sqrt(unsampled.mean() * np.mean(errors**2))
    rms = math.hypot(surrogate.rms_error, added)
    _raise_overall_errors(surrogate, size * rms, size * float(errors.max()))


def _raise_overall_errors(surrogate: Surrogate, rms: float, largest: float) -> None:
    """To at least these absolute errors."""
    surrogate.rms_error = max(surrogate.rms_error, rms / (surrogate.rms_norm or 1.0))
    surrogate.weighted_error = max(surrogate.weighted_error, surrogate.rms_error)
    surrogate.error_estimate = max(surrogate.error_estimate, largest / (surrogate.max_norm or 1.0))


def _whereabouts(box: Box, coverage: Coverage, unsampled: Array) -> Iterator[str]:
    """The ranges without runs, or else the point that is farthest from them."""
    for axis, name in enumerate(_free_names(box)):
        slabs = [slab for slab in coverage.slabs if slab.axis == axis]
        if slabs:
            ranges = " or ".join(_range_in_words(box, slab) for slab in slabs)
            yield f"no run has {name} {ranges}"
        if slabs and coverage.spans[axis] < 0.9:  # otherwise the slabs lie between the runs
            yield f"the points cover {coverage.spans[axis]:.0%} of the range of {name}"
    if not coverage.slabs:
        farthest = coverage.reference.variance(unsampled).argmax()
        yield f"most of all near {box.describe(in_box(box, unsampled)[farthest], 3)}"


def _range_in_words(box: Box, slab: Slab) -> str:
    corners = np.repeat([[slab.lower], [slab.upper]], box.dim, axis=1)
    lower, upper = box.from_unit(corners)[:, ~box.fixed][:, slab.axis]
    return f"between {lower:.4g} and {upper:.4g}"


def _free_names(box: Box) -> list[str]:
    return [box.names[axis] for axis in np.flatnonzero(~box.fixed)]
