"""The true model for `--refine`."""

import argparse

import trom
from trom.data.layout import layout_of
from trom.errors import OptionError, ProblemError
from trom.problem import read_problem
from trom.sampling.sampler import Model

PROBLEM_SUFFIXES = (".yaml", ".yml")


def model_to_refine_on(options: argparse.Namespace, surrogate: trom.Surrogate) -> Model:
    """Never one that the surrogate names: a file from elsewhere must not choose what runs."""
    given = [path for path in options.data if path.suffix.lower() in PROBLEM_SUFFIXES]
    beside = [path for suffix in PROBLEM_SUFFIXES if (path := options.surrogate.with_suffix(suffix)).exists()]
    if len(given) > 1 or not given + beside:
        raise OptionError(
            "--refine needs one problem file, for the model: trom invert SURROGATE DATA --refine PROBLEM.yaml"
        )
    problem = read_problem((given or beside)[0])
    layout = layout_of(surrogate)
    if problem.box.names != surrogate.box.names or problem.layout != (layout if layout.columns else None):
        raise ProblemError(f"{problem.path} has other parameters or observations than the surrogate; build it again")
    return problem.model
