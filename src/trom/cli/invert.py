"""`trom invert`."""

import argparse
import json
from collections import defaultdict
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

import trom
from trom._support.sizes import MOST_ITERATIONS, MOST_STARTS
from trom.cli.data_options import add_data_options, read_with_options
from trom.cli.fitting_options import (
    NOISE_FLAGS,
    DataFile,
    add_box_option,
    add_noise_options,
    count_up_to,
    data_files,
    given,
    read_file,
)
from trom.cli.pictures import PictureNames
from trom.cli.refining import add_refine_options, refining_keywords
from trom.cli.status import FAILURE, SUCCESS, show, tell
from trom.readers.read import Measurement
from trom.runners.execution import Model
from trom.runners.model_runner import ModelRunner
from trom.runners.store import SampleStore, open_store

_FITTING_FLAGS = (*NOISE_FLAGS, "noise", "lam", "box", "starts", "max_iter", "max_calls", "workers")


def add_commands(commands: Any) -> None:
    invert = commands.add_parser("invert", help="estimate the parameters from data files")
    invert.set_defaults(run=_invert)
    invert.add_argument("surrogate", type=Path)
    add_data_options(invert)

    noise = add_noise_options(invert)
    noise.add_argument(
        "--noise", type=float, help="the relative noise; regularises by the discrepancy principle"
    )
    noise.add_argument(
        "--lam", type=float, help="the weight of the penalty on the distance from the box's centre"
    )

    search = invert.add_argument_group("the search")
    add_box_option(search)
    search.add_argument(
        "--starts",
        type=count_up_to(MOST_STARTS),
        help="follow this many starts; by default up to 16, until three agree",
    )
    search.add_argument(
        "--max-iter",
        type=count_up_to(MOST_ITERATIONS),
        help="the limit on iterations from each start (200)",
    )
    add_refine_options(search, "finish")
    search.add_argument(
        "-j",
        "--workers",
        type=int,
        default=1,
        help="threads, or with --refine the processes that call the model",
    )

    results = invert.add_argument_group("the results")
    results.add_argument(
        "-o", "--output", type=Path, metavar="FILE.csv", help="write one row for each data set"
    )
    results.add_argument(
        "--json", action="store_true", help="print a JSON list, with one entry a data set"
    )
    results.add_argument(
        "--plot",
        nargs="?",
        const="",
        metavar="FILE",
        help="draw each fit; by default to DATA_fit.png",
    )


def _invert(options: argparse.Namespace) -> int:
    paths = data_files(options)
    surrogate = trom.load(options.surrogate)
    refining = refining_keywords(options, surrogate)
    read = partial(read_with_options, surrogate=surrogate, options=options)
    files = [read_file(path, read) for path in paths]
    measurements = [data for file in files for data in file.data_sets]
    if not measurements:
        if options.json:
            _print_json(files, [])
        return FAILURE

    keywords = given(options, _FITTING_FLAGS)
    try:
        fits = trom.invert_many(surrogate, measurements, **refining, **keywords)
    except KeyboardInterrupt as interruption:
        partial_fits = getattr(interruption, "fits", None)
        # An earlier run's output is worth more than an empty one.
        if partial_fits is not None and np.isfinite(partial_fits.residual).any():
            _write_results(options, files, measurements, partial_fits)
        raise
    _write_results(options, files, measurements, fits)
    if options.plot is not None:
        _plot(_picture_names(files, options.plot), measurements, fits, **refining)
    all_read = all(file.error is None for file in files)
    return SUCCESS if all_read and fits.success.all() else FAILURE


def _write_results(
    options: argparse.Namespace,
    files: list[DataFile],
    measurements: list[Measurement],
    fits: "trom.Fits",
) -> None:
    from trom.problem import report  # it loads the solver, which other commands do without

    if options.json:
        _print_json(files, report.records(measurements, fits))
    else:
        show(report.report(measurements, fits))
    if options.output:
        report.write_table(options.output, fits)
        tell(f"Wrote {options.output}")
    elif len(fits) > report.IN_FULL and not options.json:
        tell("Add --output FILE.csv for each data set's result.")


def _print_json(files: list[DataFile], records: list[dict[str, Any]]) -> None:
    """The records of the fits, with one in its place for each file that could not be read."""
    remaining = iter(records)
    entries = []
    for file in files:
        if file.error is not None:
            entries.append(file.error_record())
        entries += islice(remaining, len(file.data_sets))
    show(json.dumps(entries, indent=2))


def _picture_names(files: list[DataFile], chosen: str) -> list[Path]:
    """One for each data set."""
    pictures = PictureNames(chosen, "fit", [file.path for file in files])
    sources = [file for file in files for _ in file.data_sets]
    return [
        pictures.name(file.path, len(file.data_sets), number)
        for number, file in enumerate(sources, 1)
    ]


def _plot(
    pictures: list[Path],
    measurements: list[Measurement],
    fits: "trom.Fits",
    refine: Model | None = None,
    store: SampleStore | None = None,
) -> None:
    from trom.problem.plot import plot_fit  # matplotlib is slow to import

    # Data sets with the same rows share a surrogate, and are evaluated in one batch.
    groups = defaultdict(list)
    for number in np.flatnonzero(np.isfinite(fits.residual)):
        groups[measurements[number].surrogate].append(number)
    for surrogate, numbers in groups.items():
        if refine is None:
            curves = surrogate(fits.x[numbers])
        else:
            model = measurements[numbers[0]].model(refine)
            with ModelRunner(model, surrogate.box, store=open_store(store, model)) as runner:
                curves = runner(fits.x[numbers])
        for number, curve in zip(numbers, curves, strict=True):
            plot_fit(pictures[number], measurements[number], curve)
            tell(f"Drew {pictures[number]}")
