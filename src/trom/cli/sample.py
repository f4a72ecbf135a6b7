"""`trom sample`."""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import trom
from trom.cli.data_options import add_data_options
from trom.cli.fitting_options import (
    ByName,
    add_box_option,
    add_noise_options,
    data_files,
    given,
    read_file,
)
from trom.cli.pictures import PictureNames
from trom.cli.refining import model_to_refine_on
from trom.cli.status import FAILURE, SUCCESS, complain, tell
from trom.errors import DataError
from trom.readers.read import Measurement

_NOISE = ("sigma", "loss", "noise_by")
_POSTERIOR = ("priors", "box", "draws", "chains", "seed", "max_calls", "workers")


def add_commands(commands: Any) -> None:
    sample = commands.add_parser(
        "sample", help="draw from the posterior of the parameters, given data files"
    )
    sample.set_defaults(run=_sample)
    sample.add_argument("surrogate", type=Path)
    add_data_options(sample)
    add_noise_options(sample)

    posterior = sample.add_argument_group("the posterior")
    posterior.add_argument(
        "--prior",
        dest="priors",
        type=_named_prior,
        action=ByName,
        metavar="NAME=KIND:MEAN:DEVIATION",
        help="a normal or lognormal prior, such as k=normal:0.7:0.1; "
        "by default uniform on the parameter's scale",
    )
    add_box_option(posterior)
    posterior.add_argument("--draws", type=int, help="in each chain (4000)")
    posterior.add_argument("--chains", type=int, help="(4)")
    posterior.add_argument("--seed", type=int, help="(0)")
    posterior.add_argument(
        "--refine",
        action="store_true",
        help="correct the draws on the true model, found as for trom invert",
    )
    posterior.add_argument(
        "--max-calls", type=int, help="the limit on calls of the model for each data set"
    )
    posterior.add_argument(
        "-j", "--workers", type=int, help="processes that call the model for --refine"
    )

    results = sample.add_argument_group("the results")
    results.add_argument(
        "-o", "--output", type=Path, metavar="FILE.csv", help="write one row for each draw"
    )
    results.add_argument(
        "--json", action="store_true", help="print a JSON list, with one summary a data set"
    )
    results.add_argument(
        "--plot",
        nargs="?",
        const="",
        metavar="FILE",
        help="draw a corner plot, by default to DATA_posterior.png, "
        "and a predictive band beside it",
    )


def _named_prior(text: str) -> tuple[str, tuple[str, float, float]]:
    name, _, prior = text.rpartition("=")
    try:
        kind, mean, deviation = prior.split(":")
        return name, (kind.lower(), float(mean), float(deviation))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"write NAME=normal:MEAN:DEVIATION or lognormal likewise, not {text!r}"
        ) from None


def _sample(options: argparse.Namespace) -> int:
    from trom.problem import posteriors  # it loads the sampler, which other commands do without

    surrogate = trom.load(options.surrogate)
    paths = data_files(options)
    model = model_to_refine_on(options, surrogate) if options.refine else None
    keywords = given(options, _NOISE + _POSTERIOR)
    pictures = PictureNames(options.plot, "posterior", paths)
    records: list[dict[str, Any]] = []

    def results() -> Iterator[tuple[Measurement, trom.Posterior]]:
        for path in paths:
            file = read_file(path, surrogate, options)
            if file.error is not None:
                records.append(file.error_record())
            for data in file.data_sets:
                try:
                    posterior = trom.sample(surrogate, data, refine=model, **keywords)
                except DataError as error:  # one bad data set must not cost the others theirs
                    complain(DataError(f"{data.name}: {error}"))
                    records.append({"data": data.name, "error": str(error)})
                    continue
                if not options.json:
                    gap = "\n" if records else ""
                    print(gap + posteriors.report(data, posterior))
                records.append(posteriors.record(data, posterior))
                if options.plot is not None:
                    picture = pictures.name(path, len(file.data_sets), len(records))
                    drawn = posteriors.save_pictures(picture, posterior)
                    tell(f"Drew {' '.join(map(str, drawn))}")
                yield data, posterior

    if options.output:
        posteriors.write_draws(options.output, surrogate.box.names, results())
        tell(f"Wrote {options.output}")
    else:
        for _ in results():
            pass
    if options.json:
        print(json.dumps(records, indent=2))
    return FAILURE if any("error" in record for record in records) else SUCCESS
