"""The files of a calibration. They are those that `trom calibrate` writes."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from trom.problem import posteriors
from trom.readers.read import Measurement
from workflow.running.jobs import write_text

if TYPE_CHECKING:
    from trom import Calibration


def write_calibrations(
    folder: Path, data_sets: Sequence[Measurement], runs: Sequence["Calibration"]
) -> None:
    pairs = list(zip(data_sets, runs, strict=True))
    reports = [posteriors.report(data, run) for data, run in pairs]
    records = [posteriors.record(data, run) for data, run in pairs]
    draws = [(data, run.posterior) for data, run in pairs]
    write_text(folder / "calibration.txt", "\n\n".join(reports) + "\n")
    write_text(folder / "calibration.json", json.dumps(records, indent=2) + "\n")
    posteriors.write_draws(folder / "calibration.csv", runs[0].posterior.names, draws)
