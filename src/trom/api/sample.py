"""Draws from the posterior of one data set."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array
from trom._support.checks import check_count
from trom._support.sizes import check_draws
from trom.api.arguments import one_problem
from trom.calibration.run import calibration_of
from trom.core.surrogate import Surrogate
from trom.errors import OptionError
from trom.fitting.noise import Observations
from trom.fitting.options import Options
from trom.fitting.problem import InverseProblem
from trom.posterior.chains import run_chains
from trom.posterior.density import Density, density_of
from trom.posterior.priors import Priors
from trom.posterior.result import Posterior
from trom.posterior.summary import posterior_from
from trom.results.fit import Fit
from trom.results.wording import Subject, subject_of
from trom.runners.execution import Model
from trom.runners.store import StorePath

_ROUGH = 2.0  # the widening of the variance at which the surrogate matters as much as the noise
_FEW_DRAWS = 0.02  # a share that would hardly move the end of a 95% interval


def sample(
    surrogate: Surrogate,
    y: Any,
    *,
    likelihood: str = "normal",
    censored: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    noise: float | None = None,
    weights: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    loss: str = "linear",
    f_scale: float | None = None,
    noise_by: str | ArrayLike | None = None,
    priors: Mapping[str, Any] | None = None,
    box: Any = None,
    draws: int = 4000,
    chains: int = 4,
    seed: int = 0,
    refine: Model | None = None,
    max_calls: int | None = None,
    vectorized: bool | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    store: StorePath | None = None,
    model_id: str | None = None,
) -> Posterior:
    """Draw from p(x | y), which is proportional to the likelihood times the prior in the box.

    y, likelihood, censored, sigma, noise, weights, covariance, loss, f_scale, noise_by, box: as in
        `invert`. A noise level that is not stated is integrated out.
    priors: {name: a frozen continuous scipy distribution}, as a density in the parameter itself.
        ("normal", mean, deviation) and ("lognormal", mean, deviation) are short for two of them,
        the latter for the natural logarithm. Other parameters are uniform on their own scales.
    draws, chains: the result's `draws` are (chains, draws, D). The warm-up and the thinning need no
        settings.
    refine: the true model. The draws are then those of `calibrate`, with a head start from the
        surrogate. Calls that fail are skipped.
    max_calls, vectorized, workers, executor, store, model_id: for that model, as in `calibrate`.

    >>> posterior = sample(surrogate, y, sigma=0.02)
    >>> posterior.mean, posterior.interval(0.95), posterior.warnings
    """
    if not isinstance(surrogate, Surrogate):
        raise OptionError("sample needs a surrogate; for a model alone, use trom.calibrate")
    if refine is None and workers != 1:
        raise OptionError("workers concerns the true model; give it as refine")
    sizes = check_draws(chains, draws, surrogate.box.dim)
    seed = check_count(seed, "seed", least=0)
    options = Options(
        lam=0.0,
        likelihood=likelihood,
        censored=censored,
        sigma=sigma,
        noise=noise,
        weights=weights,
        covariance=covariance,
        loss=loss,
        f_scale=f_scale,
        noise_by=noise_by,
        box=box,
        refine=refine,
        max_calls=max_calls,
        vectorized=vectorized,
        workers=workers,
        executor=executor,
        store=store,
        model_id=model_id,
    )
    problem, observations, _, subject = one_problem(surrogate, y, options)
    subject = subject or subject_of(problem)
    if not problem.region.free.any():
        raise OptionError("every parameter is fixed, so there is nothing to sample")
    if refine is None:
        return _on_surrogate(problem, observations, subject, priors, sizes, seed)
    with closing(problem):
        return calibration_of(
            problem,
            observations,
            subject,
            priors=priors,
            guide=problem,
            sizes=sizes,
            seed=seed,
            max_calls=max_calls,
        ).posterior


def _on_surrogate(
    problem: InverseProblem,
    observations: Observations,
    subject: Subject,
    priors: Mapping[str, Any] | None,
    sizes: tuple[int, int],
    seed: int,
) -> Posterior:
    rng = np.random.default_rng(seed)
    checked_priors = Priors(priors, problem.region)
    density, minima = density_of(problem, observations, checked_priors)
    chains = run_chains(density, minima, *sizes, rng, insist=True)
    draws = density.parameters(chains.points)
    fit = Fit(minima, lambda: (density.problem, observations))
    fit.subject = subject
    posterior = posterior_from(draws, chains.ess, chains.rhat, fit, density.surrogate, rng)
    posterior.warnings[:0] = _doubts(density, draws)
    posterior.notes += checked_priors.notes
    return posterior


def _doubts(density: Density, draws: Array) -> Iterator[str]:
    if density.widening > _ROUGH:
        yield (
            "The surrogate is too rough for this noise: to allow for its error, the posterior was "
            f"widened {np.sqrt(density.widening):.3g} times. Refine on the true model, or "
            "build a more accurate surrogate."
        )
    some_draws = draws[:, :: max(1, draws.shape[1] // 100)]  # enough to measure a share
    share = density.surrogate.near_failures(some_draws).mean()
    if share > _FEW_DRAWS:
        yield (
            f"{share:.0%} of the draws lie between calls of the build that failed and the nearest "
            "that ran. The surrogate only extrapolates there, and whether the model runs is "
            "unknown. Refine on the true model to find out."
        )
    share = density.surrogate.far_from_runs(some_draws).mean()
    if share > _FEW_DRAWS:
        yield (
            f"{share:.0%} of the draws lie far from every run, so the surrogate only extrapolates "
            "there."
        )
