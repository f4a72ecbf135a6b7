"""The true error beside the claimed one, on smooth maps, peaks, kinks and steps."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy import cos, exp, maximum, minimum, pi, sin, sqrt, tanh

import trom
from benchmarks.accuracy.maps import Map
from trom.errors import ToleranceWarning

T = np.linspace(0.05, 1, 12)

# Each takes this many parameters from 0 to 1.
FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    "Runge": (1, lambda a: 1 / (1 + 100 * T * (a - 0.4) ** 2)),
    "square root": (1, lambda a: sqrt(a) + T * a),
    "step, D = 1": (1, lambda a: (a > 0.37) + T * a),
    "chirp": (1, lambda a: sin(40 * a**2 * T)),
    "Branin": (
        2,
        lambda a, b: (
            (15 * b - 0.13 * (15 * a - 5) ** 2 + 24 * a - 14) ** 2 + 9.6 * cos(15 * a - 5) + 10
        ),
    ),
    "logistic growth": (2, lambda a, b: 1 / (1 + exp(5 * a - 20 * b * T))),
    "resonance": (2, lambda a, b: 1 / np.hypot(T**2 - (0.2 + 0.7 * a) ** 2, (0.05 + 0.3 * b) * T)),
    "cone": (2, lambda a, b: np.hypot(a - T, b - 0.4)),
    "disc": (2, lambda a, b: 1.0 * (np.hypot(a - 0.5, b - 0.45) < 0.3)),
    "staircase": (2, lambda a, b: np.floor(6 * a) / 6 + b * T),
    "boundary layer": (2, lambda a, b: exp(-40 * a / T) + b),
    "moving front": (2, lambda a, b: tanh((T - a) / (0.01 + 0.1 * b))),
    "Ishigami": (
        3,
        lambda a, b, c: sin(2 * pi * a) * (1 + 10 * (2 * c - 1) ** 4) + 7 * sin(2 * pi * b) ** 2,
    ),
    "Lorentz line": (3, lambda a, b, c: (1 + c) / (1 + ((T - a) / (0.05 + 0.2 * b)) ** 2)),
    "Hill curve": (3, lambda a, b, c: (1 + c) / (1 + ((0.1 + a) / T) ** (1 + 5 * b))),
    "hinge": (3, lambda a, b, c: maximum(a + b * T - c - 0.3, 0)),
    "shock": (3, lambda a, b, c: np.where(0.2 + 0.6 * a * b > T, 1 + c, 0.2)),
    "corner step": (3, lambda a, b, c: 0.3 * T * c + (a > 0.7) * (b > 0.7)),
    "cusp": (3, lambda a, b, c: sqrt(abs(a - b)) + c * T),
    "damped wave": (
        4,
        lambda a, b, c, d: (1 + a) * exp(-3 * b * T) * cos((5 + 10 * c) * T + 3 * d),
    ),
    "product peak": (4, lambda *p: np.prod([1 / (1 + 9 * (x - 0.4) ** 2) for x in p], axis=0)),
    "least of three": (4, lambda a, b, c, d: minimum(minimum(a + T, 2 * b), 1 + c - d * T)),
    "switch": (4, lambda a, b, c, d: np.where(a + b > 1, exp(-c * T), 1.5 * d * T)),
    "ripple": (4, lambda a, b, c, d: exp(a * T) + b * c + 0.01 * sin(300 * d + 200 * a)),
    "Friedman": (
        5,
        lambda a, b, c, d, e: 10 * sin(pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e,
    ),
    "corner peak": (5, lambda *p: (1 + T * sum(p)) ** -6),
    "tent": (5, lambda *p: exp(-2 * T * sum(abs(x - 0.45) for x in p))),
    "Rosenbrock": (
        6,
        lambda *p: sum(25 * (p[k + 1] - p[k] ** 2) ** 2 + (1 - p[k]) ** 2 for k in range(5)),
    ),
    "half space": (6, lambda *p: (sum(p) > 3.2) + p[0] * T),
    "Sobol's g": (
        8,
        lambda *p: np.prod(
            [(abs(4 * x - 2) + k * k) / (1 + k * k) for k, x in enumerate(p)], axis=0
        ),
    ),
    "plane wave": (8, lambda *p: cos(T * sum(3 * x / (k + 1) for k, x in enumerate(p)))),
    "largest": (10, lambda *p: np.max(p, axis=0) * T),
    "soft plus": (12, lambda *p: np.log1p(exp(T * sum((-1) ** k * x for k, x in enumerate(p))))),
    "diffusion series": (
        20,
        lambda *p: 1 / (2 + sum(x * cos(k * pi * T) / k**2 for k, x in enumerate(p, 1))),
    ),
}


def claims(budgets: tuple[int, ...] = (50, 200, 600), seed: int = 2) -> Iterator[dict[str, Any]]:
    for name, (dim, function) in FUNCTIONS.items():
        model = Map(function, trom.Box([(0, 1)] * dim))
        points = np.random.default_rng(2024).random((20_000, dim))
        truth = model(points)
        for budget in budgets:
            with warnings.catch_warnings(action="ignore", category=ToleranceWarning):
                surrogate = trom.build(model, max_calls=budget, seed=seed, progress=False)
            error = np.linalg.norm(surrogate(points) - truth) / np.linalg.norm(truth)
            yield {
                "map": name,
                "D": dim,
                "budget": budget,
                "method": surrogate.method,
                "error": f"{error:.3e}",
                "claimed": f"{surrogate.rms_error:.3e}",
            }
