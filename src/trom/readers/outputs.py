"""Step 2: records onto a surrogate's outputs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from trom._support.arrays import Array
from trom.core.surrogate import Surrogate
from trom.errors import DataError, LimitError
from trom.readers.account import Account, listed
from trom.readers.measurement import Measurement, OwnRows
from trom.readers.records import Integers, Records, occurrences
from trom.readers.resampling import Resampling
from trom.readers.stencils import stencils_for
from trom.runners.layout import Layout

MAX_VALUES = 200_000_000
_OVERSHOOT = 0.05  # of the first or last step: a sample that was taken a moment late still counts
_OTHER_UNIT = 10  # times that reach this many times as far are probably in another unit
_TOLERATED = 0.005  # of a column's size, where the data have no sigma to compare with


def measurements_of(
    records: Records, surrogate: Surrogate, layout: Layout, name: str, account: Account
) -> list[Measurement]:
    """A data set that fits the surrogate's rows has `y` in their order. Any other gets rows of its own, sorted."""
    if layout.numeric:
        distinct, positions = np.unique(records.index, return_inverse=True)
        records = replace(records, index=layout.unrounded(distinct)[positions])
    records = _in_range(records, layout, account)
    row = _own_rows(records, layout)
    present = ~np.isnan(records.value)
    records, row = records.at(present), row[present]
    _check_sigmas(records, layout)
    counts = np.bincount(records.data_set, minlength=len(records.names))
    account.unused("left out {}, for lack of values", (records.names[at] for at in np.flatnonzero(counts == 0)))
    if np.count_nonzero(counts) * np.prod(layout.shape, dtype=float) > MAX_VALUES:
        raise LimitError(f"its {len(counts):,} data sets need more than {MAX_VALUES:,} values; split the file")
    if len(counts) > 1:
        account.used(f"as {np.count_nonzero(counts):,} data sets")
    notes, shared_warnings, result = account.lines(), list(dict.fromkeys(account.warnings)), []
    for members, rows, places in _data_sets(records, row, surrogate, layout):
        label, size = records.names[records.data_set[members[0]]], _size(rows)
        y, sigma = np.full(size, np.nan), None
        y[places] = records.value[members]
        if not np.isnan(records.sigma[members[0]]):
            sigma = np.full(size, np.nan)
            sigma[places] = records.sigma[members]
        own_notes, warnings = _about(rows, y, sigma) if isinstance(rows, Resampling) else ([], [])
        data = Measurement(f"{name}[{label}]" if label and len(counts) > 1 else name, y, sigma)
        result.append(data.attached(rows, notes + own_notes, shared_warnings, warnings))
    return result


def _size(rows: OwnRows | Resampling) -> int:
    return len(rows.surrogate.basis) if isinstance(rows, OwnRows) else len(rows.positions) * rows.own.shape[1]


