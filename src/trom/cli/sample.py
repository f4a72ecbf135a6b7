"""`trom sample`."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import trom
from trom.cli.data_options import add_data_options, read_with_options
from trom.cli.fitting_options import (
    NOISE_FLAGS,
    add_noise_options,
    data_files,
    given,
    read_file,
)
from trom.cli.posteriors import (
    POSTERIOR_FLAGS,
    PosteriorLoop,
    add_posterior_options,
    add_result_options,
)
from trom.cli.refining import add_refine_options, refining_keywords
from trom.cli.status import FAILURE, SUCCESS


def add_commands(commands: Any) -> None:
    sample = commands.add_parser(
        "sample", help="draw from the posterior of the parameters, given data files"
    )
    sample.set_defaults(run=_sample)
    sample.add_argument("surrogate", type=Path)
    add_data_options(sample)
    add_noise_options(sample)
    posterior = add_posterior_options(sample)
    add_refine_options(posterior, "correct the draws")
    posterior.add_argument(
        "-j", "--workers", type=int, help="processes that call the model for --refine"
    )
    add_result_options(sample, beside="a predictive band")


def _sample(options: argparse.Namespace) -> int:
    paths = data_files(options)
    surrogate = trom.load(options.surrogate)
    keywords = given(options, [*NOISE_FLAGS, *POSTERIOR_FLAGS, "max_calls", "workers"])
    keywords |= refining_keywords(options, surrogate)
    read = partial(read_with_options, surrogate=surrogate, options=options)

    loop = PosteriorLoop(options, paths, lambda data: trom.sample(surrogate, data, **keywords))
    loop.run((read_file(path, read) for path in paths), surrogate.box.names)
    return SUCCESS if loop.all_worked else FAILURE
