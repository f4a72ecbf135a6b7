"""Records whose times lie outside the surrogate's, or seem to be in another unit."""

import numpy as np

from trom._support.arrays import Array
from trom.errors import DataError
from trom.readers.notes import Notes
from trom.readers.records import Mask, Records
from trom.runners.layout import Layout

_OVERSHOOT = 0.05  # of the first or last step: a sample that was taken a moment late still counts
_OTHER_UNIT = 10  # the usual units of time differ by 24 or 60, so this factor lies well between
_MAX_LISTED = 30  # times that a message can list in a line or two


def in_range(records: Records, layout: Layout, notes: Notes) -> Records:
    """Those that the surrogate can be interpolated to."""
    own = np.unique(layout.keys)
    index = records.index
    present = ~np.isnan(records.value)
    foreign = present & ~np.isin(index, own)
    if not foreign.any():
        return records
    where = f"line {records.line[foreign][0]}: {layout.index or 'index'} {index[foreign][0]:.10g}"
    if not layout.index:
        raise DataError(
            f"{where} is not a row number from 0 to {len(own) - 1}, which is all that this "
            "surrogate knows of its outputs; give just the values, or build it from a problem "
            "file with observations"
        )
    can_interpolate = len(own) > 2
    before, after = _OVERSHOOT * np.diff(own)[[0, -1]] if can_interpolate else (0, 0)
    inside = (own[0] - before <= index) & (index <= own[-1] + after)
    if not can_interpolate and (foreign & inside).any():
        advice = suggested_times(index[present], own)
        raise DataError(f"{where} cannot be interpolated from two times; build with {advice}")
    _check_unit(index[present], inside[present], records.in_problem_unit, layout, notes)
    notes.unused(
        f"left out {layout.index} {{}}, outside the surrogate's {own[0]:g} to {own[-1]:g}",
        (f"{time:.10g}" for time in np.unique(index[present & ~inside])),
    )
    return records.select(inside)


def suggested_times(times: Array, own: Array) -> str:
    """An `at` that serves these times: with each of them if they are few, or with finer steps."""
    both = np.union1d(times, own)
    if len(both) <= _MAX_LISTED:
        return f"at: [{', '.join(f'{time:.8g}' for time in both)}]"
    step = np.inf
    if len(own) > 1:
        cells = (np.searchsorted(own, times) - 1).clip(0, len(own) - 2)
        step = np.diff(own)[cells].min() / 4  # this cuts a cubic's error 256-fold
    count = int(np.clip(np.ptp(both) / step + 1.5, 50, 10_000))
    return f"at: {{start: {both[0]:.8g}, stop: {both[-1]:.8g}, count: {count}}}"


def _check_unit(times: Array, inside: Mask, is_known: bool, layout: Layout, notes: Notes) -> None:
    """Times that hardly overlap the surrogate's are probably in another unit, if unknown."""
    own = np.unique(layout.keys)
    doubt = (
        f"data's {layout.index} runs from {times.min():g} to {times.max():g}, and the surrogate's "
        f"from {own[0]:g} to {own[-1]:g}; if the units differ, give both, as "
        f"--rename '{layout.index}={layout.index} (min)' --time-unit h"
    )
    ratio = np.abs(times).max() / (np.abs(own).max() or 1)
    mostly_outside = inside.mean() < 0.5
    if not inside.any() or (not is_known and mostly_outside and ratio > _OTHER_UNIT):
        raise DataError(
            f"the {doubt}; if the origins differ, give --time-zero; "
            f"or else build with {suggested_times(times, np.empty(0))}"
        )
    covered = np.count_nonzero(own <= times.max())
    crowded = ratio < 1 / _OTHER_UNIT and covered < len(np.unique(times)) / 2
    if not is_known and (mostly_outside or crowded):
        notes.warn(f"The {doubt}.")
