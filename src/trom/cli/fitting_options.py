"""What the commands that take data to a surrogate share: flags for the noise and the box, and reading the files."""

import argparse
from pathlib import Path
from typing import Any

from trom.cli.data_options import read_with_options
from trom.cli.pictures import check_picture
from trom.cli.refining import PROBLEM_SUFFIXES
from trom.cli.status import complain
from trom.core.surrogate import Surrogate
from trom.errors import OptionError, TromError
from trom.readers.read import Measurement


def add_noise_options(command: argparse.ArgumentParser) -> Any:
    """Returns their group."""
    noise = command.add_argument_group("the noise")
    noise.add_argument("--sigma", type=float, help="the standard deviation of each value, if known")
    noise.add_argument("--noise-by", choices=["columns"], help="estimate one noise level for each column")
    noise.add_argument("--loss", help="soft_l1, huber, cauchy or arctan, to resist outliers")
    return noise


def add_box_option(group: Any) -> None:
    """`options.box` is then None or a list of (name, bounds)."""
    group.add_argument(
        "--box",
        type=_bounds,
        action="append",
        metavar="NAME=LOWER:UPPER",
        help="narrow a parameter's bounds, or fix it with NAME=VALUE",
    )


def _bounds(text: str) -> tuple[str, tuple[float, float]]:
    name, _, span = text.rpartition("=")
    try:
        lower, upper = map(float, span.split(":") if ":" in span else [span, span])
    except ValueError:
        name = ""
    if not name:
        raise argparse.ArgumentTypeError(f"write NAME=LOWER:UPPER or NAME=VALUE, not {text!r}")
    return name, (lower, upper)


def data_files(options: argparse.Namespace) -> list[Path]:
    """Those among the arguments, once `--refine`, `--plot` and `--output` are checked against them."""
    files = [path for path in options.data if path.suffix.lower() not in PROBLEM_SUFFIXES]
    if not files or (len(files) < len(options.data) and not options.refine):
        raise OptionError("give one or more data files; a problem file is needed only with --refine")
    if options.plot:
        check_picture(options.plot, "; put it last")
    if output := options.output:
        if output.suffix.lower() != ".csv":
            raise OptionError(f"--output takes a file ending in .csv, not {output}")
        if output.exists() and any(file.exists() and file.samefile(output) for file in files):
            raise OptionError(f"--output would overwrite the data in {output}; choose another name")
    return files


def read_or_complain(file: Path, surrogate: Surrogate, options: argparse.Namespace) -> list[Measurement] | str:
    """The data sets, or what is wrong: one bad file must not cost the others their fits."""
    try:
        return read_with_options(file, surrogate, options)
    except (TromError, OSError) as error:
        complain(error if str(file) in str(error) else TromError(f"{file}: {error}"))
        return str(error)
