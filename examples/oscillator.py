"""Recover a damped oscillator's parameters from synthetic data, with no starting guess."""

import numpy as np
from numpy.typing import NDArray

import trom

times = np.linspace(0, 10, 100)


def simulate(parameters: NDArray[np.float64]) -> NDArray[np.float64]:
    frequency, damping = parameters
    return np.exp(-damping * times) * np.cos(frequency * times)


box = trom.Box({"frequency": (0.5, 6.0), "damping": (0.01, 1.0, "log")})
surrogate = trom.build(simulate, box, nodes={"frequency": 120, "damping": 16}, tol=1e-4)

truth = np.array([4.2, 0.15])
synthetic = simulate(truth) + 0.02 * np.random.default_rng(0).standard_normal(len(times))
fit = trom.invert(surrogate, synthetic, refine=simulate)
print(fit)
