"""The FitzHugh-Nagumo model of a spiking neuron (section 5.2, equation (62))."""

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array
from trom._support.checks import check_count
from trom._support.jit import kernel
from trom.core.box import Box
from trom.core.differences import difference_jacobian
from trom.errors import BoxError
from trom.models.boxes import FITZHUGH_NAGUMO_BOX

_END_TIME = 100.0
_STIMULUS = -0.4
_SCALE_SEPARATION = 3.0
_STEP = 1e-6  # spikes move fast with the parameters
_GROUP = 32  # points at a time: enough to fill the vector units while each waits for a stage


class FitzHughNagumo:
    """The membrane potential u at `samples` even times from 0 to 100, one RK4 step apart.

    It starts from u = v = 0. The parameters are the threshold a0 and the recovery rate a1.
    """

    vectorized = True

    def __init__(self, samples: int = 1000, *, box: Box | None = None) -> None:
        samples = check_count(samples, "samples", least=500)  # longer steps are unstable
        box = FITZHUGH_NAGUMO_BOX if box is None else box
        self.box = box if isinstance(box, Box) else Box(box)
        if self.box.dim != 2:
            raise BoxError(f"FitzHugh-Nagumo has 2 parameters, but the box has {self.box.dim}")
        self.times = np.linspace(0, _END_TIME, samples)

    def __call__(self, alpha: ArrayLike) -> Array:
        """(2,) -> (N_obs,), and (B, 2) -> (B, N_obs)."""
        points = self.box.check(alpha, "alpha")
        potentials = _integrate(np.atleast_2d(points), len(self.times), 0)
        return potentials.reshape(*points.shape[:-1], len(self.times))

    def states(self, alpha: ArrayLike) -> Array:
        """(2, N_obs): the potential u and the recovery variable v."""
        batch = self.box.check_one(alpha, "alpha")[None]
        return np.vstack([_integrate(batch, len(self.times), variable) for variable in (0, 1)])

    def jacobian(self, alpha: ArrayLike) -> Array:
        """(N_obs, 2), by central differences."""
        return difference_jacobian(self, self.box, self.box.check_one(alpha, "alpha"), _STEP)

    def __repr__(self) -> str:
        return f"FitzHughNagumo(samples={len(self.times)})"


@kernel(inline="always")
def _slopes(u: float, v: float, a0: float, a1: float) -> tuple[float, float]:
    du = _SCALE_SEPARATION * (u - u * u * u * (1 / 3) + v + _STIMULUS)
    dv = (a0 - u - a1 * v) * (1 / _SCALE_SEPARATION)
    return du, dv


@kernel
def _integrate(alphas: Array, samples: int, variable: int) -> Array:
    """u, or v if `variable` is 1. The loop over points is innermost, so that it vectorises."""
    dt = _END_TIME / (samples - 1)
    out = np.zeros((len(alphas), samples))
    for first in range(0, len(alphas), _GROUP):
        a0 = alphas[first : first + _GROUP, 0].copy()
        a1 = alphas[first : first + _GROUP, 1].copy()
        u = np.zeros(len(a0))
        v = np.zeros(len(a0))
        observed = v if variable else u
        for step in range(1, samples):
            for k in range(len(u)):
                du1, dv1 = _slopes(u[k], v[k], a0[k], a1[k])
                du2, dv2 = _slopes(u[k] + dt / 2 * du1, v[k] + dt / 2 * dv1, a0[k], a1[k])
                du3, dv3 = _slopes(u[k] + dt / 2 * du2, v[k] + dt / 2 * dv2, a0[k], a1[k])
                du4, dv4 = _slopes(u[k] + dt * du3, v[k] + dt * dv3, a0[k], a1[k])
                u[k] += dt / 6 * (du1 + 2 * du2 + 2 * du3 + du4)
                v[k] += dt / 6 * (dv1 + 2 * dv2 + 2 * dv3 + dv4)
            for k in range(len(u)):
                out[first + k, step] = observed[k]
    return out
