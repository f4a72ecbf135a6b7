"""`error_bound`: the checks of a user's model and data before `core.error_bound`."""

import numpy as np
from numpy.typing import ArrayLike

from trom._support.checks import check_level
from trom.api.labelled import in_model_order
from trom.core.error_bound import ErrorBound, estimate_bound
from trom.core.surrogate import Surrogate
from trom.errors import DataError, ShapeError
from trom.fitting.observations import one_data_set
from trom.runners.model_runner import Model, ModelRunner


def error_bound(
    surrogate: Surrogate, model: Model, y: ArrayLike, points: ArrayLike, lam: float = 0.0
) -> ErrorBound:
    """Estimate the constants of the paper's Lemma 4.1 from (B, D) `points` of a convex set K.

    Each point costs 2 D + 1 Jacobians of the model.
    """
    runner = ModelRunner(model, surrogate.box)
    values = one_data_set(in_model_order(y, surrogate, "y"), surrogate).read(0, 1).values
    lam = check_level(lam, "lam")
    if not np.isfinite(values).all():
        raise DataError(
            "the bound needs every observation, but y has values that are missing or infinite"
        )
    sample = np.atleast_2d(surrogate.box.check(points, "points"))
    if not len(sample):
        raise ShapeError("points is empty; give at least one point of the set K")
    jacobian = getattr(model, "jacobian", None)
    return estimate_bound(surrogate, runner, values[0], sample, lam, jacobian)
