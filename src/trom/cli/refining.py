"""The true model for `--refine`, and the store of its calls."""

import argparse
import os
import warnings
from pathlib import Path
from typing import Any

import trom
from trom.errors import OptionError
from trom.problem import read_problem

_PROBLEM_SUFFIXES = (".yaml", ".yml")


def is_problem_file(path: Path) -> bool:
    return path.suffix.lower() in _PROBLEM_SUFFIXES


def add_refine_options(group: Any, purpose: str) -> None:
    group.add_argument(
        "--refine",
        action="store_true",
        help=f"{purpose} on the true model. This runs the problem file given among the arguments, "
        "or else the one named like the surrogate",
    )
    group.add_argument(
        "--max-calls", type=int, help="the limit on calls of the model for each data set"
    )
    group.add_argument(
        "--store",
        type=Path,
        help="the folder that keeps those calls; by default the surrogate's name with .samples",
    )


def refining_keywords(options: argparse.Namespace, surrogate: trom.Surrogate) -> dict[str, Any]:
    """`refine` and `store`, as far as they are wanted."""
    if not options.refine:
        if options.store:
            raise OptionError("--store keeps the calls of the true model, so it needs --refine")
        return {}
    problem = read_problem(_problem_file(options))
    model = problem.model_to_refine(surrogate)
    root = options.store or options.surrogate.with_suffix(".samples")
    if not options.store and not os.access(root if root.exists() else root.parent, os.W_OK):
        message = f"the calls of the model are not kept, as {root} cannot be written; give --store"
        warnings.warn(message, stacklevel=2)
        return {"refine": model}
    options.resumes = True
    return {"refine": model, "store": problem.open_store(root)}


def _problem_file(options: argparse.Namespace) -> Path:
    """That among the arguments, or else the one beside the surrogate.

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
    return candidates[0]
