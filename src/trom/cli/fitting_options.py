"""What the commands that fit data share: flags for the noise and the box, and reading the files."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from trom.cli.pictures import check_picture
from trom.cli.refining import is_problem_file
from trom.cli.status import complain
from trom.errors import OptionError, ProblemError, TromError
from trom.readers.read import Measurement

NOISE_FLAGS = ("likelihood", "sigma", "loss", "noise_by")


class DataFile(NamedTuple):
    """A file's data sets, or the `error` that kept it from being read."""

    path: Path
    data_sets: list[Measurement]
    error: str | None = None

    def error_record(self) -> dict[str, Any]:
        return {"data": str(self.path), "error": self.error}


def add_noise_options(command: argparse.ArgumentParser) -> Any:
    """Returns their group."""
    noise = command.add_argument_group("the noise")
    noise.add_argument(
        "--likelihood",
        type=str.lower,
        choices=["normal", "poisson", "lognormal"],
        help="poisson for counts, lognormal for scatter in proportion to the value (normal)",
    )
    noise.add_argument("--sigma", type=float, help="the standard deviation of each value, if known")
    noise.add_argument(
        "--noise-by", choices=["columns"], help="estimate one noise level for each column"
    )
    noise.add_argument("--loss", help="soft_l1, huber, cauchy or arctan, to resist outliers")
    return noise


def add_box_option(group: Any) -> None:
    group.add_argument(
        "--box",
        type=_named_bounds,
        action=ByName,
        metavar="NAME=LOWER:UPPER",
        help="narrow a parameter's bounds, or fix it with NAME=VALUE",
    )


class ByName(argparse.Action):
    """Gathers the (name, value) pairs of a repeated flag in a dict."""

    def __call__(self, parser: Any, namespace: Any, pair: Any, flag: str | None = None) -> None:
        name, value = pair
        earlier = getattr(namespace, self.dest) or {}
        setattr(namespace, self.dest, earlier | {name: value})


def count_up_to(most: int) -> Callable[[str], int]:
    """The type of a flag that takes a whole number, also as 1e6."""

    def count(text: str) -> int:
        number = float(text)
        if number > most:
            raise argparse.ArgumentTypeError(f"this is above its limit of {most:,}")
        if not number.is_integer():
            raise ValueError(text)
        return int(number)

    return count


def given(options: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of these flags that were set, as keywords. The library has the defaults."""
    values = {name: getattr(options, name) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def data_files(options: argparse.Namespace) -> list[Path]:
    """Those among the arguments, once --refine, --plot and --output are checked against them."""
    if is_problem_file(options.surrogate):
        raise OptionError(
            f"{options.surrogate} is a problem file, where a surrogate belongs; "
            "make one with trom build, or do without by trom calibrate"
        )
    files = [path for path in options.data if not is_problem_file(path)]
    has_problem_file = len(files) < len(options.data)
    if not files or (has_problem_file and not options.refine):
        raise OptionError(
            "give one or more data files; a problem file is needed only with --refine"
        )
    check_outputs(options, files)
    return files


def check_outputs(options: argparse.Namespace, files: list[Path]) -> None:
    """Refuse a wrong name for --plot or --output before any work is done."""
    if options.plot:
        check_picture(options.plot, "; put it last")
    output = options.output
    if output and output.suffix.lower() != ".csv":
        raise OptionError(f"--output takes a file ending in .csv, not {output}")
    if (
        output
        and output.exists()
        and any(path.exists() and path.samefile(output) for path in files)
    ):
        raise OptionError(f"--output would overwrite the data in {output}; choose another name")


def read_file(path: Path, read: Callable[[Path], list[Measurement]]) -> DataFile:
    """An error is reported and not raised: one bad file must not cost the others their fits."""
    try:
        return DataFile(path, read(path))
    except ProblemError:
        raise
    except (TromError, OSError) as error:
        names_the_file = str(path) in str(error)
        complain(error if names_the_file else TromError(f"{path}: {error}"))
        return DataFile(path, [], str(error))


def _named_bounds(text: str) -> tuple[str, tuple[float, float]]:
    mistake = argparse.ArgumentTypeError(f"write NAME=LOWER:UPPER or NAME=VALUE, not {text!r}")
    name, _, span = text.rpartition("=")
    lower, colon, upper = span.partition(":")
    if not name:
        raise mistake
    try:
        return name, (float(lower), float(upper if colon else lower))
    except ValueError:
        raise mistake from None
