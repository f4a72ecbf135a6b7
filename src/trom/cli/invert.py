"""`trom invert`."""

import argparse
import json
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

import trom
from trom.cli.data_options import add_data_options
from trom.cli.fitting_options import add_box_option, add_noise_options, data_files, read_or_complain
from trom.cli.pictures import PictureNames
from trom.cli.refining import model_to_refine_on
from trom.readers.read import Measurement
from trom.runners.model_runner import Model, ModelRunner

_FITTING = ("lam", "noise", "sigma", "loss", "noise_by", "starts", "max_iter", "max_calls")


def add_commands(commands: Any) -> None:
    invert = commands.add_parser("invert", help="estimate the parameters from data files")
    invert.set_defaults(run=_invert)
    invert.add_argument("surrogate", type=Path)
    add_data_options(invert)

    noise = add_noise_options(invert)
    noise.add_argument("--noise", type=float, help="the relative noise; regularises by the discrepancy principle")
    noise.add_argument("--lam", type=float, help="the weight of the penalty on the distance from the box's centre")

    search = invert.add_argument_group("the search")
    add_box_option(search)
    search.add_argument("--starts", type=int, help="follow this many starts; by default up to 16, until three agree")
    search.add_argument("--max-iter", type=int, help="the limit on iterations from each start (200)")
    search.add_argument(
        "--refine",
        action="store_true",
        help="finish on the true model. This runs the problem file given among the arguments, "
        "or else the one named like the surrogate",
    )
    search.add_argument("--max-calls", type=int, help="the limit on calls of the model for each data set")
    search.add_argument(
        "-j", "--workers", type=int, default=1, help="threads, or with --refine the processes that call the model"
    )

    results = invert.add_argument_group("the results")
    results.add_argument("-o", "--output", type=Path, metavar="FILE.csv", help="write one row for each data set")
    results.add_argument("--json", action="store_true", help="print a JSON list, with one entry a data set")
    results.add_argument(
        "--plot", nargs="?", const="", metavar="FILE", help="draw each fit; by default to DATA_fit.png"
    )


def _invert(options: argparse.Namespace) -> int:
    surrogate, files = trom.load(options.surrogate), data_files(options)
    model = model_to_refine_on(options, surrogate) if options.refine else None
    read = [(file, read_or_complain(file, surrogate, options)) for file in files]
    measurements = [data for _, found in read if isinstance(found, list) for data in found]
    status, records = int(any(isinstance(found, str) for _, found in read)), []
    if measurements:
        from trom.problem import (
            report,  # the solver is slow to import, and a bad file is reported without it
        )

        how = {name: value for name in _FITTING if (value := getattr(options, name)) is not None}
        box = options.box and dict(options.box)
        fits = trom.invert_many(surrogate, measurements, refine=model, box=box, workers=options.workers, **how)
        status |= not fits.success.all()
        if options.json:
            records = report.records(measurements, fits)
        else:
            print(report.report(measurements, fits))
        if options.output:
            report.write_table(options.output, fits)
            print(f"Wrote {options.output}", file=sys.stderr)
        elif len(fits) > report.IN_FULL and not options.json:
            print("Add --output FILE.csv for each data set's result.", file=sys.stderr)
        if options.plot is not None:
            _plot(_pictures(read, options.plot), measurements, fits, model)
    if options.json:
        rest, entries = iter(records), list[dict[str, Any]]()
        for file, found in read:
            entries += [{"data": str(file), "error": found}] if isinstance(found, str) else [next(rest) for _ in found]
        print(json.dumps(entries, indent=2))
    return status


def _pictures(read: list[tuple[Path, list[Measurement] | str]], chosen: str) -> list[Path]:
    name_of = PictureNames(chosen, "fit", [file for file, _ in read])
    sources = [(file, len(found)) for file, found in read if isinstance(found, list) for _ in found]
    return [name_of(*source, number) for number, source in enumerate(sources, 1)]


def _plot(pictures: list[Path], measurements: list[Measurement], fits: "trom.Fits", model: Model | None) -> None:
    from trom.problem.plot import plot_fit  # matplotlib is slow to import

    groups = defaultdict(list)
    for number in np.flatnonzero(np.isfinite(fits.residual)):
        groups[measurements[number].surrogate].append(number)
    for surrogate, numbers in groups.items():
        if model is None:
            curves = surrogate(fits.x[numbers])
        else:
            with ModelRunner(measurements[numbers[0]].model(model), surrogate.box, recheck=False) as sampler:
                curves = sampler(fits.x[numbers])
        for number, curve in zip(numbers, curves, strict=True):
            plot_fit(pictures[number], measurements[number], curve)
            print(f"Drew {pictures[number]}", file=sys.stderr)
