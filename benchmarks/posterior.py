"""Posteriors: speed against emcee, and the ranks of the truth"""

import time
from collections.abc import Callable, Iterator
from functools import cache, partial

import emcee
import numpy as np
from scipy import stats

import trom
from trom._support.arrays import Array
from trom.models import Heat
from trom.posterior.diagnostics import ess_and_rhat

Row = dict[str, str]

_NOISE = 0.01
_DATA_SETS = 3
_TRUTHS = 500
_MOVES = {
    "stretch": None,
    "differential": [(emcee.moves.DEMove(), 0.8), (emcee.moves.DESnookerMove(), 0.2)],
}


def run() -> Iterator[Row]:
    for part in (speed, ranks):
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
    """(walkers, draws, D) in the unit cube, less the first quarter.

    The walkers start in a small ball at the best fit.
    """
    rng = np.random.default_rng(0)

    def in_unit_cube(units: Array) -> Array:
        inside = ((units >= 0) & (units <= 1)).all(axis=1)
        values = np.full(len(units), -np.inf)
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
    """The least ESS over the parameters, by processor time.

    emcee gets the best of its settings for each data set.
    """
    for inclusions in (1, 2, 3):
        model, surrogate, sigma = _heat(inclusions)
        rng = np.random.default_rng(1)
        seconds = []
        ours = []
        theirs = []
        for truth in model.box.sample(_DATA_SETS, rng):
            clean = model(truth)
            y = clean + sigma * rng.standard_normal(len(clean))
            trom.sample(surrogate, y, sigma=sigma, seed=1)  # loads the kernels
            start = time.process_time()
            ess = trom.sample(surrogate, y, sigma=sigma).ess.min()
            seconds.append(time.process_time() - start)
            ours.append(ess / seconds[-1])
            theirs.append(_best_rate_of_emcee(surrogate, y, sigma, steps=1500 * inclusions))
        ratios = np.divide(ours, theirs)
        result = (
            f"{np.median(seconds):.2f} s; {np.median(ours):,.0f} a second against "
            f"{np.median(theirs):,.0f}: {np.median(ratios):.0f} times, at least {ratios.min():.0f}"
        )
        yield {"case": f"heat, D = {3 * inclusions}", "result": result}


def _best_rate_of_emcee(surrogate: trom.Surrogate, y: Array, sigma: float, steps: int) -> float:
    density = partial(_log_density, surrogate, y, sigma)
    rates = []
    for walkers, moves in ((32, "stretch"), (256, "stretch"), (32, "differential")):
        start = time.process_time()
        best = trom.invert(surrogate, y).x
        draws = _emcee(density, surrogate.box, best, walkers, steps, moves)
        seconds = time.process_time() - start
        rates.append(_least_ess(draws) / seconds)
    return max(rates)


def _least_ess(draws: Array) -> float:
    ess, _ = ess_and_rhat(draws)
    return float(ess.min())


def ranks() -> Iterator[Row]:
    """A Kolmogorov-Smirnov test of each parameter's ranks among the draws.

    The truths come from the prior, and the data from the true model.
    """
    for inclusions in (1, 2):
        model, surrogate, sigma = _heat(inclusions)
        rng = np.random.default_rng(2)
        shares = []
        warned = 0
        for seed, truth in enumerate(model.box.sample(_TRUTHS, rng)):
            clean = model(truth)
            y = clean + sigma * rng.standard_normal(len(clean))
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
