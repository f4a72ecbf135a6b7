"""What the inversion studies share: their surrogates, their random draws, and the paper's way to invert."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import trom
from trom._support.arrays import Array
from trom.core.discrepancy import largest_lambda
from workflow.planning.names import SurrogateName
from workflow.studies.models import make_model
from workflow.studies.streams import stream

Row = dict[str, Any]

PAPER: Row = {"stopping": "paper", "max_iter": 100}
LAMBDA_RANGE = (1e-6, 1e4)
SEARCHES = {"grid": "tt", "own": "auto"}  # the starts from the paper's search and from ours
_TRUTH_SPREAD = 0.6  # of the box's width
_LEAST_START_DISTANCE = 0.25  # in the unit cube


class Case(NamedTuple):
    name: SurrogateName
    surrogate: trom.Surrogate
    model: Any
    reference: Array


class Experiment(NamedTuple):
    repeat: int
    truths: Array
    clean: Array  # the model's values at the truths


@dataclass
class Lab:
    paths: dict[str, str]
    seed: int
    tol: float
    repeats: int
    references: dict[str, list[float]]

    def cases(self, names: Iterable[str]) -> Iterator[Case]:
        """One at a time, as a surrogate may take gigabytes. Each has been inverted, so no timing loads code."""
        for text in names:
            name = SurrogateName.parse(text, self.tol)
            surrogate, model = trom.load(self.paths[str(name)]), make_model(name.problem)
            reference = np.array(self.references.get(name.family, model.box.centre))
            fit_to_level(surrogate, surrogate(reference), 0.1, reference, reference)
            yield Case(name, surrogate, model, reference)

    def rng(self, purpose: str, box: trom.Box, repeat: int) -> np.random.Generator:
        """Surrogates of one box get the same draws, so their rows differ by the surrogate alone."""
        return stream(self.seed, purpose, box.dim, repeat)

    def starts(self, box: trom.Box, truth: Array, count: int, repeat: int) -> Array:
        """Uniform in the box, but not near the truth."""
        rng = self.rng("starts", box, repeat)
        return _draw_until(
            count,
            lambda: box.sample(1, rng)[0],
            lambda point: np.linalg.norm(box.to_unit(point) - box.to_unit(truth)) >= _LEAST_START_DISTANCE,
        )

    def experiments(self, case: Case, reference: Array, count: int) -> Iterator[Experiment]:
        """For each repetition, truths that are normal around the reference and inside the box."""
        box = case.model.box
        truths = np.array([self.truths(box, reference, count, repeat) for repeat in range(self.repeats)])
        clean = case.model(truths.reshape(-1, box.dim)).reshape(self.repeats, count, -1)  # one batch is much faster
        return map(Experiment, range(self.repeats), truths, clean)

    def truths(self, box: trom.Box, reference: Array, count: int, repeat: int) -> Array:
        rng = self.rng("truths", box, repeat)
        return _draw_until(
            count,
            lambda: rng.normal(reference, _TRUTH_SPREAD * (box.upper - box.lower)),
            lambda point: np.all((box.lower <= point) & (point <= box.upper)),
        )

    def noisy(self, box: trom.Box, clean: Array, level: float, repeat: int) -> Array:
        """Each row plus normal noise of exactly `level` times its norm."""
        noise = self.rng("noise", box, repeat).standard_normal(clean.shape)
        return clean + level * (norms(clean) / norms(noise))[..., None] * noise


def _draw_until(count: int, draw: Callable[[], Array], accept: Callable[[Array], Any]) -> Array:
    points: list[Array] = []
    while len(points) < count:
        if accept(point := draw()):
            points.append(point)
    return np.array(points)


def norms(rows: Array) -> Array:
    return np.linalg.norm(rows, axis=-1)


def outcome(fit: trom.Fit, truth: Array) -> Row:
    return {"error": norms(fit.x - truth) / norms(truth), "residual": fit.residual, "iter": fit.nit}


def discrepancy_levels(surrogate: trom.Surrogate, truths: Array, clean: Array, noise: float) -> Array:
    """The paper's rho for each truth: the noise and the surrogate's error there, added in squares."""
    return np.hypot(noise * norms(clean), norms(surrogate(truths) - clean))


def fit_from(surrogate: trom.Surrogate, y: Array, lam: float, reference: Array, start: Array | str) -> trom.Fit:
    """The paper's Gauss-Newton, from a point or from what one of the `SEARCHES` finds for this same objective."""
    if isinstance(start, str):
        start = trom.grid_search(surrogate, y, lam, reference, method=SEARCHES[start])
    return trom.invert(surrogate, y, lam, reference, start, **PAPER)


def fit_to_level(
    surrogate: trom.Surrogate,
    y: Array,
    level: float,
    reference: Array,
    start: Array | str,
    most: float = LAMBDA_RANGE[1],
) -> trom.Fit:
    """Choose lambda, up to `most`, by the discrepancy principle. Then solve once more, as the paper does."""
    solve = partial(fit_from, surrogate, y, reference=reference, start=start)
    return solve(largest_lambda(lambda lam: solve(lam).residual, level, LAMBDA_RANGE[0], most)[0])
