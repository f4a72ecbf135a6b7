"""What the command line and the workflow write about posteriors: text, JSON, draws and pictures."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from trom.posterior.result import Posterior
from trom.problem.figures import save_figure
from trom.problem.report import as_cell, csv_writer
from trom.readers.read import Measurement

_COUNTERS = ("data", "chain", "draw")


def report(data: Measurement, posterior: Posterior) -> str:
    return f"Data\n  {data.name}\n{posterior}"


def record(data: Measurement, posterior: Posterior) -> dict[str, Any]:
    return {"data": data.name, **posterior.as_dict()}


def write_draws(
    path: str | os.PathLike[str],
    names: Sequence[str],
    results: Iterable[tuple[Measurement, Posterior]],
) -> None:
    """A CSV file with one row for each draw. The `results` come singly, as they may be large."""
    counters = [f"{word} number" if word in names else word for word in _COUNTERS]
    with csv_writer(path) as writer:
        writer.writerow([*counters, *map(as_cell, names)])
        for data, posterior in results:
            label = as_cell(data.name)
            for chain, draws in enumerate(posterior.draws.tolist()):
                writer.writerows([label, chain, number, *draw] for number, draw in enumerate(draws))


def save_pictures(path: Path, posterior: Posterior) -> list[Path]:
    """The corner plot in `path`, and the predictive band beside it."""
    predictive = path.with_stem(f"{path.stem}_predictive")
    save_figure(path, posterior.plot_corner())
    save_figure(predictive, posterior.plot_predictive())
    return [path, predictive]
