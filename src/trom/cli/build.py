"""`trom build` and `trom info`."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import trom
from trom.cli.pictures import check_picture
from trom.errors import OptionError
from trom.problem import read_problem
from trom.problem.description import describe_surrogate


def add_commands(commands: Any) -> None:
    build = commands.add_parser("build", help="sample a problem's model and save its surrogate")
    build.set_defaults(run=_build, resumes=True)
    build.add_argument("problem", type=Path, help="the problem file (YAML)")
    build.add_argument("-o", "--output", type=Path, help="the surrogate; by default the problem's name with .npz")
    build.add_argument("-j", "--workers", type=int, default=1, help="processes that call the model")
    build.add_argument("--store", type=Path, help="the folder of samples; by default the output's name with .samples")
    build.add_argument(
        "--failures", choices=("stop", "skip"), help="what to do where the model fails; by default as the problem says"
    )
    build.add_argument("--quiet", action="store_true", help="show no progress bar")

    info = commands.add_parser("info", help="describe a surrogate")
    info.set_defaults(run=_info)
    info.add_argument("surrogate", type=Path)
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
        raise OptionError(f"the output must end in .npz, so that it cannot replace another kind of file: {output}")
    draw = _drawing(options.plot)
    if problem.tables:
        if options.store or options.workers != 1:
            raise OptionError("this problem names tables of runs and calls no model, so drop --store and --workers")
        surrogate, counts = problem.build_from_tables(options.failures), ""
    else:
        sampler = problem.sampler(options.store or output.with_suffix(".samples"), options.workers, options.failures)
        surrogate = problem.build_with(sampler, not options.quiet)
        counts = f"Samples: {sampler.reused:,} reused, {sampler.new:,} new\n"
    surrogate.save(output)
    print(f"{describe_surrogate(surrogate)}\n{counts}Saved to {output}")
    draw(surrogate)
    return 0


def _info(options: argparse.Namespace) -> int:
    draw, surrogate = _drawing(options.plot), trom.load(options.surrogate)
    print(describe_surrogate(surrogate))
    draw(surrogate)
    return 0


def _drawing(path: Path | None) -> Callable[[trom.Surrogate], None]:
    """What draws the check, if one is wanted. A wrong name is refused before any model call."""
    if path is None:
        return lambda surrogate: None
    check_picture(path)
    from trom.problem.check_plot import plot_check  # matplotlib is slow to import

    return partial(plot_check, path)
