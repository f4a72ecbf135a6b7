"""The best fit by scipy from many starts, and the marginals by emcee on the true model."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import emcee
import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares

from benchmarks.calibration.problems import Problem
from trom._support.arrays import Array
from trom._support.atomic import atomic_path

FILE = Path(__file__).with_name("truths.json")
LEVELS = np.arange(1, 50) / 50

_EFFECTIVE_DRAWS = 1500  # an error near 0.02 in a distribution function
_MOST_CALLS = 3_000_000
# emcee stays in a short piece of these thin curved ridges, and seems to have converged. So it walks
# in the offsets from the ridge's floor, which is traced along this parameter.
_RIDGES = {"Bennett5": 0, "Lanczos3": 1}

# Maps of (S, D) parameters that leave the outputs as they are. emcee would stay on one side.
_MIRRORS: dict[str, Callable[[Array], Array]] = {
    "Lanczos3": lambda p: p[:, [0, 1, 4, 5, 2, 3]],
    "oral dose": lambda p: np.column_stack([p[:, 1], p[:, 0], p[:, 2] * p[:, 1] / p[:, 0]]),
}


class Truth(NamedTuple):
    energy: float  # the least
    quantiles: Array  # (levels, D) in the unit cube
    effective_draws: float
    calls: int

    def distance(self, units: Array) -> float:
        """The largest gap between a marginal distribution function of (S, D) draws and this one."""
        shares = (units[:, None] <= self.quantiles).mean(axis=0)
        return float(np.abs(shares - LEVELS[:, None]).max())


def known_truths() -> dict[str, Any]:
    return json.loads(FILE.read_text()) if FILE.exists() else {}


def truth_of(name: str, problem: Problem) -> Truth:
    """From the file, or else computed and added to it."""
    known = known_truths()
    if name not in known:
        truth = compute_truth(name, problem)
        known[name] = truth._replace(quantiles=truth.quantiles.round(8).tolist())._asdict()
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in known.items()]
        with atomic_path(FILE) as path:
            path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    return Truth(**known[name] | {"quantiles": np.array(known[name]["quantiles"])})


def compute_truth(name: str, problem: Problem) -> Truth:
    rng = np.random.default_rng(0)
    dim = problem.box.dim
    starts = rng.random((10 if dim < 6 else 60, dim))
    fits = [least_squares(problem.residual, x, bounds=(0, 1), max_nfev=300) for x in starts]
    best = min(fits, key=lambda fit: fit.cost)
    best = least_squares(problem.residual, best.x, bounds=(0, 1), ftol=1e-14, max_nfev=5000)

    floor = _ridge_floor(problem, best.x, _RIDGES[name]) if name in _RIDGES else np.zeros_like

    def log_density(straight: Array) -> Array:
        units = straight + floor(straight)
        is_inside = ((units >= 0) & (units <= 1)).all(axis=1)
        values = np.full(len(units), -np.inf)
        if is_inside.any():
            residuals = problem.residuals(units[is_inside])
            values[is_inside] = -problem.energy_of(np.vecdot(residuals, residuals))
        return values

    walkers = 64
    moves = [(emcee.moves.DEMove(), 0.6), (emcee.moves.DEMove(gamma0=0.2), 0.4)]
    sampler = emcee.EnsembleSampler(walkers, dim, log_density, moves=moves, vectorize=True)
    sampler.random_state = np.random.RandomState(0).get_state()
    state = best.x + 1e-6 * rng.standard_normal((walkers, dim))
    state = np.clip(state, 1e-7 * rng.random(state.shape), 1 - 1e-7 * rng.random(state.shape))
    state -= floor(state)
    effective = 0.0
    while effective < _EFFECTIVE_DRAWS and walkers * sampler.iteration * 5 < _MOST_CALLS:
        steps = max(300, sampler.iteration // 3)
        state = sampler.run_mcmc(state, steps, thin_by=5, skip_initial_state_check=True)
        chain = sampler.get_chain(discard=sampler.iteration // 4)
        time = emcee.autocorr.integrated_time(chain, tol=0).max()
        # The estimate of the autocorrelation time needs a chain of many times its length.
        effective = chain[..., 0].size / time if len(chain) > 25 * time else 0.0
    draws = chain.reshape(-1, dim)
    draws = draws + floor(draws)
    if name in _MIRRORS:
        draws = _with_mirror_images(problem, draws, _MIRRORS[name], rng)
    quantiles = np.quantile(draws, LEVELS, axis=0)
    calls = walkers * sampler.iteration * 5
    return Truth(problem.energy(best.x), quantiles, round(chain[..., 0].size / time), calls)


def _ridge_floor(problem: Problem, best: Array, axis: int) -> Callable[[Array], Array]:
    """The best values of the other parameters for that on `axis`. Adding them keeps volumes."""

    def residual(others: Array, value: float) -> Array:
        return problem.residual(np.insert(others, axis, value))

    floor = {}
    for values in (np.arange(best[axis], 1, 0.01), np.arange(best[axis], 0, -0.01)):
        others = np.delete(best, axis)
        for value in values:
            tolerances = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-14)
            others = least_squares(residual, others, bounds=(0, 1), args=(value,), **tolerances).x
            floor[value] = np.insert(others, axis, 0)
            if problem.energy(np.insert(others, axis, value)) > problem.energy(best) + 15:
                break
    nodes = sorted(floor)
    spline = CubicSpline(nodes, [floor[node] for node in nodes])
    return lambda points: spline(np.clip(points[:, axis], nodes[0], nodes[-1]))


def _with_mirror_images(
    problem: Problem, units: Array, mirror: Callable[[Array], Array], rng: np.random.Generator
) -> Array:
    """From draws of one mode. The `mirror` keeps volumes, in the logarithms if all have them."""
    box = problem.box
    points = box.from_unit(units)
    swapped = mirror(points)
    is_inside = ((swapped >= box.lower) & (swapped <= box.upper)).all(axis=1)
    odds = 1.0 * is_inside
    if not box.log.all():
        odds *= box.stretch(points).prod(axis=1) / box.stretch(swapped).prod(axis=1)
    weights = np.concatenate([np.ones(len(points)), odds])
    both = np.vstack([points, swapped])
    return box.to_unit(rng.choice(both, len(points), p=weights / weights.sum()))
