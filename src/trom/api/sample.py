"""Draws from the posterior of one data set."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array
from trom._support.checks import check_count
from trom._support.sizes import check_draws
from trom.api.invert import invert
from trom.api.labelled import measurements_in
from trom.core.region import Region
from trom.core.surrogate import Surrogate
from trom.errors import OptionError
from trom.fitting.noise import Observations
from trom.fitting.outcome import Estimates
from trom.fitting.problem import InverseProblem
from trom.fitting.solvers import find_minima
from trom.fitting.true_model import TrueModel
from trom.posterior.chains import RHAT_LIMIT, Chains, run_chains
from trom.posterior.correction import mended
from trom.posterior.density import Density
from trom.posterior.prediction import prediction_of
from trom.posterior.priors import Priors, PriorTable
from trom.posterior.result import Posterior
from trom.results.assessment import Doubt, assess
from trom.results.fit import Fit
from trom.results.wording import warnings_for
from trom.runners.model_runner import Model

_STARTS = 32  # twice a fit's, as the sampler must know the lesser modes too
_SHORT_CHAIN = 16
_ROUNDS = 8
_CALLS_PER_PARAMETER = 80
_ENOUGH_DRAWS = 400  # effective ones, for intervals
_ROUGH = 2.0  # the widening of the variance at which the surrogate matters as much as the noise
_GOOD_AGREEMENT = 0.99
_POOR_AGREEMENT = 0.95  # a shift of a quarter of a standard deviation


class _Run(NamedTuple):
    density: Density
    minima: Estimates
    chains: Chains
    draws: Array


class _Check(NamedTuple):
    calls: int
    agreement: float
    failed: int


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
) -> Posterior:
    """Draw from p(x | y), which is proportional to the likelihood times the prior in the box.

    y, likelihood, censored, sigma, noise, weights, covariance, loss, f_scale, noise_by, box: as in
        `invert`. A noise level that is not stated is integrated out.
    priors: {name: a frozen continuous scipy distribution}, as a density in the parameter itself.
        ("normal", mean, deviation) and ("lognormal", mean, deviation) are short for two of them,
        the latter for the natural logarithm. Other parameters are uniform on their own scales.
    draws, chains: the result's `draws` are (chains, draws, D). The warm-up and the thinning need no
        settings.
    refine: the true model. Up to `max_calls` calls of it, 80 (D + 1) by default, correct the
        surrogate where the posterior lies, over `workers` processes.

    >>> posterior = sample(surrogate, y, sigma=0.02)
    >>> posterior.mean, posterior.interval(0.95), posterior.warnings
    """
    if not isinstance(surrogate, Surrogate):
        raise OptionError(
            "sample needs a surrogate; make one with trom.build, and give the model as refine"
        )
    if refine is None and (workers != 1 or max_calls is not None or vectorized is not None):
        raise OptionError(
            "max_calls, vectorized and workers concern the true model; give it as refine"
        )
    sizes = check_draws(chains, draws, surrogate.box.dim)
    rng = np.random.default_rng(check_count(seed, "seed", least=0))
    fit = invert(
        surrogate,
        y,
        0.0,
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
    )
    problem, observations = fit.problem()
    if not problem.region.free.any():
        raise OptionError("every parameter is fixed, so there is nothing to sample")
    prior = Priors(priors, problem.region)
    problem = problem.narrowed(prior.bounds)
    scale = fit.estimates.outcome["scale"][0]
    draw = partial(_run, observations=observations, priors=prior.table(), scale=scale, rng=rng)
    if refine is None:
        run = draw(problem, sizes)
        check = None
    else:
        if not callable(refine):
            raise OptionError("refine takes the true model, a function of the parameters")
        budget = (
            _CALLS_PER_PARAMETER * (int(problem.region.free.sum()) + 1)
            if max_calls is None
            else max_calls
        )
        check_count(budget, "max_calls", least=20)
        data = measurements_in(y, surrogate)
        model = data[0].model(refine) if data else refine
        with closing(
            TrueModel(
                model, surrogate.box, observations.values.shape[1:], vectorized, workers, True
            )
        ) as true:
            corrected, check = _corrected(problem, draw, true, budget)
        run = draw(corrected, sizes)
    posterior = _posterior(fit, run, check, rng)
    posterior.notes += prior.notes
    return posterior


def _posterior(fit: Fit, run: _Run, check: _Check | None, rng: np.random.Generator) -> Posterior:
    problem, _ = fit.problem()
    region = problem.region
    ess = np.full(region.box.dim, np.nan)
    ess[region.free] = run.chains.ess
    rhat = np.full(region.box.dim, np.nan)
    rhat[region.free] = run.chains.rhat
    warnings = [*_doubts(run, check), *_doubts_about_the_data(run, fit)]
    notes = [note for note in fit.notes if note not in warnings]
    likelihood = run.density.likelihood
    return Posterior(
        box=region.box,
        draws=run.draws,
        ess=ess,
        rhat=rhat,
        warnings=warnings,
        notes=notes + _pressed_bounds(region, run.draws),
        model_calls=check.calls if check else 0,
        agreement=check.agreement if check else None,
        prediction=prediction_of(
            run.density.surrogate, likelihood, problem.table(), run.draws, rng
        ),
        likelihood=likelihood,
    )


def _run(
    problem: InverseProblem,
    sizes: tuple[int, int],
    observations: Observations,
    priors: PriorTable,
    scale: float,
    rng: np.random.Generator,
    insist: bool = True,
) -> _Run:
    minima = find_minima(problem, observations, 0.0, scale, _STARTS)
    density = Density(problem, observations, priors, minima)
    chains = run_chains(density, minima, *sizes, rng, insist)
    return _Run(density, minima, chains, density.parameters(chains.points))


def _corrected(
    problem: InverseProblem, draw: Callable[..., _Run], model: TrueModel, budget: int
) -> tuple[InverseProblem, _Check]:
    """Run the model at draws from short chains, and mend the surrogate until they agree with it."""
    batch = max(budget // _ROUNDS, min(budget // 2, 10 * (int(problem.region.free.sum()) + 1)))
    surrogate, nearby, known = problem.surrogate, problem, []
    assert surrogate is not None
    while True:
        run = draw(nearby, (batch, _SHORT_CHAIN), insist=False)
        points = run.draws[:, -1]
        outputs = model(points)
        if (ran := ~np.isnan(outputs[:, 0])).sum() < 3:
            raise model.failure()
        agreement = (
            0.0 if _is_cut_off(run, problem) else _agreement(run.density, points[ran], outputs[ran])
        )
        if agreement >= _GOOD_AGREEMENT or model.calls + batch > budget:
            return nearby, _Check(model.calls, agreement, int(np.sum(~ran)))
        known.append((points[ran], outputs[ran]))
        points, outputs = map(np.vstack, zip(*known, strict=True))
        order = np.argsort(run.density.energies_of(outputs, exact=True))
        nearby = problem.narrowed(_surroundings(problem, run.draws))
        corrected = mended(surrogate, points[order], outputs[order], run.density.harm)
        nearby = replace(nearby, surrogate=corrected)


def _is_cut_off(run: _Run, problem: InverseProblem) -> bool:
    """Whether draws reach a bound that is only the correction's."""
    own, whole, units = run.density.problem.region, problem.region, problem.region.units(run.draws)
    margin = 0.01 * (own.upper - own.lower)
    low, high = (
        (units < own.lower + margin) & (own.lower > whole.lower),
        units > own.upper - margin,
    )
    return bool((low | (high & (own.upper < whole.upper))).any(axis=-1).mean() > 1e-3)


