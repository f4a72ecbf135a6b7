"""The true model for `--refine`."""

import argparse

import trom
from trom.errors import OptionError
from trom.problem import read_problem
from trom.runners.model_runner import Model

PROBLEM_SUFFIXES = (".yaml", ".yml")


def model_to_refine_on(options: argparse.Namespace, surrogate: trom.Surrogate) -> Model:
    """Never one that the surrogate names: a file from elsewhere must not choose what runs."""
    given = [path for path in options.data if path.suffix.lower() in PROBLEM_SUFFIXES]
    beside = [path for suffix in PROBLEM_SUFFIXES if (path := options.surrogate.with_suffix(suffix)).exists()]
    if len(given) > 1 or not given + beside:
        raise OptionError(
            "--refine needs one problem file, for the model: trom invert SURROGATE DATA --refine PROBLEM.yaml"
        )
    return read_problem((given or beside)[0]).model_to_refine(surrogate)
