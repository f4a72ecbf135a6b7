"""The peers.

Each fits (B, D) points of the unit cube and (B, r) values, and predicts at other points.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import openturns as ot
from scipy.interpolate import RBFInterpolator
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from trom._support.arrays import Array

_TUNING_POINTS = 400
_TUNING_VECTORS = 8
_MOST_TERMS = 3000


class Peer(NamedTuple):
    predict: Callable[..., Array]
    options: dict[str, tuple[Any, ...]]  # the first of each is where the search starts
    searched_up_to: int  # larger budgets keep the options that were best at this one
    most_calls: int


def radial_basis(points: Array, values: Array, at: Array, kernel: str) -> Array:
    return RBFInterpolator(points, values, kernel=kernel)(at)


def gaussian_process(
    points: Array, values: Array, at: Array, smoothness: float, kernels: int
) -> Array:
    """A process for each group of singular vectors.

    Each has one length for each parameter and a noise level, by maximum likelihood.
    """
    predictions = []
    for group in np.split(values, [1, 3, 7][: kernels - 1], axis=1):
        if not group.size:
            continue
        kernel = ConstantKernel(1.0, (1e-3, 1e7)) * Matern(
            np.full(points.shape[1], 0.5), (1e-2, 1e3), smoothness
        )
        tuned = GaussianProcessRegressor(
            kernel + WhiteKernel(1e-4, (1e-13, 1)), alpha=0, normalize_y=True
        )
        with warnings.catch_warnings(action="ignore"):
            tuned.fit(points[:_TUNING_POINTS], group[:_TUNING_POINTS, :_TUNING_VECTORS])
        jitter = 2e-16 * len(points) * tuned.kernel_.k1.k1.constant_value
        whole = GaussianProcessRegressor(
            tuned.kernel_, alpha=jitter, optimizer=None, normalize_y=True
        )
        predictions.append(whole.fit(points, group).predict(at).reshape(len(at), -1))
    return np.hstack(predictions)


def polynomial_chaos(points: Array, values: Array, at: Array, share: float, q: float) -> Array:
    """Least squares in OpenTURNS's Legendre basis.

    It has `share` terms a sample, and the hyperbolic truncation `q`. One LAPACK solve serves all
    outputs, where OpenTURNS's own would take them one by one.
    """
    dim = points.shape[1]
    ordering = (
        ot.HyperbolicAnisotropicEnumerateFunction(dim, q)
        if q < 1
        else ot.LinearEnumerateFunction(dim)
    )
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * dim, ordering)
    sample = ot.Sample(2 * np.vstack([points, at]) - 1)
    terms = min(math.ceil(share * len(points)), _MOST_TERMS)
    design = np.hstack([np.asarray(basis.build(term)(sample)) for term in range(terms)])
    return design[len(points) :] @ np.linalg.lstsq(design[: len(points)], values)[0]


PEERS = {
    "scipy RBF": Peer(
        radial_basis, {"kernel": ("cubic", "quintic", "thin_plate_spline")}, 3000, 10_000
    ),
    "scikit-learn GP": Peer(
        gaussian_process, {"smoothness": (2.5, 1.5, np.inf), "kernels": (1, 4)}, 1000, 3000
    ),
    "OpenTURNS chaos": Peer(
        polynomial_chaos, {"share": (0.3, 0.15, 0.5), "q": (1, 0.7)}, 3000, 10_000
    ),
}
