"""What the command line and the workflow write about fitted data sets: a report, JSON records and a table."""

import csv
import math
import os
from collections import Counter
from typing import Any

import numpy as np

from trom._support.atomic import atomic_path
from trom.readers.read import Measurement
from trom.results.fits import Fits
from trom.results.wording import bullets, in_sections

IN_FULL = 8  # data sets; more get a summary
_EXAMPLES = 5
_FORMULA_STARTS = ("=", "+", "-", "@")


def report(measurements: list[Measurement], fits: Fits) -> str:
    """Each fit in full if there are few, or else a summary whose length does not grow with their number."""
    if len(fits) <= IN_FULL:
        return "\n\n".join(f"Data\n  {data.name}\n{fit}" for data, fit in zip(measurements, fits, strict=True))
    notes = Counter(note for data in measurements for note in data.notes)
    counted = [
        note + (f" ({count:,} data sets)" if 1 < count < len(fits) else "") for note, count in notes.most_common()
    ]
    doubted = np.flatnonzero(~fits.trusted)
    examples = [f"{measurements[number].name}: {fits[number].warnings[0]}" for number in doubted[:_EXAMPLES]]
    opening = {
        "Data": [f"{measurements[0].name} to {measurements[-1].name}"],
        "Notes": bullets(_shortened(counted, len(counted))),
    }
    closing = {"Not trusted": bullets(_shortened(examples, len(doubted)))}
    return "\n".join(filter(None, [in_sections(opening), str(fits), in_sections(closing)]))


def _shortened(lines: list[str], total: int) -> list[str]:
    return lines[:_EXAMPLES] + [f"and {total - _EXAMPLES:,} more"] * (total > _EXAMPLES)


def records(measurements: list[Measurement], fits: Fits) -> list[dict[str, Any]]:
    """For JSON. That of a data set which could not be fitted has an `error`."""
    return [
        {"data": data.name, **fit.as_dict(), **({} if math.isfinite(fit.residual) else {"error": fit.message})}
        for data, fit in zip(measurements, fits, strict=True)
    ]


def write_table(path: str | os.PathLike[str], fits: Fits) -> None:
    """A CSV file with one row for each data set, and an empty cell for a number that is not known."""
    columns = fits.columns()
    heading = "data set" if "data" in columns else "data"
    cells = [fits.labels or range(len(fits)), *(values.tolist() for values in columns.values())]
    # The byte-order mark tells Excel the encoding.
    with atomic_path(path) as partial, partial.open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerows(map(as_cell, row) for row in [(heading, *columns), *zip(*cells, strict=True)])


def as_cell(value: Any) -> Any:
    """A spreadsheet would run text that looks like a formula, and turn 007 or 1-2 into a number or a date."""
    if isinstance(value, str):
        is_number_like = any(map(str.isdigit, value)) and not any(map(str.isalpha, value.lower().replace("e", "")))
        return f"'{value}" if is_number_like or value.lstrip().startswith(_FORMULA_STARTS) else value
    return "" if isinstance(value, float) and math.isnan(value) else value
