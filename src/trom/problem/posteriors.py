"""What the command line and the workflow write about posteriors: text, JSON, draws and pictures."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trom.posterior.result import Posterior
from trom.problem.figures import save_figure
from trom.problem.report import as_cell, csv_writer, titled
from trom.readers.read import Measurement

if TYPE_CHECKING:
    from trom import Calibration

_COUNTERS = ("data", "chain", "draw")


def posterior_of(result: "Posterior | Calibration") -> Posterior:
    return result if isinstance(result, Posterior) else result.posterior


def report(data: Measurement, result: "Posterior | Calibration") -> str:
    return titled(data, result)


def record(data: Measurement, result: "Posterior | Calibration") -> dict[str, Any]:
    return {"data": data.name, **result.as_dict()}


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


def save_pictures(path: Path, result: "Posterior | Calibration") -> list[Path]:
    """The corner plot in `path`. Beside it go the predictive band, and a calibration's calls."""
    posterior = posterior_of(result)
    figures = {"": posterior.plot_corner(), "_predictive": posterior.plot_predictive()}
    if not isinstance(result, Posterior):
        figures["_calls"] = result.plot_calls()
    paths = [path.with_stem(path.stem + ending) for ending in figures]
    for target, figure in zip(paths, figures.values(), strict=True):
        save_figure(target, figure)
    return paths
