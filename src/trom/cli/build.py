"""`trom build` and `trom info`."""

import argparse
from pathlib import Path
from typing import Any

import trom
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
    build.add_argument("--quiet", action="store_true", help="show no progress bar")

    info = commands.add_parser("info", help="describe a surrogate")
    info.set_defaults(run=_info)
    info.add_argument("surrogate", type=Path)


def _build(options: argparse.Namespace) -> int:
    problem = read_problem(options.problem)
    output = options.output or options.problem.with_suffix(".npz")
    if output.suffix != ".npz":
        raise OptionError(f"the output must end in .npz, so that it cannot replace another kind of file: {output}")
    surrogate = problem.build(options.store or output.with_suffix(".samples"), options.workers, not options.quiet)
    surrogate.save(output)
    print(f"{describe_surrogate(surrogate)}\nSaved to {output}")
    return 0


def _info(options: argparse.Namespace) -> int:
    print(describe_surrogate(trom.load(options.surrogate)))
    return 0
