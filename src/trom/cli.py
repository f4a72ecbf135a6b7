"""The `trom` command."""

import argparse
import json
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

import trom
from trom.errors import OptionError, ProblemError, TromError
from trom.problem import Problem, read_data, read_problem
from trom.problem.layout import layout_of
from trom.problem.report import Result, describe_surrogate, fit_data
from trom.surrogate.sampling import Model, Sampler

_PROBLEM_SUFFIXES = (".yaml", ".yml")
_PLOT_SUFFIXES = (".png", ".pdf", ".svg")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options, extra = parser.parse_known_args(arguments)
    if extra and (options.run is not _invert or any(word.startswith("-") for word in extra)):
        parser.error(f"unrecognized arguments: {' '.join(extra)}")
    if extra:  # files that follow an option
        options.data += map(Path, extra)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: print(f"trom: warning: {message}", file=sys.stderr)
            return options.run(options)
    except (TromError, OSError) as error:
        return _complain(error)
    except KeyboardInterrupt:
        print(
            "trom: interrupted" + ("; run it again to resume" if options.run is _build else ""),
            file=sys.stderr,
        )
        return 130


def _complain(error: Exception) -> int:
    named = isinstance(error, OSError) and error.filename
    print("trom: error:", f"{error.filename}: {error.strerror}" if named else error, file=sys.stderr)  # type: ignore[attr-defined]
    return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="trom", description="Sample a model once, then fit data in microseconds.")
    parser.add_argument("--version", action="version", version=trom.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    build = commands.add_parser("build", help="sample a problem's model and save its surrogate")
    build.set_defaults(run=_build)
    build.add_argument("problem", type=Path, help="the problem file (YAML)")
    build.add_argument("-o", "--output", type=Path, help="the surrogate; by default the problem's name with .npz")
    build.add_argument("-j", "--workers", type=int, default=1, help="processes that call the model")
    build.add_argument("--store", type=Path, help="the folder of samples; by default the output's name with .samples")
    build.add_argument("--quiet", action="store_true", help="show no progress bar")

    invert = commands.add_parser("invert", help="estimate the parameters from data files")
    invert.set_defaults(run=_invert)
    invert.add_argument("surrogate", type=Path)
    invert.add_argument("data", type=Path, nargs="+", help="CSV, TSV, whitespace tables, xlsx or npy")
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
    invert.add_argument(
        "--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, if a file is ambiguous"
    )
    invert.add_argument("--sheet", help="the sheet of a workbook, if several hold data")
    invert.add_argument("-j", "--workers", type=int, default=1, help="processes that call the model for --refine")

    info = commands.add_parser("info", help="describe a surrogate")
    info.set_defaults(run=_info)
    info.add_argument("surrogate", type=Path)
    return parser


def _build(options: argparse.Namespace) -> int:
    problem = read_problem(options.problem)
    output = options.output or options.problem.with_suffix(".npz")
    if output.suffix != ".npz":
        raise OptionError(f"the output must end in .npz, so that it cannot replace another kind of file: {output}")
    surrogate = problem.build(options.store or output.with_suffix(".samples"), options.workers, not options.quiet)
    surrogate.save(output)
    print(f"{describe_surrogate(surrogate)}\nSaved to {output}")
    return 0


def _info(options: argparse.Namespace) -> int:
    print(describe_surrogate(trom.load(options.surrogate)))
    return 0


def _invert(options: argparse.Namespace) -> int:
    surrogate = trom.load(options.surrogate)
    files = [path for path in options.data if path.suffix.lower() not in _PROBLEM_SUFFIXES]
    if not files or (len(files) < len(options.data) and not options.refine):
        raise OptionError("give one or more data files; a problem file is needed only with --refine")
    if options.plot and Path(options.plot).suffix.lower() not in _PLOT_SUFFIXES:
        raise OptionError(f"--plot takes a file ending in {', '.join(_PLOT_SUFFIXES)}, not {options.plot}; put it last")
    model = _problem_to_refine_on(options, surrogate).model if options.refine else None
    how = {name: getattr(options, name) for name in ("lam", "noise", "sigma", "workers")}
    status, records = 0, []
    for file in files:
        try:
            measurements = read_data(file, surrogate, decimal=options.decimal, sheet=options.sheet)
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
            status = _complain(error if str(file) in str(error) else TromError(f"{file}: {error}"))
            records.append({"data": str(file), "error": str(error)})
    if options.json:
        print(json.dumps(records, indent=2))
    return status


def _plot(picture: Path, surrogate: trom.Surrogate, model: Model | None, result: Result) -> None:
    from trom.problem.plot import plot_fit  # matplotlib is slow to import

    curve = surrogate if model is None else Sampler(model, surrogate.box)
    plot_fit(picture, layout_of(surrogate), result.data, curve(result.fit.x[None]))
    print(f"Drew {picture}", file=sys.stderr)


def _problem_to_refine_on(options: argparse.Namespace, surrogate: trom.Surrogate) -> Problem:
    """Never one that the surrogate names: a file from elsewhere must not choose what runs."""
    given = [path for path in options.data if path.suffix.lower() in _PROBLEM_SUFFIXES]
    beside = [path for suffix in _PROBLEM_SUFFIXES if (path := options.surrogate.with_suffix(suffix)).exists()]
    if len(given) > 1 or not given + beside:
        raise OptionError(
            "--refine needs one problem file, for the model: trom invert SURROGATE DATA --refine PROBLEM.yaml"
        )
    problem = read_problem((given or beside)[0])
    layout = layout_of(surrogate)
    if problem.box.names != surrogate.box.names or problem.layout != (layout if layout.columns else None):
        raise ProblemError(f"{problem.path} has other parameters or observations than the surrogate; build it again")
    return problem
