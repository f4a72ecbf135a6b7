"""The true model for `--refine`."""

import argparse
from pathlib import Path

import trom
from trom.errors import OptionError
from trom.problem import read_problem
from trom.runners.execution import Model

_PROBLEM_SUFFIXES = (".yaml", ".yml")


def is_problem_file(path: Path) -> bool:
    return path.suffix.lower() in _PROBLEM_SUFFIXES


def model_to_refine_on(options: argparse.Namespace, surrogate: trom.Surrogate) -> Model:
    """That of the problem file among the arguments, or else of the one beside the surrogate.

    It is never one that the surrogate names: a file from elsewhere must not choose what runs.
    """
    given = [path for path in options.data if is_problem_file(path)]
    namesakes = [options.surrogate.with_suffix(suffix) for suffix in _PROBLEM_SUFFIXES]
    candidates = given or [path for path in namesakes if path.exists()]
    if len(given) > 1 or not candidates:
        raise OptionError(
            "--refine needs one problem file, for the model: "
            "trom invert SURROGATE DATA --refine PROBLEM.yaml"
        )
    return read_problem(candidates[0]).model_to_refine(surrogate)
