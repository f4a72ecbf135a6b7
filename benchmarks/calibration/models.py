"""Compiled models, so that long chains on the true model take seconds."""

import numpy as np
from numba import njit

from trom._support.arrays import Array


@njit(cache=True)
def _epidemic_slopes(p: Array, susceptible: float, infected: float) -> tuple[float, float]:
    infections = p[0] * susceptible * infected / 763
    return -infections, infections - p[1] * infected


@njit(cache=True)
def _predation_slopes(p: Array, log_lynx: float, log_hare: float) -> tuple[float, float]:
    return p[3] * np.exp(log_hare) - p[2], p[0] - p[1] * np.exp(log_lynx)


@njit(cache=True)
def _slopes(is_epidemic: bool, p: Array, u: float, v: float) -> tuple[float, float]:
    return _epidemic_slopes(p, u, v) if is_epidemic else _predation_slopes(p, u, v)


@njit(cache=True)
def _runge_kutta(is_epidemic: bool, p: Array, u: float, v: float, count: int) -> Array:
    """Two states at the times 0, 1, ..., count - 1."""
    steps = 25
    h = 1 / steps
    states = np.empty((count, 2))
    for time in range(count):
        states[time] = u, v
        for _ in range(steps):
            u1, v1 = _slopes(is_epidemic, p, u, v)
            u2, v2 = _slopes(is_epidemic, p, u + h / 2 * u1, v + h / 2 * v1)
            u3, v3 = _slopes(is_epidemic, p, u + h / 2 * u2, v + h / 2 * v2)
            u4, v4 = _slopes(is_epidemic, p, u + h * u3, v + h * v3)
            u += h / 6 * (u1 + 2 * u2 + 2 * u3 + u4)
            v += h / 6 * (v1 + 2 * v2 + 2 * v3 + v4)
    return states


def influenza(p: Array) -> Array:
    """The infected on days 1 to 14."""
    return _runge_kutta(True, p, 762.0, 1.0, 15)[1:, 1]


def lynx_and_hare(p: Array) -> Array:
    return np.exp(_runge_kutta(False, p, np.log(p[5]), np.log(p[4]), 21)).ravel()


def pinene(k: Array, times: Array) -> Array:
    rates = np.zeros((5, 5))
    rates[[1, 2, 3, 4, 2], [0, 0, 2, 2, 4]] = k
    return _linear_system(rates - np.diag(rates.sum(axis=0)), times).ravel()


@njit(cache=True)
def _linear_system(matrix: Array, times: Array) -> Array:
    """100 exp(t matrix) e_1, by scaling and squaring."""
    states = np.empty((len(times), 5))
    for row, time in enumerate(times):
        small = matrix * time / 1024
        power = np.eye(5)
        for order in range(6, 0, -1):
            power = np.eye(5) + small @ power / order
        for _ in range(10):
            power = power @ power
        states[row] = 100 * power[:, 0]
    return states


@njit(cache=True)
def _stat5_step(k: Array, state: Array, time: float, h: float) -> None:
    """A linearly implicit Euler step in place, which keeps every amount positive."""
    decay, hetero_out, homo_out, hetero_in, homo_in, phosphorylation = k
    a, b, ab, aa, bb, inner_ab, inner_aa, inner_bb = state
    drive = h * 1.25e-7 * phosphorylation * np.exp(-decay * (time + h))
    volumes = 0.45 / 1.4
    damping = 1 + drive * (a + b)
    new_ab = drive * a * b / damping
    new_aa = drive * a * a / damping
    new_bb = drive * b * b / damping
    state[2] = (ab + new_ab) / (1 + h * hetero_in)
    state[3] = (aa + new_aa) / (1 + h * homo_in)
    state[4] = (bb + new_bb) / (1 + h * homo_in)
    state[5] = (inner_ab + h * hetero_in * state[2] / volumes) / (1 + h * hetero_out)
    state[6] = (inner_aa + h * homo_in * state[3] / volumes) / (1 + h * homo_out)
    state[7] = (inner_bb + h * homo_in * state[4] / volumes) / (1 + h * homo_out)
    returned = h * volumes * hetero_out * state[5]
    state[0] = a - 2 * new_aa - new_ab + returned + 2 * h * volumes * homo_out * state[6]
    state[1] = b - 2 * new_bb - new_ab + returned + 2 * h * volumes * homo_out * state[7]


@njit(cache=True)
def _stat5_states(k: Array, times: Array, steps: int) -> Array:
    states = np.zeros((len(times), 8))
    states[0, :2] = 207.6 * 0.693, 207.6 * 0.307
    for row in range(1, len(times)):
        states[row] = states[row - 1]
        h = (times[row] - times[row - 1]) / steps
        for step in range(steps):
            _stat5_step(k, states[row], times[row - 1] + step * h, h)
    return states


def boehm(k: Array, times: Array) -> Array:
    """Second order, by Richardson's extrapolation."""
    states = 2 * _stat5_states(k, times, 80) - _stat5_states(k, times, 40)
    a, b, ab, aa, bb = states.T[:5]
    s = 0.107
    q = 1 - s
    with_a = ab + s * a + 2 * s * aa
    with_b = ab + q * b + 2 * q * bb
    shares = [1 - s * a / with_a, 1 - q * b / with_b, with_a / (with_a + with_b)]
    return 100 * np.column_stack(shares).ravel()


def impedance(p: Array, frequencies: Array) -> Array:
    r0, r1, c1, r2, warburg, tau, c2 = p
    w = 2j * np.pi * frequencies
    s = np.sqrt(w * tau)
    z = r0 + 1 / (1 / r1 + w * c1) + 1 / (1 / (r2 + warburg / (s * np.tanh(s))) + w * c2)
    return np.concatenate([z.real, z.imag])


@njit(cache=True)
def hymod(p: Array, rain: Array, evaporation: Array) -> Array:
    """Litres a second after a year's warm-up: a soil store, one slow tank and three quick ones."""
    capacity, exponent, quick_share, slow_rate, quick_rate = p
    power = exponent + 1
    most = capacity / power
    soil = slow = 0.0
    quick = np.zeros(3)
    discharge = np.empty(len(rain))
    for day in range(len(rain)):
        wetter = soil
        if rain[day] > 0:
            level = 1 - abs(1 - soil / most) ** (1 / power)
            wetter = most * (1 - (1 - min(level + rain[day] / capacity, 1)) ** power)
        excess = max(rain[day] - (wetter - soil), 0)
        soil = max(wetter * (1 - evaporation[day] / most), 0)
        slow += (1 - quick_share) * excess
        flow = quick_share * excess
        for tank in range(3):
            quick[tank] += flow
            flow = quick_rate * quick[tank]
            quick[tank] -= flow
        discharge[day] = flow + slow_rate * slow
        slow *= 1 - slow_rate
    return discharge[366:] * 1.783e6 / 86400
