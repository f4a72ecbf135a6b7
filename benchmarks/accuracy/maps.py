"""The maps of the benchmark. Each takes (B, D) points and has a `box`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import expm

from trom import Box
from trom._support.arrays import Array
from trom.models import FitzHughNagumo, Heat

B_VALUES = np.array(
    [0, 1, 2, 5, 10, 20, 30, 50, 75, 100, 150, 250, 350, 400, 550, 700, 850, 1000.0]
)
_PINENE_TIMES = np.array([1230, 3060, 4920, 7800, 10680, 15030, 22620, 36420.0])


@dataclass
class Map:
    function: Callable[..., Array]  # of one (B, 1) column for each parameter
    box: Box
    vectorized = True

    def __call__(self, points: Array) -> Array:
        return self.function(*points.T[:, :, None])


def runge_kutta(
    slopes: Callable[[Array], Any], state: Array, count: int, interval: float, steps: int
) -> Array:
    """(components, B, count): the state after each interval, from a (components, B, 1) start."""
    step = interval / steps
    states = []
    for _ in range(count):
        for _ in range(steps):
            first = np.array(slopes(state))
            second = np.array(slopes(state + step / 2 * first))
            third = np.array(slopes(state + step / 2 * second))
            fourth = np.array(slopes(state + step * third))
            state = state + step / 6 * (first + 2 * second + 2 * third + fourth)
        states.append(state)
    return np.concatenate(states, axis=2)


def pinene(*constants: Array) -> Array:
    rates = np.zeros((len(constants[0]), 5, 5))
    rates[:, [1, 2, 3, 4, 2], [0, 0, 2, 2, 4]] = np.hstack(constants)
    rates[:, range(5), range(5)] = -rates.sum(axis=1)
    return 100 * expm(_PINENE_TIMES[:, None, None] * rates[:, None])[..., 0].reshape(len(rates), -1)


def influenza(beta: Array, gamma: Array) -> Array:
    def slopes(state: Array) -> tuple[Array, Array]:
        infections = beta * state[0] * state[1] / 763
        return -infections, infections - gamma * state[1]

    return runge_kutta(slopes, np.array([762 + 0 * beta, 1 + 0 * beta]), 14, 1.0, 20)[1]


def ivim(s0: Array, f: Array, fast: Array, slow: Array) -> Array:
    return s0 * (f * np.exp(-B_VALUES * fast) + (1 - f) * np.exp(-B_VALUES * slow))


def clipped_pulse(height: Array, delay: Array, rate: Array, ceiling: Array) -> Array:
    """A pulse that starts after a delay, seen by a sensor that saturates: two families of kinks."""
    age = rate * np.maximum(np.linspace(0, 6, 30) - delay, 0)
    return np.minimum(height * age * np.exp(1 - age), ceiling)


SMOOTH: dict[str, Any] = {
    **{f"heat, D = {3 * count}": Heat(count, 1 / 32) for count in (1, 2, 3)},
    "pinene": Map(pinene, Box([(1e-6, 1e-3, "log")] * 5)),
    "influenza": Map(influenza, Box({"beta": (0.5, 4.0), "gamma": (0.01, 1.0, "log")})),
    "IVIM": Map(ivim, Box({"S0": (0.7, 1.3), "f": (0, 1), "Dp": (0.005, 0.2), "D": (0, 0.005)})),
}
ROUGH: dict[str, Any] = {
    "FitzHugh-Nagumo": FitzHughNagumo(),
    "clipped pulse": Map(
        clipped_pulse, Box({"height": (1, 3), "delay": (0, 2), "rate": (0.5, 2), "ceiling": (1, 2)})
    ),
}
MAPS = SMOOTH | ROUGH