def _data_sets(
    records: Records, row: Integers, surrogate: Surrogate, layout: Layout
) -> Iterator[tuple[Integers, OwnRows | Resampling, Integers]]:
    """For each data set: its records, its rows, and the place of each record in `y`."""
    order = np.argsort(records.data_set, kind="stable")
    own, columns = OwnRows(surrogate, layout), layout.shape[1]
    if (row < 0).any():
        keys, position = np.unique(records.index, return_inverse=True)
        stencils = stencils_for(keys, surrogate, layout)
        replicate = occurrences(records.data_set, records.column, position)
        most = replicate.max() + 1
    shared: dict[bytes, Resampling] = {}
    for members in np.split(order, np.flatnonzero(np.diff(records.data_set[order])) + 1):
        if row[members].min() >= 0:
            yield members, own, row[members] * columns + records.column[members]
            continue
        pairs, new_row = np.unique(position[members] * most + replicate[members], return_inverse=True)
        rows = shared.setdefault(pairs.tobytes(), Resampling(surrogate, layout, stencils, pairs // most))
        yield members, rows, new_row * columns + records.column[members]


def _own_rows(records: Records, layout: Layout) -> Integers:
    """The layout's row for each record, or -1. Where it has a time several times, they are handed out in order."""
    order = np.argsort(layout.keys, kind="stable")
    keys = np.append(layout.keys[order], np.nan)
    replicate = occurrences(records.data_set, records.column, records.index)
    place = (np.searchsorted(keys[:-1], records.index) + replicate).clip(max=len(order))
    return np.where(keys[place] == records.index, np.append(order, -1)[place], -1)


def _in_range(records: Records, layout: Layout, account: Account) -> Records:
    own, index, present = np.unique(layout.keys), records.index, ~np.isnan(records.value)
    if not (other := present & ~np.isin(index, own)).any():
        return records
    first = f"line {records.line[other][0]}: {layout.index or 'index'} {index[other][0]:.10g}"
    if not layout.index:
        raise DataError(
            f"{first} is not a row number from 0 to {len(own) - 1}, which is all that this surrogate knows of its "
            "outputs; give just the values, or build it from a problem file with observations"
        )
    margins = _OVERSHOOT * np.diff(own)[[0, -1]] if len(own) > 2 else np.zeros(2)
    inside = (own[0] - margins[0] <= index) & (index <= own[-1] + margins[1])
    if len(own) < 3 and (other & inside).any():
        raise DataError(f"{first} cannot be interpolated from two times; build with {_advice(index[present], own)}")
    _check_unit(index[present], inside[present], records.in_own_unit, layout, account)
    phrase = f"left out {layout.index} {{}}, outside the surrogate's {own[0]:g} to {own[-1]:g}"
    account.unused(phrase, (f"{time:.10g}" for time in np.unique(index[present & ~inside])))
    return records.at(inside)


def _check_unit(times: Array, inside: NDArray[np.bool_], is_known: bool, layout: Layout, account: Account) -> None:
    """Times that hardly overlap the surrogate's are probably in another unit, unless the unit `is_known`."""
    own = np.unique(layout.keys)
    ranges = (
        f"the data's {layout.index} runs from {times.min():g} to {times.max():g}, "
        f"and the surrogate's from {own[0]:g} to {own[-1]:g}"
    )
    units = f"if the units differ, give both, as --rename '{layout.index}={layout.index} (min)' --time-unit h"
    reach = np.abs(times).max() / (np.abs(own).max() or 1)
    if not inside.any() or (not is_known and inside.mean() < 0.5 and reach > _OTHER_UNIT):
        raise DataError(
            f"{ranges}; {units}; if the origins differ, give --time-zero; or else build with {_advice(times, own[:0])}"
        )
    crowded = reach < 1 / _OTHER_UNIT and np.count_nonzero(own <= times.max()) < len(np.unique(times)) / 2
    if not is_known and (inside.mean() < 0.5 or crowded):
        account.warnings.append(f"T{ranges[1:]}; {units}.")


def _check_sigmas(records: Records, layout: Layout) -> None:
    """A data set has a positive sigma for every value, or for none."""
    weighted = np.isin(records.data_set, records.data_set[~np.isnan(records.sigma)])
    if (bad := weighted & ~(records.sigma > 0)).any():
        at = bad.argmax()
        name = layout.columns[records.column[at]] if layout.columns else "the value"
        has = (
            "no standard deviation" if np.isnan(records.sigma[at]) else f"a standard deviation of {records.sigma[at]:g}"
        )
        raise DataError(
            f"line {records.line[at]}: {name} has {has}; give a positive one for all values or for none, "
            "or ignore each column of them, as --rename 'NAME='"
        )


def _about(rows: Resampling, y: Array, sigma: Array | None) -> tuple[list[str], list[str]]:
    """Notes and warnings for a data set with rows of its own."""
    used = ~np.isnan(y).reshape(len(rows.positions), -1)
    notes = []
    if (np.diff(rows.positions) == 0).any():
        notes.append(f"Fitted all {np.count_nonzero(used)} values, taking those that share a row as replicates.")
    errors, sizes = rows.errors * used, rows.stencils.sizes
    if not errors.any():
        return notes, []
    times, count = rows.stencils.keys[rows.positions], len(np.unique(rows.positions[errors.any(axis=1)]))
    notes.append(
        f"Interpolated the surrogate at {count} of the data's times, with an error of up to {errors.max():.1e}."
    )
    tolerated = _TOLERATED * sizes if sigma is None else sigma.reshape(used.shape) / 3
    if not (coarse := (errors > tolerated).any(axis=1)).any():
        return notes, []
    examples = listed((f"{time:g}" for time in times[coarse]), 4)
    return notes, [
        f"The surrogate's times are too far apart for {rows.own.index} {examples}. Unless the fit is refined on a "
        f"model that takes the times, build with {_advice(times[coarse], np.unique(rows.own.keys))}."
    ]


def _advice(times: Array, own: Array) -> str:
    """An `at` that serves these times: with each of them if they are few, or else with finer steps."""
    both = np.union1d(times, own)
    if len(both) <= 30:
        return f"at: [{', '.join(f'{time:.8g}' for time in both)}]"
    step = np.diff(own)[(np.searchsorted(own, times) - 1).clip(0, len(own) - 2)].min() / 4 if len(own) > 1 else np.inf
    count = int(np.clip(np.ptp(both) / step + 1.5, 50, 10_000))
    return f"at: {{start: {both[0]:.8g}, stop: {both[-1]:.8g}, count: {count}}}"