def _agreement(density: Density, points: Array, outputs: Array) -> float:
    """The effective share of the draws, if weighed by the true posterior over the sampled one."""
    logarithms = density.energies_of(density.surrogate(points), exact=False) - density.energies_of(
        outputs, exact=True
    )
    weights = np.exp(logarithms - logarithms.max())
    return float(weights.mean() ** 2 / np.mean(weights**2))


def _surroundings(problem: InverseProblem, draws: Array) -> dict[str, tuple[float, float]]:
    """Three times the draws' extent. Far outside it, a correction could make up modes."""
    units = problem.region.units(draws).reshape(-1, draws.shape[-1])
    low, high = units.min(axis=0), units.max(axis=0)
    lower, upper = problem.region.points(np.array([2 * low - high, 2 * high - low]))
    return dict(
        zip(problem.region.box.names, zip(lower.tolist(), upper.tolist(), strict=True), strict=True)
    )


def _doubts(run: _Run, check: _Check | None) -> Iterator[str]:
    _, ess, rhat = run.chains
    surrogate = run.density.surrogate
    names = np.array(surrogate.box.names)[run.density.target.free]
    if rhat.max() > RHAT_LIMIT or ess.min() < _ENOUGH_DRAWS:
        yield (
            f"The chains have not converged: R-hat is {rhat.max():.3f} for {names[rhat.argmax()]} "
            f"(at most {RHAT_LIMIT} is good), and {names[ess.argmin()]} has {ess.min():.0f} "
            f"effective draws (at least {_ENOUGH_DRAWS} are needed). Ask for more draws, or fix a "
            "parameter that the data cannot identify."
        )
    if not check and run.density.widening > _ROUGH:
        yield (
            "The surrogate is too rough for this noise: to allow for its error, the posterior was "
            f"widened {np.sqrt(run.density.widening):.3g} times. Refine on the true model, or "
            "build a more accurate surrogate."
        )
    if check and check.agreement < _POOR_AGREEMENT:
        yield (
            "The correction on the true model fell short: the draws agree with it to "
            f"{check.agreement:.0%} only. Raise max_calls, or build a more accurate surrogate."
        )
    if check and check.failed:
        yield (
            f"The true model failed at {check.failed} of the last draws tried. Such draws were "
            "not left out."
        )
    some_draws = run.draws[:, :: max(1, run.draws.shape[1] // 100)]
    for where, lies_there in (
        ("where the model failed", surrogate.near_failures),
        ("far from every run", surrogate.far_from_runs),
    ):
        share = lies_there(some_draws).mean()
        if share > 0.02:  # Fewer would hardly move the end of a 95% interval.
            yield f"{share:.0%} of the draws lie {where}, so the surrogate only extrapolates there."


def _doubts_about_the_data(run: _Run, fit: Fit) -> list[str]:
    """The best fit's warnings that hold for a posterior too. Rivals and ridges are in the draws."""
    assessment = assess(run.density.problem, run.density.likelihood.observations, run.minima)
    assessment.facts["doubts"] &= Doubt.MISFIT | Doubt.OUTLIER | Doubt.PATTERN
    return warnings_for(fit.subject, run.minima, assessment)


def _pressed_bounds(region: Region, draws: Array) -> list[str]:
    """The box is part of the prior. One who drew it only to build on should know if it counts."""
    box = region.box
    widths = np.where(region.free, region.upper - region.lower, 1)
    positions = (region.units(draws[:, ::4]) - region.lower) / widths
    sides = [("lower", box.lower, positions < 0.01), ("upper", box.upper, positions > 0.99)]
    pressed = []
    for side, bounds, is_near in sides:
        # Three times as many draws as a flat density puts there. A bound of 0 is meant.
        is_pressed = (is_near.mean(axis=(0, 1)) > 0.03) & region.free & (bounds != 0)
        pressed += [f"{box.names[axis]} ({side})" for axis in np.flatnonzero(is_pressed)]
    if not pressed:
        return []
    return [
        f"The posterior presses against the bounds of {', '.join(pressed)}, and so depends on them."
    ]
