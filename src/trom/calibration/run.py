"""A whole calibration, and its loop over the rounds, which alone calls the model."""

import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController, threadpool_limits

from trom._support.arrays import Array
from trom._support.checks import check_count
from trom.calibration.calls import Calls
from trom.calibration.conclusions import fit_of, posterior_of
from trom.calibration.cube import Cube
from trom.calibration.head_start import best_stored, first_cloud
from trom.calibration.journal import Journal
from trom.calibration.result import Calibration, History
from trom.calibration.rounds import DEFAULT_CALLS, Request, Rounds, least_calls
from trom.errors import ModelError, OptionError
from trom.fitting.likelihood import Likelihood
from trom.fitting.noise import Observations
from trom.fitting.problem import InverseProblem
from trom.fitting.true_model import TrueModel
from trom.posterior.priors import Priors
from trom.results.fit import Fit
from trom.results.wording import Subject


def calibration_of(
    problem: InverseProblem,
    observations: Observations,
    subject: Subject,
    *,
    priors: Mapping[str, Any] | None = None,
    guide: InverseProblem | Array | None = None,
    sizes: tuple[int, int],
    seed: int = 0,
    max_calls: int | None = None,
    calls_ahead: int = 0,
    progress: bool = False,
) -> Calibration:
    """On the problem's true model, with `sizes` chains and draws.

    The first calls go where the `guide` points: to the posterior of a problem on a surrogate, or
    round (D,) parameters. `calls_ahead` were made already, and count towards `max_calls`.
    """
    model = problem.model
    assert model is not None
    checked_priors = Priors(priors, problem.region)
    problem = problem.narrowed(checked_priors.bounds)
    cube = Cube(problem.region, checked_priors)
    if not cube.dim:
        raise OptionError("every parameter is fixed, so there is nothing to calibrate")
    budget = DEFAULT_CALLS * (cube.dim + 1)
    if max_calls is not None:
        budget = check_count(max_calls, "max_calls", least=least_calls(cube.dim) + calls_ahead)
    likelihood = Likelihood(problem.noise, observations, cube.dim)
    likelihood.require_noise()

    rng = np.random.default_rng([seed, 1])
    cloud = None if guide is None else first_cloud(guide, observations, priors, cube, rng)
    rounds = _run_rounds(model, likelihood, cube, budget - calls_ahead, seed, cloud, progress)
    rounds.spent += calls_ahead
    rounds.budget += calls_ahead
    with threadpool_limits(1):
        fit = fit_of(rounds, cube, problem, subject._replace(box=cube.region.box))
        posterior = posterior_of(rounds, cube, fit, sizes, rng)
    calls = rounds.calls
    energies = calls.energies - calls.energies.min()
    history = History(cube.parameters(calls.points), calls.rounds, energies)
    return Calibration(fit, posterior, rounds.spent, rounds.number, rounds.has_converged, history)


def without_differences(fit: Fit) -> Fit:
    """Go on in rounds from a fit that jitter has spoilt, if they can solve its problem."""
    problem, observations = fit.problem()
    assert problem.model is not None
    dim = int(problem.region.free.sum())
    budget = int(min(problem.model.calls_left, DEFAULT_CALLS * (dim + 1)))
    if problem.lam != 0 or budget < least_calls(dim) or np.isnan(fit.sigma):
        return fit
    return calibration_of(
        problem,
        observations,
        fit.subject,
        guide=fit.x,
        sizes=(1, 8),  # the draws are not wanted
        max_calls=fit.model_calls + budget,
        calls_ahead=fit.model_calls,
    ).fit


def _run_rounds(
    model: TrueModel,
    likelihood: Likelihood,
    cube: Cube,
    budget: int,
    seed: int,
    cloud: Array | None,
    progress: bool,
) -> Rounds:
    """To their end. `cloud` has draws from a guess of the posterior, if there is one."""
    runner = model.runner
    runner.check_store()
    folder = runner.store.folder if runner.store else None
    journal = Journal(folder, _identity(likelihood, cube, seed, cloud is not None))
    calls = Calls(likelihood, cube.prior_energy, cube.dim)

    stored = journal.recall(0, "stored")
    if stored is None:
        stored = best_stored(runner, cube, likelihood)
        journal.record(0, "stored", stored)
    if len(stored):
        calls.add(cube.points(stored), model(stored), 0)

    rounds = Rounds(calls, budget, np.random.default_rng(seed), cloud)
    threads = ThreadpoolController()
    while True:
        # The matrices are small, and the result must not depend on the number of cores.
        with threads.limit(limits=1):
            requests = rounds.ask()
        if not requests:
            break
        number = rounds.number + 1
        plan = ", ".join(f"{len(request.points)} to {request.purpose}" for request in requests)
        points = journal.recall(number, plan)
        if points is None:
            points = np.vstack([request.points for request in requests])
            journal.record(number, plan, points)
        outputs = model(cube.parameters(points))
        with threads.limit(limits=1):
            rounds.tell(requests, points, outputs)
        if progress:
            print(_progress(rounds, requests, cube), file=sys.stderr, flush=True)

    if rounds.modes is None:
        cause = f" One failure was at {model.last_failure}." if model.last_failure else ""
        raise ModelError(
            f"only {calls.ran.sum()} of {len(calls.ran)} calls gave outputs that could have "
            f"caused the data, which is too few to go on.{cause} Fix the model or narrow the box."
        )
    return rounds


def _identity(likelihood: Likelihood, cube: Cube, seed: int, has_guess: bool) -> Iterator[bytes]:
    """All that the rounds depend on, but for the model and the budget."""
    for part in (*likelihood.observations, *likelihood.noise):
        yield part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode()
    diagonal = np.linspace(0.1, 0.9, 5)[:, None] * np.ones(cube.dim)
    priors = [f"{energy:.6g}" for energy in cube.prior_energy(diagonal)]
    yield repr((cube.region.box, priors, seed, has_guess)).encode()


def _progress(rounds: Rounds, requests: list[Request], cube: Cube) -> str:
    calls = rounds.calls
    purposes = ", ".join(dict.fromkeys(request.purpose for request in requests))
    line = f"round {rounds.number} ({purposes}): {rounds.spent} calls"
    if not calls.ran.all():
        line += f", {np.count_nonzero(~calls.ran)} failed"
    if calls.ran.any():
        best = calls.energies.argmin()
        where = cube.region.box.describe(cube.parameters(calls.points[best]), 4)
        line += f"; least residual {np.linalg.norm(calls.residuals[best]):.5g} at {where}"
    if rounds.verdict is not None and purposes == "check":
        line += f"; agreement {rounds.verdict.agreement:.1%}"
    return line
