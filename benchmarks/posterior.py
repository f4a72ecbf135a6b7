"""Posteriors: effective samples a second against emcee, the ranks of the truth, and calls of the true model."""

import os
import time
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import emcee
import numpy as np
from scipy import stats

import trom
from benchmarks.measured import load_case
from trom._support.arrays import Array
from trom.errors import ToleranceWarning
from trom.models import Heat
from trom.posterior.diagnostics import ess_and_rhat

Row = dict[str, str]

_NOISE, _DATA_SETS, _TRUTHS = 0.01, 3, 500
_MOVES = {
    "stretch": None,
    "differential": [(emcee.moves.DEMove(), 0.8), (emcee.moves.DESnookerMove(), 0.2)],
}


def run() -> Iterator[Row]:
    for part in (speed, ranks, calls):
        for row in part():
            yield {"what": part.__name__, **row}


@cache
def _heat(inclusions: int) -> tuple[Heat, trom.Surrogate, float]:
    model = Heat(inclusions, 1 / 16)
    surrogate = trom.build(model, nodes=(16, 12, 8)[inclusions - 1], tol=3e-4, method="cross")
    return model, surrogate, _NOISE * float(np.sqrt(np.mean(model(model.box.centre) ** 2)))


def _emcee(
    log_density: Callable[[Array], Array],
    box: trom.Box,
    best: Array,
    walkers: int,
    steps: int,
    moves: str,
) -> Array:
    """(walkers, draws, D) in the unit cube, less the first quarter. It starts in a small ball at the best fit."""
    rng = np.random.default_rng(0)

    def in_unit_cube(units: Array) -> Array:
        inside, values = ((units >= 0) & (units <= 1)).all(axis=1), np.full(len(units), -np.inf)
        if inside.any():
            values[inside] = log_density(box.from_unit(units[inside]))
        return values

    start = np.clip(box.to_unit(best), 0.01, 0.99) + 1e-3 * rng.standard_normal((walkers, box.dim))
    sampler = emcee.EnsembleSampler(
        walkers, box.dim, in_unit_cube, moves=_MOVES[moves], vectorize=True
    )
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(0).get_state()), steps)
    return sampler.get_chain(discard=steps // 4).transpose(1, 0, 2)


def _log_density(surrogate: trom.Surrogate, y: Array, sigma: float, points: Array) -> Array:
    return -0.5 * np.sum((surrogate(points) - y) ** 2, axis=1) / sigma**2


def speed() -> Iterator[Row]:
    """The least ESS over the parameters, by processor time. emcee gets the best of its settings for each data set."""
    for inclusions in (1, 2, 3):
        (model, surrogate, sigma), rng, rates = _heat(inclusions), np.random.default_rng(1), []
        for truth in model.box.sample(_DATA_SETS, rng):
            y = model(truth) + sigma * rng.standard_normal(len(surrogate.basis))
            trom.sample(surrogate, y, sigma=sigma, seed=1)  # loads the kernels
            start = time.process_time()
            ess = trom.sample(surrogate, y, sigma=sigma).ess.min()
            seconds, theirs = time.process_time() - start, []
            for walkers, moves in ((32, "stretch"), (256, "stretch"), (32, "differential")):
                start = time.process_time()
                density = partial(_log_density, surrogate, y, sigma)
                draws = _emcee(
                    density,
                    model.box,
                    trom.invert(surrogate, y).x,
                    walkers,
                    1500 * inclusions,
                    moves,
                )
                elapsed = time.process_time() - start
                theirs.append(ess_and_rhat(draws)[0].min() / elapsed)
            rates.append((seconds, ess / seconds, max(theirs), ess / seconds / max(theirs)))
        (seconds, ours, best, ratio), least = np.median(rates, axis=0), np.min(rates, axis=0)[3]
        result = f"{seconds:.2f} s; {ours:,.0f} a second against {best:,.0f}: {ratio:.0f} times, at least {least:.0f}"
        yield {"case": f"heat, D = {3 * inclusions}", "result": result}


def ranks() -> Iterator[Row]:
    """Truths from the prior, data from the true model, and a Kolmogorov-Smirnov test of each parameter's ranks."""
    for inclusions in (1, 2):
        (model, surrogate, sigma), rng, shares, warned = (
            _heat(inclusions),
            np.random.default_rng(2),
            [],
            0,
        )
        for seed, truth in enumerate(model.box.sample(_TRUTHS, rng)):
            y = model(truth) + sigma * rng.standard_normal(len(surrogate.basis))
            posterior = trom.sample(surrogate, y, sigma=sigma, seed=seed)
            shares.append((posterior.draws < truth).mean(axis=(0, 1)))
            warned += bool(posterior.warnings)
        least = min(stats.kstest(column, "uniform").pvalue for column in np.transpose(shares))
        covered = np.mean(np.abs(np.subtract(shares, 0.5)) < 0.475)
        verdict = "uniform" if least > 0.05 / model.box.dim else "NOT uniform"
        result = (
            f"{verdict}, least p = {least:.3f}; 95% intervals cover {covered:.1%}; {warned} warned"
        )
        yield {"case": f"heat, D = {3 * inclusions}", "result": result}


def calls() -> Iterator[Row]:
    """Pinene with an unknown noise level. emcee's calls are scaled to our effective sample size."""
    if not (folder := os.environ.get("TROM_REFERENCE_DATA")):
        yield {"case": "pinene", "result": "not run: set TROM_REFERENCE_DATA"}
        return
    case, count = load_case(Path(folder), "pinene"), 0

    def log_density(points: Array) -> Array:
        nonlocal count
        count += len(points)
        return (
            -case.y.size
            / 2
            * np.log([np.sum((case.model(point) - case.y) ** 2) for point in points])
        )

    runs = []
    for moves in _MOVES:
        count = 0
        draws = case.box.from_unit(
            _emcee(log_density, case.box, np.asarray(case.x), 32, 6000, moves)
        )
        runs.append((count / ess_and_rhat(draws)[0].min(), draws))
    cost, reference = min(runs, key=lambda run: run[0])
    for budget in (300, 1000):
        with warnings.catch_warnings(
            action="ignore", category=ToleranceWarning
        ):  # refine makes up for it
            surrogate = trom.build(case.model, case.box, max_calls=budget)
        posterior = trom.sample(surrogate, case.y, refine=case.model)
        ours, ess = surrogate.model_calls + posterior.model_calls, posterior.ess.min()
        pairs = zip(posterior.draws.reshape(-1, 5).T, reference.reshape(-1, 5).T, strict=True)
        distance = max(stats.ks_2samp(*pair).statistic for pair in pairs)
        result = (
            f"{surrogate.model_calls} + {posterior.model_calls} calls for an ESS of {ess:,.0f}, agreement "
            f"{posterior.agreement:.1%}, marginals within {distance:.3f} of emcee's; emcee {cost * ess:,.0f} calls: "
            f"{cost * ess / ours:.0f} times"
        )
        yield {"case": f"pinene, built with {budget}", "result": result}
