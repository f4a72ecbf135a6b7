"""`trom sample`."""

import argparse
import json
import sys
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import trom
from trom.cli.data_options import add_data_options
from trom.cli.fitting_options import add_box_option, add_noise_options, data_files, read_or_complain
from trom.cli.pictures import PictureNames
from trom.cli.refining import model_to_refine_on
from trom.cli.status import complain
from trom.errors import DataError

_SAMPLING = ("sigma", "loss", "noise_by", "draws", "chains", "seed", "max_calls", "workers")


def add_commands(commands: Any) -> None:
    sample = commands.add_parser("sample", help="draw from the posterior of the parameters, given data files")
    sample.set_defaults(run=_sample)
    sample.add_argument("surrogate", type=Path)
    add_data_options(sample)
    add_noise_options(sample)

    posterior = sample.add_argument_group("the posterior")
    posterior.add_argument(
        "--prior",
        type=_prior,
        action="append",
        metavar="NAME=KIND:MEAN:DEVIATION",
        help="a normal or lognormal prior, such as k=normal:0.7:0.1; by default uniform on the parameter's scale",
    )
    add_box_option(posterior)
    posterior.add_argument("--draws", type=int, help="in each chain (4000)")
    posterior.add_argument("--chains", type=int, help="(4)")
    posterior.add_argument("--seed", type=int, help="(0)")
    posterior.add_argument(
        "--refine", action="store_true", help="correct the draws on the true model, found as for trom invert"
    )
    posterior.add_argument("--max-calls", type=int, help="the limit on calls of the model for each data set")
    posterior.add_argument("-j", "--workers", type=int, help="processes that call the model for --refine")

    results = sample.add_argument_group("the results")
    results.add_argument("-o", "--output", type=Path, metavar="FILE.csv", help="write one row for each draw")
    results.add_argument("--json", action="store_true", help="print a JSON list, with one summary a data set")
    results.add_argument(
        "--plot",
        nargs="?",
        const="",
        metavar="FILE",
        help="draw a corner plot, by default to DATA_posterior.png, and a predictive band beside it",
    )


def _prior(text: str) -> tuple[str, tuple[str, float, float]]:
    name, _, prior = text.rpartition("=")
    try:
        kind, mean, deviation = prior.split(":")
        return name, (kind.lower(), float(mean), float(deviation))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"write NAME=normal:MEAN:DEVIATION or lognormal likewise, not {text!r}"
        ) from None


def _sample(options: argparse.Namespace) -> int:
    from trom.problem import (
        posteriors,  # the sampler is slow to import, and other commands do without
    )

    surrogate, files = trom.load(options.surrogate), data_files(options)
    how = {name: value for name in _SAMPLING if (value := getattr(options, name)) is not None}
    how |= {"priors": options.prior and dict(options.prior), "box": options.box and dict(options.box)}
    model = model_to_refine_on(options, surrogate) if options.refine else None
    records: list[dict[str, Any]] = []
    picture_of = PictureNames(options.plot, "posterior", files)

    def results() -> Iterator[Any]:
        for file in files:
            found = read_or_complain(file, surrogate, options)
            if isinstance(found, str):
                records.append({"data": str(file), "error": found})
                continue
            for data in found:
                try:
                    posterior = trom.sample(surrogate, data, refine=model, **how)
                except DataError as error:  # one bad data set must not cost the others theirs
                    complain(DataError(f"{data.name}: {error}"))
                    records.append({"data": data.name, "error": str(error)})
                    continue
                records.append(posteriors.record(data, posterior))
                if not options.json:
                    print("\n" * (len(records) > 1) + posteriors.report(data, posterior))
                if options.plot is not None:
                    picture = picture_of(file, len(found), len(records))
                    print("Drew", *posteriors.save_pictures(picture, posterior), file=sys.stderr)
                yield data, posterior

    if options.output:
        posteriors.write_draws(options.output, surrogate.box.names, results())
        print(f"Wrote {options.output}", file=sys.stderr)
    else:
        deque(results(), maxlen=0)
    if options.json:
        print(json.dumps(records, indent=2))
    return int(any("error" in record for record in records))
