"""The heat problem in time: all steps as polynomials in one resolvent.

The deficit w = 1 - u obeys w' = -K w. So after k steps, one Crank-Nicolson and then BDF2, it is
g_k(K) w_0 for a scalar function g_k. Each g_k equals a polynomial in M = (I + shift K)^-1 to
TOLERANCE on all of [0, inf), whatever K is. So 30 steps take one factorisation and 22 solves, not
two and 30.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array

END_TIME = 0.5
TOLERANCE = 2e-10  # so that the solver agrees with plain time stepping to 1e-9
GROWTH = 4.0  # keeps Newton's basis on [0, 1] near size 1


class Stepping(NamedTuple):
    """w_k = sum_j weights[k, j] v_j, where v_0 = w_0 and v_j+1 = GROWTH (M - roots[j]) v_j."""

    shift: float
    roots: Array
    weights: Array


@cache
def stepping(steps: int) -> Stepping:
    """The expansion of the lowest degree that holds for `steps` equal time steps."""
    dt = END_TIME / steps
    shift = dt * np.sqrt(steps / 26)  # gives the lowest degree for 30 steps, and nearly for others
    spectrum = _chebyshev_points(200 + 2 * steps)  # of M, which lies in (0, 1]
    amplification = _amplification(dt * (1 / spectrum - 1) / shift, steps)
    for degree in range(1, len(spectrum) // 2):
        roots = _leja_order(_chebyshev_points(degree))
        factors = GROWTH * (spectrum[:, None] - roots)
        basis = np.cumprod(np.column_stack([np.ones_like(spectrum), factors]), axis=1)
        weights = np.linalg.lstsq(basis, amplification)[0]
        if np.abs(basis @ weights - amplification).max() <= TOLERANCE:
            weights[:, 0] = np.eye(degree + 1)[0]  # the initial state, free of rounding
            return Stepping(shift, roots, np.ascontiguousarray(weights.T))
    raise ArithmeticError(f"no polynomial found for {steps} time steps")


def _amplification(z: Array, steps: int) -> Array:
    """g_0 .. g_steps as columns, at the eigenvalues z of dt K."""
    states = [np.ones_like(z), (2 - z) / (2 + z)]
    for _ in range(steps - 1):
        states.append((4 * states[-1] - states[-2]) / (3 + 2 * z))
    return np.column_stack(states)


def _chebyshev_points(count: int) -> Array:
    return (1 + np.polynomial.chebyshev.chebpts1(count)) / 2


def _leja_order(points: Array) -> Array:
    """Each point is the farthest from those before, which keeps Newton's basis well conditioned."""
    order = [len(points) - 1]
    distance = np.ones_like(points)
    while len(order) < len(points):
        distance *= GROWTH * np.abs(points - points[order[-1]])
        order.append(int(np.argmax(distance.round(9))))  # rounding must not decide a tie
    return points[order]
