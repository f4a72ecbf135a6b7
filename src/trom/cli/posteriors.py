"""What `trom sample` and `trom calibrate` share: flags, and the loop over the data sets."""

import argparse
import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from trom._support.printable import one_line
from trom._support.sizes import MOST_CHAINS, MOST_DRAWS
from trom.cli.fitting_options import ByName, DataFile, add_box_option, count_up_to
from trom.cli.pictures import PictureNames
from trom.cli.status import complain, show, tell
from trom.errors import DataError, TromError
from trom.problem.priors import prior_from
from trom.readers.read import Measurement

POSTERIOR_FLAGS = ("priors", "box", "draws", "chains", "seed")

# A parameter's name may hold = or : itself, and so may the arguments.
_PRIOR = re.compile(r"(?P<name>.+?)=(?P<words>[A-Za-z][\w-]*(:.*)?)")


def add_posterior_options(command: argparse.ArgumentParser) -> Any:
    """Returns their group."""
    group = command.add_argument_group("the posterior")
    group.add_argument(
        "--prior",
        dest="priors",
        type=_named_prior,
        action=ByName,
        metavar="NAME=KIND:...",
        help="normal with a mean and a deviation, such as k=normal:0.7:0.1, lognormal with those "
        "of ln k, or a distribution of scipy.stats, such as k=gamma:2:scale=0.5; "
        "by default uniform on the parameter's scale",
    )
    add_box_option(group)
    group.add_argument("--draws", type=count_up_to(MOST_DRAWS), help="in each chain (4000)")
    group.add_argument("--chains", type=count_up_to(MOST_CHAINS), help="(4)")
    group.add_argument("--seed", type=int, help="(0)")
    return group


def add_result_options(command: argparse.ArgumentParser, beside: str) -> None:
    """`beside` names the pictures that go with the corner plot."""
    results = command.add_argument_group("the results")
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
        help=f"draw a corner plot, by default to DATA_posterior.png, and {beside} beside it",
    )


class PosteriorLoop:
    """Takes each data set through `infer`, which gives a Posterior or a Calibration.

    A bad data set is reported, and the others go on. After an interruption or another error, the
    finished ones are written before it is raised again. `records` has an entry for each.
    """

    def __init__(
        self, options: argparse.Namespace, paths: list[Path], infer: Callable[[Measurement], Any]
    ) -> None:
        self.records: list[dict[str, Any]] = []
        self._options = options
        self._infer = infer
        self._pictures = PictureNames(options.plot, "posterior", paths)
        self._finished = 0
        self._stopped_by: BaseException | None = None

    @property
    def all_worked(self) -> bool:
        return not any("error" in record for record in self.records)

    def run(self, files: Iterable[DataFile], parameters: Sequence[str]) -> None:
        from trom.problem import posteriors  # it loads the sampler, which others do without

        results = self._until_stopped(files)
        if self._options.output:
            posteriors.write_draws(self._options.output, parameters, results)
            tell(f"Wrote {self._options.output}")
        else:
            for _ in results:
                pass
        if self._options.json:
            show(json.dumps(self.records, indent=2))
        if self._stopped_by:
            tell(f"These are the results of the {self._finished:,} data set(s) that were finished.")
            raise self._stopped_by

    def _until_stopped(self, files: Iterable[DataFile]) -> Iterator[tuple[Measurement, Any]]:
        try:
            for file in files:
                yield from self._results_of(file)
        except (KeyboardInterrupt, TromError) as error:
            if not self._finished:  # an earlier run's output is worth more than an empty one
                raise
            self._stopped_by = error

    def _results_of(self, file: DataFile) -> Iterator[tuple[Measurement, Any]]:
        from trom.problem import posteriors

        if file.error is not None:
            self.records.append(file.error_record())
        for data in file.data_sets:
            try:
                result = self._infer(data)
            except DataError as error:
                complain(DataError(f"{one_line(data.name)}: {error}"))
                self.records.append({"data": data.name, "error": str(error)})
                continue
            if not self._options.json:
                gap = "\n" if self._finished else ""
                show(gap + posteriors.report(data, result))
            self.records.append(posteriors.record(data, result))
            self._finished += 1
            yield data, posteriors.posterior_of(result)
            if self._options.plot is not None:
                path = self._pictures.name(file.path, len(file.data_sets), len(self.records))
                drawn = posteriors.save_pictures(path, result)
                tell(f"Drew {' '.join(map(str, drawn))}")


def _named_prior(text: str) -> tuple[str, Any]:
    match = _PRIOR.fullmatch(text)
    if not match:
        raise argparse.ArgumentTypeError(
            f"write NAME=normal:MEAN:DEVIATION, or another distribution likewise, not {text!r}"
        )
    try:
        return match["name"], prior_from(match["words"].split(":"))
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{text}: {error}") from None
