"""Ways in which people have run a model, each as about `count` points of the unit cube."""

import itertools
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize
from scipy.stats import qmc

from trom._support.arrays import Array

Design = Callable[[int, int, Generator], Array]


def uniform(count: int, dim: int, rng: Generator) -> Array:
    return rng.random((count, dim))


def latin_hypercube(count: int, dim: int, rng: Generator) -> Array:
    return qmc.LatinHypercube(dim, seed=rng).random(count)


def halton(count: int, dim: int, rng: Generator) -> Array:
    return qmc.Halton(dim, seed=rng).random(count)


def even_grid(count: int, dim: int, rng: Generator) -> Array:
    return _grid([max(2, round(count ** (1 / dim)))] * dim)


def uneven_grid(count: int, dim: int, rng: Generator) -> Array:
    """Two to four levels of one parameter, and more of the others."""
    few = int(rng.integers(2, 5))
    levels = [max(3, round((count / few) ** (1 / (dim - 1))))] * dim
    levels[rng.integers(dim)] = few
    return _grid(levels)


def one_at_a_time(count: int, dim: int, rng: Generator) -> Array:
    steps = np.linspace(0, 1, max(3, count // (2 * dim)))
    points = np.tile(rng.uniform(0.3, 0.7, dim), (dim, len(steps), 1))
    for axis in range(dim):
        points[axis, :, axis] = steps
    return points.reshape(-1, dim)


def clusters(count: int, dim: int, rng: Generator) -> Array:
    centres = rng.uniform(0.1, 0.9, (rng.integers(3, 9), dim))
    offsets = rng.uniform(0.01, 0.06) * rng.standard_normal((count, dim))
    return np.clip(centres[np.arange(count) % len(centres)] + offsets, 0, 1)


def optimiser_path(count: int, dim: int, rng: Generator) -> Array:
    """The points that Nelder-Mead tries on a tilted quadratic."""
    matrix = np.eye(dim) + 0.5 * rng.standard_normal((dim, dim))
    minimum = rng.uniform(0.2, 0.8, dim)
    tried = []

    def cost(point: Array) -> float:
        tried.append(point.copy())
        return float(np.linalg.norm(matrix @ (point - minimum)) ** 2)

    options = {"maxfev": count, "initial_simplex": rng.random((dim + 1, dim))}
    minimize(cost, minimum, method="Nelder-Mead", bounds=[(0, 1)] * dim, options=options)
    return np.array(tried)


def part_of_a_range(count: int, dim: int, rng: Generator) -> Array:
    points = rng.random((count, dim))
    share = rng.uniform(0.5, 0.9)
    axis = rng.integers(dim)
    points[:, axis] = share * points[:, axis] + (1 - share) * rng.integers(2)
    return points


def cut_corner(count: int, dim: int, rng: Generator) -> Array:
    """Only runs with p1 < p2 + c, as under a constraint."""
    points = rng.random((10 * count, dim))
    return points[points[:, 0] < points[:, 1] + rng.uniform(0, 0.4)][:count]


def near_repeats(count: int, dim: int, rng: Generator) -> Array:
    """Each run thrice, as after rounding or for finite differences."""
    points = np.tile(rng.random((count // 3, dim)), (3, 1))
    offsets = 10 ** rng.uniform(-7, -2) * rng.standard_normal(points.shape)
    return np.clip(points + offsets, 0, 1)


def _grid(levels: list[int]) -> Array:
    return np.array(list(itertools.product(*(np.linspace(0, 1, count) for count in levels))))


WELL_SPREAD: dict[str, Design] = {
    "uniform": uniform,
    "Latin hypercube": latin_hypercube,
    "Halton": halton,
}
UNEVEN: dict[str, Design] = {
    "even grid": even_grid,
    "uneven grid": uneven_grid,
    "one at a time": one_at_a_time,
    "clusters": clusters,
    "optimiser's path": optimiser_path,
    "part of a range": part_of_a_range,
    "cut corner": cut_corner,
    "near repeats": near_repeats,
}
