"""All of an inverse problem but the data, checked once."""

import copy
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array
from trom._support.checks import check_choice, check_count, check_level, check_range
from trom.core import losses
from trom.core.box import box_of
from trom.core.reduction import prepared
from trom.core.region import Region
from trom.core.surrogate import Surrogate
from trom.errors import OptionError
from trom.fitting.noise import PLAIN, Observations, noise_model
from trom.fitting.observations import Table, table_of
from trom.fitting.true_model import TrueModel
from trom.runners.model_runner import Model


class Setup:
    """Takes the arguments of `invert`, with the `shape` of one data set in place of the data.

    `surrogate` is None for a fit on the model alone, and `model` for one on the surrogate alone. `lam` is None where
    the discrepancy principle chooses it.
    """

    model: TrueModel | None = None
    discrepancy: float | None = None
    lam_range: tuple[float, float] | None = None
    starts: int | None = None
    max_calls: int | None = None
    paper = differences = False
    max_iter = 200
    last_call = math.inf  # the count of the model's calls at which the present data set must end

    def __init__(
        self,
        target: Surrogate | Model,
        shape: tuple[int, ...],
        lam: float | None = None,
        reference: Any = None,
        noise: float | None = None,
        sigma: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        loss: str = "linear",
        f_scale: float | None = None,
        noise_by: str | ArrayLike | None = None,
        refine: Model | None = None,
        starts: int | None = None,
        discrepancy: float | None = None,
        lam_range: tuple[float, float] | None = None,
        penalty: str | None = None,
        stopping: str = "relative",
        max_iter: int = 200,
        max_calls: int | None = None,
        jacobian: str = "analytic",
        reduced: bool = True,
        box: Any = None,
        vectorized: bool | None = None,
        workers: int = 1,
    ) -> None:
        self.surrogate, self.shape = target if isinstance(target, Surrogate) else None, shape
        if self.surrogate is None:
            whole = box_of(target, box)
            self.region = Region(whole, whole)
        else:
            self.prepared = prepared(self.surrogate)
            self.region = self.prepared.region if box is None else self.prepared.region.narrowed(box)

        self.noise = PLAIN
        if not (noise is sigma is weights is covariance is f_scale is noise_by is None and loss == "linear"):
            groups = None if noise_by is None else self.table().groups(noise_by)
            self.noise = noise_model(int(np.prod(shape)), noise, sigma, weights, covariance, loss, f_scale, groups)

        chooses_lam = lam is None and (noise is not None or discrepancy is not None)
        self.lam = None if chooses_lam else check_level(lam, "lam") if lam is not None else 0.0
        if (
            self.noise is not PLAIN
            and self.noise.loss != losses.LINEAR
            and (chooses_lam or (lam and noise_by is not None))
        ):
            raise OptionError("discrepancy does not go with a loss or noise_by, nor lam with noise_by")
        region, whole = self.region, self.region.whole
        if reference is None:
            self.reference = region.centre
        else:
            self.reference = reference.copy() if region.holds(reference) else whole.check_one(reference, "reference")
        # A lam that the caller gives is the paper's. One that trom chooses must not depend on the units.
        self.relative, self.reduced = chooses_lam and not whole.common_units, reduced

        # The class holds the defaults, as a fit takes microseconds.
        if penalty is not None:
            self.relative = check_choice(penalty, "penalty", ("absolute", "relative")) == "relative"
        if discrepancy is not None:
            self.discrepancy = check_level(discrepancy, "discrepancy")
        if lam_range is not None:
            self.lam_range = check_range(lam_range)
        if stopping != "relative":
            self.paper = check_choice(stopping, "stopping", ("relative", "paper")) == "paper"
        if jacobian != "analytic":
            self.differences = check_choice(jacobian, "jacobian", ("analytic", "fd")) == "fd"
        if max_iter is not Setup.max_iter:
            self.max_iter = check_count(max_iter, "max_iter")
        if starts is not None:
            self.starts = check_count(starts, "starts", most=4096)
        if workers != 1:
            check_count(workers, "workers")
        if max_calls is not None:
            self.max_calls = check_count(max_calls, "max_calls")

        if refine is not None and not (self.surrogate is not None and callable(refine)):
            raise OptionError(
                "refine takes the true model, a function of the parameters, and needs a surrogate to start on"
            )
        if refine is not None or self.surrogate is None:
            model = target if refine is None else refine
            own_shape = shape if refine is None else (int(np.prod(shape)),)  # the surrogate has checked the shape
            self.model = TrueModel(model, self.region.whole, own_shape, vectorized, workers, self.differences)
        elif max_calls is not None or vectorized is not None:
            raise OptionError("max_calls and vectorized concern the true model; give it as refine")

    def close(self) -> None:
        if self.model:
            self.model.close()

    def table(self) -> Table:
        return Table(self.shape or (1,)) if self.surrogate is None else table_of(self.surrogate)

    def narrowed(self, bounds: Any) -> "Setup":
        """The same problem in a smaller box, such as {name: value} to fix a parameter."""
        setup = copy.copy(self)
        setup.region = self.region.narrowed(bounds)
        return setup

    def distances(self, points: Array) -> Array:
        """The squared distances of (..., D) points from the reference, as the penalty measures them."""
        whole = self.region.whole
        offsets = whole.to_unit(points) - whole.to_unit(self.reference) if self.relative else points - self.reference
        return np.vecdot(offsets, offsets)

    def surrogate_errors(self, observations: Observations) -> Array:
        """(B, N_obs): the surrogate's rms error in each whitened observation, or 0 if it is not known."""
        surrogate, (values, whitener, weights) = self.surrogate, observations
        if surrogate is None:
            return np.zeros_like(values)
        errors = surrogate.observation_errors
        if errors is None:
            errors = np.full(values.shape[1], surrogate.rms_error * surrogate.rms_norm / values.shape[1] ** 0.5)
        errors = np.nan_to_num(errors)
        if whitener is not None:
            errors = errors * whitener if whitener.ndim == 1 else np.sqrt(whitener**2 @ errors**2)
        return errors * weights if len(weights) else np.tile(errors, (len(values), 1))
