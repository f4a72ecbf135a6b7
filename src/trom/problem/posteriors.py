"""What the command line and the workflow write about posteriors: a report, JSON records, the draws and pictures."""

import csv
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from trom._support.atomic import atomic_path
from trom.posterior.result import Posterior
from trom.problem.report import as_cell
from trom.readers.read import Measurement


def report(data: Measurement, posterior: Posterior) -> str:
    return f"Data\n  {data.name}\n{posterior}"


def record(data: Measurement, posterior: Posterior) -> dict[str, Any]:
    return {"data": data.name, **posterior.as_dict()}


def write_draws(
    path: str | os.PathLike[str], names: Sequence[str], results: Iterator[tuple[Measurement, Posterior]]
) -> None:
    """A CSV file with one row for each draw. It takes the `results` one at a time, as all may not fit in memory."""
    with atomic_path(path) as partial, partial.open("w", newline="", encoding="utf-8-sig") as file:
        writer, counters = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC), ("data", "chain", "draw")
        writer.writerow([*(f"{word} number" if word in names else word for word in counters), *map(as_cell, names)])
        for data, posterior in results:
            label = as_cell(data.name)
            for chain, draws in enumerate(posterior.draws.tolist()):
                writer.writerows([label, chain, number, *draw] for number, draw in enumerate(draws))


def save_pictures(path: Path, posterior: Posterior) -> list[Path]:
    """The corner plot in `path`, and the predictive band beside it."""
    paths = [path, path.with_stem(f"{path.stem}_predictive")]
    for target, figure in zip(paths, (posterior.plot_corner(), posterior.plot_predictive()), strict=True):
        with atomic_path(target) as partial:
            figure.savefig(partial, dpi=150)
    return paths
