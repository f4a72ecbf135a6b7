"""From draws to a `Posterior`, with the warnings and notes that hold for any sampler."""

from collections.abc import Callable

import numpy as np

from trom._support.arrays import Array
from trom.core.region import Region
from trom.posterior.chains import RHAT_LIMIT
from trom.posterior.prediction import prediction_of
from trom.posterior.result import Posterior
from trom.results.assessment import Doubt, likelihood_at
from trom.results.fit import Fit
from trom.results.wording import warnings_for

_ENOUGH_DRAWS = 400  # effective ones, for intervals


def posterior_from(
    draws: Array,
    ess: Array,
    rhat: Array,
    fit: Fit,
    model: Callable[[Array], Array],
    rng: np.random.Generator,
) -> Posterior:
    """`ess` and `rhat` are those of the free parameters, and `model` must be cheap."""
    problem, observations = fit.problem()
    region = problem.region
    likelihood = likelihood_at(problem, observations, fit.estimates)
    warnings = [*_unconverged(region, ess, rhat), *_doubts_about_the_data(fit)]
    notes = [note for note in fit.notes if note not in warnings]
    diagnostics = np.full((2, region.box.dim), np.nan)
    diagnostics[:, region.free] = ess, rhat
    return Posterior(
        box=region.box,
        draws=draws,
        ess=diagnostics[0],
        rhat=diagnostics[1],
        warnings=warnings,
        notes=notes + _pressed_bounds(region, draws),
        model_calls=0,
        agreement=None,
        prediction=prediction_of(model, likelihood, fit.subject.table, draws, rng),
        likelihood=likelihood,
    )


def _unconverged(region: Region, ess: Array, rhat: Array) -> list[str]:
    if rhat.max() <= RHAT_LIMIT and ess.min() >= _ENOUGH_DRAWS:
        return []
    names = np.array(region.box.names)[region.free]
    return [
        f"The chains have not converged: R-hat is {rhat.max():.3f} for {names[rhat.argmax()]} "
        f"(at most {RHAT_LIMIT} is good), and {names[ess.argmin()]} has {ess.min():.0f} "
        f"effective draws (at least {_ENOUGH_DRAWS} are needed). Ask for more draws, or fix a "
        "parameter that the data cannot identify."
    ]


def _doubts_about_the_data(fit: Fit) -> list[str]:
    """The best fit's warnings that hold for a posterior too. Rivals and ridges are in the draws."""
    facts = fit.assessment.facts.copy()
    facts["doubts"] &= Doubt.MISFIT | Doubt.OUTLIER | Doubt.PATTERN
    return warnings_for(fit.subject, fit.estimates, fit.assessment._replace(facts=facts))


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
