"""What the command line and the workflow write about fits: a report, JSON records and a table."""

import csv
import math
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from trom._support.atomic import atomic_path
from trom._support.printable import one_line, printable
from trom.readers.read import Measurement
from trom.results.fit import Fit
from trom.results.fits import Fits
from trom.results.wording import bullets, in_sections

IN_FULL = 8  # data sets; more get a summary
_EXAMPLES = 5  # of notes and of warnings, in a summary
_FORMULA_STARTS = ("=", "+", "-", "@")


def report(measurements: list[Measurement], fits: Fits) -> str:
    """Each fit in full if there are few, or else a summary of a bounded length."""
    if len(fits) > IN_FULL:
        return printable(_summary(measurements, fits))
    pairs = zip(measurements, fits, strict=True)
    return "\n\n".join(titled(data, _in_full(fit)) for data, fit in pairs)


def titled(data: Measurement, result: object) -> str:
    """The report of one data set."""
    return printable(f"Data\n  {one_line(data.name)}\n{result}")


def records(measurements: list[Measurement], fits: Fits) -> list[dict[str, Any]]:
    """For JSON. That of a data set which could not be fitted has an `error`."""
    found = []
    for data, fit in zip(measurements, fits, strict=True):
        record = {"data": data.name, **fit.as_dict()}
        if not math.isfinite(fit.residual):
            record["error"] = fit.message
        found.append(record)
    return found


def write_table(path: str | os.PathLike[str], fits: Fits) -> None:
    """A CSV file with one row for each data set, and an empty cell for an unknown number."""
    columns = fits.columns()
    heading = "data set" if "data" in columns else "data"  # a parameter may have that name
    labels = fits.labels or range(len(fits))
    rows = zip(labels, *(values.tolist() for values in columns.values()), strict=True)
    with csv_writer(path) as writer:
        writer.writerow(map(as_cell, [heading, *columns]))
        writer.writerows(map(as_cell, row) for row in rows)


@contextmanager
def csv_writer(path: str | os.PathLike[str]) -> Iterator[Any]:
    """The file appears whole, with the byte-order mark that tells Excel its encoding."""
    with atomic_path(path) as partial, partial.open("w", newline="", encoding="utf-8-sig") as file:
        yield csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)


def as_cell(value: Any) -> Any:
    """A spreadsheet would run text like a formula, and turn 007 or 1-2 into a number or a date."""
    if isinstance(value, float) and math.isnan(value):
        return ""
    if not isinstance(value, str):
        return value
    value = printable(value)
    has_digit = any(character.isdigit() for character in value)
    has_letter = any(character.isalpha() and character not in "eE" for character in value)
    is_formula = value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula or (has_digit and not has_letter) else value


def _in_full(fit: Fit) -> str:
    """One that was not fitted has only its reason, as tables of NaN would bury the others."""
    if math.isfinite(fit.residual):
        return str(fit)
    return in_sections({"Notes": bullets(fit.notes), "Warnings": bullets(fit.warnings)})


def _summary(measurements: list[Measurement], fits: Fits) -> str:
    counts = Counter(note for data in measurements for note in data.notes)
    notes = [
        f"{note} ({count:,} data sets)" if 1 < count < len(fits) else note
        for note, count in counts.most_common(_EXAMPLES)
    ]
    doubted = np.flatnonzero(~fits.trusted)
    warnings = [
        f"{measurements[number].name}: {fits[number].warnings[0]}" for number in doubted[:_EXAMPLES]
    ]
    opening = {
        "Data": [one_line(f"{measurements[0].name} to {measurements[-1].name}")],
        "Notes": _examples(notes, total=len(counts)),
    }
    closing = {"Not trusted": _examples(warnings, total=len(doubted))}
    parts = [in_sections(opening), str(fits), in_sections(closing)]
    return "\n".join(part for part in parts if part)


def _examples(lines: list[str], total: int) -> list[str]:
    if total > len(lines):
        lines = [*lines, f"and {total - len(lines):,} more"]
    return bullets(lines)
