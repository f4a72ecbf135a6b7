"""`trom build` and `trom info`."""

import argparse
from pathlib import Path
from typing import Any

import trom
from trom.cli.pictures import check_picture
from trom.cli.status import SUCCESS, show
from trom.errors import OptionError
from trom.problem import read_problem
from trom.problem.description import describe_surrogate
from trom.problem.figures import save_figure


def add_commands(commands: Any) -> None:
    build = commands.add_parser("build", help="sample a problem's model and save its surrogate")
    build.set_defaults(run=_build, resumes=True)
    build.add_argument("problem", type=Path, help="the problem file (YAML)")
    build.add_argument(
        "-o", "--output", type=Path, help="the surrogate; by default the problem's name with .npz"
    )
    build.add_argument("-j", "--workers", type=int, default=1, help="processes that call the model")
    build.add_argument(
        "--store",
        type=Path,
        help="the folder of samples; by default the output's name with .samples",
    )
    build.add_argument(
        "--failures",
        choices=("stop", "skip"),
        help="what to do where the model fails; by default as the problem says",
    )
    build.add_argument("--quiet", action="store_true", help="show no progress bar")

    info = commands.add_parser("info", help="describe a surrogate")
    info.set_defaults(run=_info)
    info.add_argument("surrogate", type=Path)
    info.add_argument(
        "--sensitivity",
        action="store_true",
        help="add the Sobol indices, which say what parameters matter; --plot then draws these",
    )

    for command in (build, info):
        command.add_argument(
            "--plot",
            type=Path,
            metavar="FILE",
            help="draw the error against calls, and the surrogate against the model",
        )


def _build(options: argparse.Namespace) -> int:
    problem = read_problem(options.problem)
    output = options.output or options.problem.with_suffix(".npz")
    if output.suffix != ".npz":
        raise OptionError(
            f"the output must end in .npz, so that it cannot replace another kind of file: {output}"
        )
    if options.plot:
        check_picture(options.plot)  # before any call of the model

    closing = f"Saved to {output}"
    if problem.tables:
        if options.store or options.workers != 1:
            raise OptionError(
                "this problem names tables of runs and calls no model, "
                "so drop --store and --workers"
            )
        surrogate = problem.build_from_tables(options.failures)
    else:
        store = options.store or output.with_suffix(".samples")
        runner = problem.runner(store, options.workers, options.failures)
        surrogate = problem.build_with(runner, progress=not options.quiet)
        closing = f"Samples: {runner.reused:,} reused, {runner.new:,} new\n{closing}"
    surrogate.save(output)
    show(describe_surrogate(surrogate))
    show(closing)
    if options.plot:
        _draw(options.plot, surrogate)
    return SUCCESS


def _info(options: argparse.Namespace) -> int:
    if options.plot:
        check_picture(options.plot)
    surrogate = trom.load(options.surrogate)
    show(describe_surrogate(surrogate))
    if options.sensitivity:
        indices = surrogate.sensitivity()
        show(str(indices))
        if options.plot:
            save_figure(options.plot, indices.plot())
    elif options.plot:
        _draw(options.plot, surrogate)
    return SUCCESS


def _draw(path: Path, surrogate: trom.Surrogate) -> None:
    from trom.problem.check_plot import plot_check  # matplotlib is slow to import

    plot_check(path, surrogate)
