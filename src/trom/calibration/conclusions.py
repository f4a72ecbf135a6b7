"""From the finished rounds to a fit, a posterior, and the reasons to doubt them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trom._support.arrays import Array
from trom.calibration.cube import Cube
from trom.calibration.emulator import Emulator
from trom.calibration.rounds import Rounds
from trom.core.gauss_newton import CONVERGED
from trom.fitting.outcome import OUT_OF_CALLS, OUTCOME, Estimates
from trom.fitting.problem import InverseProblem
from trom.fitting.true_model import TrueModel
from trom.posterior.diagnostics import ess_and_rhat
from trom.posterior.result import Posterior
from trom.posterior.summary import posterior_from
from trom.results.fit import Fit
from trom.results.wording import Subject
from trom.runners.model_runner import ModelRunner

_NOTED_JITTER = 0.01  # of the noise's deviation


class Regression:
    """The model's outputs near the posterior, from whichever emulator knows a point best."""

    vectorized = True

    def __init__(self, emulators: list[Emulator], cube: Cube) -> None:
        self._emulators = emulators
        self._cube = cube

    def __call__(self, parameters: Array) -> Array:
        points = self._cube.points(parameters)
        owners = np.argmin([emulator.errors(points) for emulator in self._emulators], axis=0)
        known = self._emulators[0].calls.outputs
        outputs = np.empty((len(points), known.shape[1]))
        for number, emulator in enumerate(self._emulators):
            outputs[owners == number] = emulator.interpolate(known, points[owners == number])
        # Counts and log-normal noise need outputs that keep their sign.
        least = known[self._emulators[0].calls.ran].min(axis=0)
        return np.maximum(outputs, np.where(least >= 0, least / 100, -np.inf))


def fit_of(rounds: Rounds, cube: Cube, problem: InverseProblem, subject: Subject) -> Fit:
    """At the best call. Its profiles and bands use the regression, and so cost no calls."""
    assert rounds.modes is not None
    calls = rounds.calls
    likelihood = calls.likelihood
    observations = likelihood.observations
    searches = rounds.searches.active
    emulator = searches[0].regress()
    # By the regression, as jitter favours calls at random.
    best = emulator.rows[emulator.energy(calls.points[emulator.rows]).argmin()]
    point = calls.points[best]

    misfits = observations.residuals(calls.outputs)
    linearised = np.zeros((cube.region.box.dim + 1, misfits.shape[1]))
    linearised[0] = misfits[best]
    linearised[1:][cube.region.free] = emulator.slopes(misfits, point, 0.05) / cube.widths[:, None]

    regression = Regression([emulator, *rounds.modes.emulators[1:]], cube)
    others = [search.best for search in searches[1:] + rounds.searches.dropped]
    near = searches[0].minima.points
    near = near[emulator.errors(near) < 0.5]
    outputs = np.vstack([calls.outputs[[best, *others]], regression(cube.parameters(near))])
    costs = likelihood.cost(outputs)

    outcome = np.zeros(1, OUTCOME)
    outcome["residual"] = np.linalg.norm(likelihood.residuals(outputs[:1]))
    outcome["cost"] = costs[0]
    outcome["scale"] = likelihood.scale
    outcome["nit"] = rounds.number
    outcome["nfev"] = outcome["model_calls"] = rounds.spent
    outcome["status"] = CONVERGED if rounds.has_converged else OUT_OF_CALLS
    estimates = Estimates(
        x=cube.parameters(point[None]),
        outcome=outcome,
        minima=cube.units(np.vstack([calls.points[[best, *others]], near]))[None],
        costs=costs[None],
        path=cube.parameters(calls.points[[*searches[0].history, best]]),
        linearised=linearised[None],
    )
    runner = ModelRunner(regression, cube.region.whole, failures="skip")
    stand_in = TrueModel(runner, (misfits.shape[1],), differences=True)
    emulated = replace(problem, surrogate=None, model=stand_in, shape=subject.table.shape)
    fit = Fit(estimates, lambda: (emulated, observations))
    fit.subject = subject._replace(
        notes=(*subject.notes, *_notes(rounds)),
        cautions=(*subject.cautions, *_doubts(rounds)),
    )
    return fit


def posterior_of(
    rounds: Rounds, cube: Cube, fit: Fit, sizes: tuple[int, int], rng: np.random.Generator
) -> Posterior:
    """`sizes` has the numbers of chains and of draws in each."""
    assert rounds.modes is not None and rounds.verdict is not None
    points = rounds.modes.draws(sizes[0] * sizes[1], rng).reshape(*sizes, cube.dim)
    regression = Regression(rounds.modes.emulators, cube)
    posterior = posterior_from(cube.parameters(points), *ess_and_rhat(points), fit, regression, rng)
    posterior.notes += cube.priors.notes
    posterior.model_calls = rounds.spent
    posterior.agreement = rounds.verdict.agreement
    return posterior


def _notes(rounds: Rounds) -> Iterator[str]:
    assert rounds.verdict is not None
    if rounds.verdict.jitter > _NOTED_JITTER and rounds.has_converged:
        yield (
            f"The model's outputs jitter by about {rounds.verdict.jitter:.2g} of the noise's "
            "standard deviation. The regression averages that out."
        )
    searches = rounds.searches
    if searches.is_hard and searches.active[0].finds > 1:  # A single find gets a warning.
        yield (
            f"The model is far from linear, and {searches.active[0].finds} of {searches.begun} "
            "searches reached this fit. So few can miss another minimum, such as a mirror image. "
            "If that matters, compare with another seed."
        )
    failed = np.count_nonzero(~rounds.calls.ran)
    if failed:
        yield f"{failed} of {len(rounds.calls.ran)} calls failed, and were skipped."


def _doubts(rounds: Rounds) -> Iterator[str]:
    verdict = rounds.verdict
    assert verdict is not None
    calls = rounds.calls
    searches = rounds.searches
    best = searches.active[0]
    if not rounds.has_converged:
        yield (
            f"The {rounds.budget:,} calls ran out before the posterior was settled. At "
            f"{verdict.checked} of its draws, it agrees with the true model to "
            f"{verdict.agreement:.0%}. Raise max_calls; with a store, the calls so far are reused."
        )
    if searches.is_hard and best.finds == 1:
        yield (
            f"The model is far from linear, and only 1 of {searches.begun} searches reached this "
            "fit, so there may be a better one. Try another seed, or narrow the box."
        )
    failed = calls.points[~calls.ran]
    if len(failed):
        inside = np.count_nonzero([search.would_hold(failed) for search in searches.active])
        if inside:
            yield (
                f"The model failed at {inside} calls that would have fitted the data. The "
                "posterior leaves out the places where such failures cluster."
            )
    if np.sum(calls.residuals[best.best] ** 2) < 100 * calls.least_squares.sum():
        yield (
            "The data are fitted exactly, which leaves no noise to estimate. The standard errors "
            "and the posterior's width mean nothing; give sigma."
        )
