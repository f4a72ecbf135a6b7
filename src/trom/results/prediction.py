"""Confidence bands for functions of the parameters, by the delta method.

With the gradient g of a function and the covariance C of the estimate, the function's standard
error is sqrt(g^T C g). Derivatives are taken along the principal axes of C, with steps that are a
share of the estimate's own uncertainty. So a solver's jitter does not spoil them.
"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from trom._support.arrays import Array, BatchFunction
from trom.core.box import Box
from trom.errors import ModelError, OptionError
from trom.fitting.losses import NORMAL
from trom.fitting.problem import InverseProblem
from trom.runners.model_runner import ModelRunner

_STEP = 0.25  # of a standard error; the third derivative then hardly counts
# In the unit cube: well above rounding, and short enough along a direction that is not identified.
_SHORTEST_STEP = 1e-9
_LONGEST_STEP = 0.01
_CHECKED_ENTRIES = 4  # of a function's result, at two calls each
_MOST_BENDING = 0.5  # of a band's half-width; a true 95% band would then end at 1 or 3 errors


class Band(NamedTuple):
    value: Any
    lower: Any
    upper: Any


class Quantity:
    """A user's function of one point, called as a model is, as a function (B, D) -> (B, N)."""

    def __init__(self, function: Callable[..., Any], box: Box, vectorized: bool | None) -> None:
        if not callable(function):
            raise OptionError(
                f"predict takes a function of the parameter vector, not {function!r:.60}; "
                "give the band's level as level="
            )
        self._runner = ModelRunner(function, box, vectorized=vectorized, failures="skip")

    def __call__(self, points: Array) -> Array:
        with self._runner:
            values = self._runner(points)
        if self._runner.failures:
            point, cause = self._runner.failures[0]
            raise ModelError(
                f"the function to predict failed at {self._runner.box.describe(point)}: {cause}"
            )
        return values

    def shaped(self, band: Band) -> Band:
        """In the shape of the function's own result, and as numbers if that is one."""
        form = self._runner.output_form
        shape = form.shape if form else (-1,)
        return Band._make(part.reshape(shape)[()] for part in band)


def root_from_errors(box: Box, x: Array, stderr: Array, correlation: Array) -> Array:
    """R with R R^T = C, on the free axes of the unit cube.

    It keeps the small directions, which rounding would take from C itself.
    """
    free = np.flatnonzero(~box.fixed)
    # A parameter without a finite error may be anywhere in the box, whatever the others are.
    errors = np.nan_to_num(stderr / box.stretch(x), posinf=1.0)[free]
    variances, vectors = np.linalg.eigh(np.nan_to_num(correlation)[np.ix_(free, free)])
    return errors[:, None] * vectors * np.sqrt(np.maximum(variances, 0))


def root_from_jacobian(box: Box, x: Array, jacobian: Array) -> Array:
    """The same where errors are infinite. J still tells which combinations are known."""
    columns = (jacobian * box.stretch(x))[:, ~box.fixed]
    within_box = np.eye(columns.shape[1])
    _, precisions, directions = np.linalg.svd(np.vstack([columns, within_box]), full_matrices=False)
    return directions.T / precisions


class Uncertainty:
    """The estimate and the principal axes of its covariance, in the unit cube of `box`."""

    def __init__(self, box: Box, x: Array, root: Array, dof: float, level: float) -> None:
        self._box = box
        self._x = x
        self._quantile = stdtrit(dof, (1 + level) / 2)
        self._free = np.flatnonzero(~box.fixed)
        directions, deviations, _ = np.linalg.svd(root)
        self._directions = directions.T
        self._deviations = np.minimum(deviations, 1.0)  # no estimate leaves the box

    def band(self, function: BatchFunction, check: bool = False) -> Band:
        """From 2 D + 1 calls. With `check`, a few more test that the function is linear enough."""
        steps = np.clip(_STEP * self._deviations, _SHORTEST_STEP, _LONGEST_STEP)
        above = self._moved(steps[:, None] * self._directions)
        below = self._moved(-steps[:, None] * self._directions)
        values = function(np.vstack([self._x, above, below]))
        at_above, at_below = np.split(values[1:], 2)
        # A bound may have cut a step short, so the gradients come from the steps as they were.
        spans = (self._box.to_unit(above) - self._box.to_unit(below))[:, self._free]
        gradients = np.linalg.solve(spans, at_above - at_below)
        effects = self._deviations[:, None] * self._directions @ gradients  # (axes, entries)
        errors = np.hypot.reduce(effects, initial=0.0)
        if check:
            self._warn_if_bent(function, values[0], effects, errors)
        half_width = self._quantile * errors
        return Band(values[0], values[0] - half_width, values[0] + half_width)

    def _warn_if_bent(
        self, function: BatchFunction, value: Array, effects: Array, errors: Array
    ) -> None:
        """Call the function where some entries should reach the ends of their bands."""
        varying = np.flatnonzero(errors > 1e-9 * np.abs(value))  # by more than rounding
        if not len(varying):
            return
        entries = varying[:: -max(1, len(varying) // _CHECKED_ENTRIES)][:_CHECKED_ENTRIES]
        shares = (effects[:, entries] / errors[entries]).T
        moves = self._quantile * (shares * self._deviations) @ self._directions
        try:
            ends = function(self._moved(np.vstack([moves, -moves])))
        except ModelError as error:
            warnings.warn(f"the band is doubtful: within it, {error}", stacklevel=4)
            return
        above, below = (np.diagonal(side[:, entries]) for side in np.split(ends, 2))
        reached = np.array([above - value[entries], value[entries] - below])
        if np.abs(reached / (self._quantile * errors[entries]) - 1).max() > _MOST_BENDING:
            warnings.warn(
                "the band is rough, as the function is far from linear within the parameters' "
                "errors, or those reach a bound; predict from trom.sample instead",
                stacklevel=4,
            )

    def _moved(self, moves: Array) -> Array:
        """The parameters after moves along the free axes of the unit cube, within the box."""
        units = np.tile(self._box.to_unit(self._x), (len(moves), 1))
        units[:, self._free] += moves
        return self._box.from_unit(np.clip(units, 0, 1))


def band_of_model(problem: InverseProblem, uncertainty: Uncertainty) -> Band:
    """Of the outputs of the true model if the fit had one, and otherwise of the surrogate."""
    model = problem.model or problem.surrogate
    assert model is not None
    try:
        value, lower, upper = uncertainty.band(model)
    finally:
        problem.close()
    if np.isnan(lower).any():
        raise ModelError("the model fails right beside the estimate, so there is no band")
    if problem.noise.family != NORMAL:  # These likelihoods rule out a negative output.
        lower = np.maximum(lower, np.minimum(value, 0))
    return Band(value, lower, upper)
