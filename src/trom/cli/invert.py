"""`trom invert`."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

import trom
from trom.cli.data_options import add_data_options, read_with_options
from trom.cli.refining import PROBLEM_SUFFIXES, model_to_refine_on
from trom.cli.status import complain
from trom.data.layout import layout_of
from trom.errors import OptionError, TromError
from trom.problem.report import Result, fit_data
from trom.sampling.sampler import Model, Sampler

_PLOT_SUFFIXES = (".png", ".pdf", ".svg")


def add_commands(commands: Any) -> None:
    invert = commands.add_parser("invert", help="estimate the parameters from data files")
    invert.set_defaults(run=_invert)
    invert.add_argument("surrogate", type=Path)
    add_data_options(invert)
    invert.add_argument("--json", action="store_true", help="print a JSON list, with one entry a data set")
    invert.add_argument("--plot", nargs="?", const="", metavar="FILE", help="draw each fit; by default to DATA_fit.png")
    invert.add_argument(
        "--refine",
        action="store_true",
        help="finish on the true model. This runs the problem file given among the arguments, "
        "or else the one named like the surrogate",
    )
    invert.add_argument("--sigma", type=float, help="the standard deviation of each value, if known")
    invert.add_argument("--noise", type=float, help="the relative noise; regularises by the discrepancy principle")
    invert.add_argument("--lam", type=float, help="the weight of the penalty on the distance from the box's centre")
    invert.add_argument("-j", "--workers", type=int, default=1, help="processes that call the model for --refine")


def _invert(options: argparse.Namespace) -> int:
    surrogate = trom.load(options.surrogate)
    files = [path for path in options.data if path.suffix.lower() not in PROBLEM_SUFFIXES]
    if not files or (len(files) < len(options.data) and not options.refine):
        raise OptionError("give one or more data files; a problem file is needed only with --refine")
    if options.plot and Path(options.plot).suffix.lower() not in _PLOT_SUFFIXES:
        raise OptionError(f"--plot takes a file ending in {', '.join(_PLOT_SUFFIXES)}, not {options.plot}; put it last")
    model = model_to_refine_on(options, surrogate) if options.refine else None
    how = {name: getattr(options, name) for name in ("lam", "noise", "sigma", "workers")}
    status, records = 0, []
    for file in files:
        try:
            measurements = read_with_options(file, surrogate, options)
            for data in measurements:
                result = fit_data(surrogate, data, model=model, **how)
                status |= not result.fit.success
                records.append(result.as_dict())
                if not options.json:
                    print("\n" * (len(records) > 1) + str(result))
                if options.plot is not None:
                    picture = Path(options.plot or file.with_name(f"{file.stem}_fit.png"))
                    if len(measurements) > 1 or (options.plot and len(files) > 1):
                        picture = picture.with_stem(f"{picture.stem}_{len(records)}")
                    _plot(picture, surrogate, model, result)
        except (TromError, OSError) as error:  # one bad file must not cost the others their fits
            status = complain(error if str(file) in str(error) else TromError(f"{file}: {error}"))
            records.append({"data": str(file), "error": str(error)})
    if options.json:
        print(json.dumps(records, indent=2))
    return status


def _plot(picture: Path, surrogate: trom.Surrogate, model: Model | None, result: Result) -> None:
    from trom.problem.plot import plot_fit  # matplotlib is slow to import

    curve = surrogate if model is None else Sampler(model, surrogate.box)
    plot_fit(picture, layout_of(surrogate), result.data, curve(result.fit.x[None]))
    print(f"Drew {picture}", file=sys.stderr)
