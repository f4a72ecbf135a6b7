"""`trom calibrate`."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import trom
from trom.cli.data_options import add_data_options, reading_keywords
from trom.cli.fitting_options import (
    NOISE_FLAGS,
    add_noise_options,
    check_outputs,
    given,
    read_file,
)
from trom.cli.posteriors import (
    POSTERIOR_FLAGS,
    PosteriorLoop,
    add_posterior_options,
    add_result_options,
)
from trom.cli.status import FAILURE, SUCCESS, tell
from trom.problem import read_problem
from trom.readers.read import Measurement


def add_commands(commands: Any) -> None:
    calibrate = commands.add_parser(
        "calibrate",
        help="find the fit and the posterior of a data set in few calls, with no surrogate",
        description="A flag that is not given takes its value from the problem file's section fit.",
    )
    calibrate.set_defaults(run=_calibrate, resumes=True)
    calibrate.add_argument("problem", type=Path, help="the problem file (YAML)")
    add_data_options(calibrate)
    add_noise_options(calibrate)
    add_posterior_options(calibrate)

    calls = calibrate.add_argument_group("the calls of the model")
    calls.add_argument("-j", "--workers", type=int, default=1, help="processes that make them")
    calls.add_argument("--max-calls", type=int, help="their limit for each data set")
    calls.add_argument(
        "--store",
        type=Path,
        help="the folder that keeps them; by default the problem's name with .samples",
    )
    calls.add_argument(
        "--failures",
        choices=("stop", "skip"),
        help="what to do where the model fails; by default as the problem says",
    )
    calls.add_argument("--surrogate", type=Path, help="an earlier one, for a head start")
    calls.add_argument("--quiet", action="store_true", help="show no progress")
    add_result_options(calibrate, beside="a predictive band and the calls")


def _calibrate(options: argparse.Namespace) -> int:
    problem = read_problem(options.problem)
    check_outputs(options, options.data)
    keywords = given(options, [*NOISE_FLAGS, *POSTERIOR_FLAGS, "max_calls"])
    surrogate = None
    if options.surrogate:
        surrogate = trom.load(options.surrogate)
        problem.check_against(surrogate)

    # All files are read first, so that a mistake in one does not show only after hours of calls.
    read = partial(problem.read_data, surrogate=surrogate, **reading_keywords(options))
    files = [read_file(path, read) for path in options.data]
    store = problem.open_store(options.store or options.problem.with_suffix(".samples"))
    converged = []

    def calibrate(data: Measurement) -> Any:
        runner = problem.runner_on(store, options.workers, options.failures, data=data)
        run = problem.calibrate_with(
            runner, data, progress=not options.quiet, surrogate=surrogate, **keywords
        )
        tell(f"Samples: {runner.reused:,} reused, {runner.new:,} new")
        converged.append(run.converged)
        return run

    loop = PosteriorLoop(options, options.data, calibrate)
    loop.run(files, problem.box.names)
    return SUCCESS if loop.all_worked and all(converged) else FAILURE
