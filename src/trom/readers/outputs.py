"""Step 2: records onto a surrogate's outputs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.core.surrogate import Surrogate
from trom.errors import LimitError
from trom.readers.advice import Question, renaming
from trom.readers.measurement import Measurement, OwnRows
from trom.readers.notes import Notes, listed
from trom.readers.records import Integers, Records, occurrences
from trom.readers.resampling import Resampling
from trom.readers.stencils import stencils_for
from trom.readers.time_range import in_range, suggested_times
from trom.runners.layout import Layout

MAX_VALUES = 200_000_000  # 1.6 GB
# An error of interpolation is tolerated up to this share of a value's sigma, which adds about a
# tenth to its variance. Without a sigma it is this share of the column's size.
_SHARE_OF_SIGMA = 1 / 3
_SHARE_OF_SIZE = 0.005


class _DataSet(NamedTuple):
    members: Integers  # positions in the records
    rows: OwnRows | Resampling
    places: Integers  # of each member in `y`

    def vector(self, field: Array) -> Array:
        """One of the records' arrays in the order of `y`."""
        vector = np.full(self.rows.size, np.nan)
        vector[self.places] = field[self.members]
        return vector


def measurements_of(
    records: Records, surrogate: Surrogate, layout: Layout, name: str, notes: Notes
) -> list[Measurement]:
    """A data set that fits the surrogate's rows keeps their order. Any other gets sorted rows."""
    if layout.numeric:
        distinct, positions = np.unique(records.index, return_inverse=True)
        records = replace(records, index=layout.unrounded(distinct)[positions])
    records = in_range(records, layout, notes)
    present = ~np.isnan(records.value)
    own_row = _own_rows(records, layout)[present]
    records = records.select(present)
    _check_sigmas(records, layout)
    _count_data_sets(records, layout, notes)

    sentences = notes.sentences()
    has_limits = records.side.any()
    measurements = []
    for data_set in _data_sets(records, own_row, surrogate, layout):
        first = data_set.members[0]
        label = records.names[records.data_set[first]]
        full_name = f"{name}[{label}]" if label and len(records.names) > 1 else name
        y = data_set.vector(records.value)
        sigma = None if np.isnan(records.sigma[first]) else data_set.vector(records.sigma)
        own_notes, own_warnings = _about_resampling(data_set.rows, y, sigma)
        data = Measurement(full_name, y, sigma)
        if has_limits and records.side[data_set.members].any():
            data.censored = np.nan_to_num(data_set.vector(records.side)).astype(np.int8)
        measurements.append(
            data.described(data_set.rows, sentences + own_notes, notes.warnings, own_warnings)
        )
    return measurements


def _count_data_sets(records: Records, layout: Layout, notes: Notes) -> None:
    sizes = np.bincount(records.data_set, minlength=len(records.names))
    empty = [records.names[number] for number in np.flatnonzero(sizes == 0)]
    notes.unused("left out {}, for lack of values", empty)
    count = np.count_nonzero(sizes)
    if count * np.prod(layout.shape, dtype=float) > MAX_VALUES:
        raise LimitError(
            f"its {len(sizes):,} data sets need more than {MAX_VALUES:,} values; split the file"
        )
    if len(sizes) > 1:
        notes.used(f"as {count:,} data sets")


def _data_sets(
    records: Records, own_row: Integers, surrogate: Surrogate, layout: Layout
) -> Iterator[_DataSet]:
    own = OwnRows(surrogate, layout)
    columns = layout.shape[1]
    if (own_row < 0).any():
        keys, position = np.unique(records.index, return_inverse=True)
        stencils = stencils_for(keys, surrogate, layout)
        replicate = occurrences(records.data_set, records.column, position)
        replicates = replicate.max() + 1
        row_id = position * replicates + replicate

    order = np.argsort(records.data_set, kind="stable")
    boundaries = np.flatnonzero(np.diff(records.data_set[order])) + 1
    shared: dict[bytes, Resampling] = {}
    for members in np.split(order, boundaries):
        if own_row[members].min() >= 0:
            yield _DataSet(members, own, own_row[members] * columns + records.column[members])
            continue
        row_ids, new_row = np.unique(row_id[members], return_inverse=True)
        resampling = Resampling(surrogate, layout, stencils, row_ids // replicates)
        resampling = shared.setdefault(row_ids.tobytes(), resampling)
        yield _DataSet(members, resampling, new_row * columns + records.column[members])


def _own_rows(records: Records, layout: Layout) -> Integers:
    """The layout's row for each record, or -1. Rows with the same time are handed out in order."""
    order = np.argsort(layout.keys, kind="stable")
    replicate = occurrences(records.data_set, records.column, records.index)
    place = np.searchsorted(layout.keys[order], records.index) + replicate
    row = order[place.clip(max=len(order) - 1)]
    return np.where((place < len(order)) & (layout.keys[row] == records.index), row, -1)


def _check_sigmas(records: Records, layout: Layout) -> None:
    """A data set has a positive sigma for every value, or for none."""
    weighted = np.isin(records.data_set, records.data_set[~np.isnan(records.sigma)])
    bad = weighted & ~(records.sigma > 0)
    if not bad.any():
        return
    first = bad.argmax()
    name = layout.columns[records.column[first]] if layout.columns else "the value"
    sigma = records.sigma[first]
    fault = "no standard deviation" if np.isnan(sigma) else f"a standard deviation of {sigma:g}"
    raise Question(
        f"line {records.line[first]}: {name} has {fault}; "
        "give a positive one for all values or for none",
        renaming("to ignore them, give {}", dict.fromkeys(records.sigma_headings, "")),
    )


def _about_resampling(
    rows: OwnRows | Resampling, y: Array, sigma: Array | None
) -> tuple[list[str], list[str]]:
    """The notes and the warnings on a data set's replicates and interpolated times."""
    if isinstance(rows, OwnRows):
        return [], []
    used = ~np.isnan(y).reshape(len(rows.positions), -1)
    notes = []
    if (np.diff(rows.positions) == 0).any():
        count = np.count_nonzero(used)
        notes.append(f"Fitted all {count} values, taking those that share a row as replicates.")
    errors = rows.errors * used
    if not errors.any():
        return notes, []
    interpolated = np.unique(rows.positions[errors.any(axis=1)])
    notes.append(
        f"Interpolated the surrogate at {len(interpolated)} of the data's times, "
        f"with an error of up to {errors.max():.1e}."
    )
    if sigma is None:
        tolerated = _SHARE_OF_SIZE * rows.stencils.sizes
    else:
        tolerated = _SHARE_OF_SIGMA * sigma.reshape(used.shape)
    bad_times = rows.keys[(errors > tolerated).any(axis=1)]
    if not len(bad_times):
        return notes, []
    examples = listed((f"{time:g}" for time in bad_times), 4)
    warning = (
        f"The surrogate's times are too far apart for {rows.base_layout.index} {examples}. "
        "Unless the fit is refined on a model that takes the times, build with "
        f"{suggested_times(bad_times, np.unique(rows.base_layout.keys))}."
    )
    return notes, [warning]
