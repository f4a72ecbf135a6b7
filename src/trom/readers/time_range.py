"""Records whose times lie outside the surrogate's, or seem to be in another unit."""

import math

import numpy as np

from trom._support.arrays import Array
from trom._support.text import name_key, split_unit
from trom._support.time_units import SECONDS, seconds_in
from trom.errors import DataError
from trom.readers.advice import Answer, Changes, Question
from trom.readers.notes import Notes
from trom.readers.records import Mask, Records
from trom.runners.layout import Layout

_OVERSHOOT = 0.05  # of the first or last step: a sample that was taken a moment late still counts
_OTHER_UNIT = 10  # the usual units of time differ by 24 or 60, so this factor lies well between
_USUAL_UNITS = ("h", "min", "s", "d", "ms", "us", "wk", "ns")  # the likelier first
_DOUBT = "If the units differ, give both with --rename and --time-unit."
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
    _check_unit(records.select(present), inside[present], layout, notes)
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


def problem_unit(layout: Layout) -> str:
    """That in an index such as `time (h)` or `day`, if there is one."""
    name, unit = split_unit(layout.index or "")
    return name if not unit and seconds_in(name) else unit


def likely_units(longest: float, layout: Layout) -> list[str]:
    """Those for the problem's index in which data of `longest` seconds fit, the best first."""
    return sorted(_USUAL_UNITS, key=lambda unit: _mismatch(longest / SECONDS[unit], layout))


def are_plausible(warnings: list[str]) -> bool:
    """Whether the times of a data set with these warnings raised no doubt."""
    return not any(warning.endswith(_DOUBT) for warning in warnings)


def _mismatch(longest: float, layout: Layout) -> float:
    """The logarithm of the factor between the data's longest time and the surrogate's.

    Data more often end before the surrogate does than after it, so that counts half.
    """
    excess = math.log((longest or 1) / (np.abs(layout.keys).max() or 1))
    return max(excess, -excess / 2)


def _check_unit(records: Records, inside: Mask, layout: Layout, notes: Notes) -> None:
    """Times that hardly overlap the surrogate's are probably in another unit, if unknown."""
    own = np.unique(layout.keys)
    times = records.index
    is_known = records.in_problem_unit
    ranges = (
        f"data's {layout.index} runs from {times.min():g} to {times.max():g}, "
        f"and the surrogate's from {own[0]:g} to {own[-1]:g}"
    )
    ratio = np.abs(times).max() / (np.abs(own).max() or 1)
    mostly_outside = inside.mean() < 0.5
    if not inside.any() or (not is_known and mostly_outside and ratio > _OTHER_UNIT):
        # Times that lie far from 0, compared with their span, cannot have started there.
        is_offset = np.abs(times).min() > np.ptp(times) > 0
        is_far_offset = is_offset and np.abs(times).min() > _OTHER_UNIT * np.ptp(times)
        conversions = [] if is_known or is_far_offset else _conversions(records, layout)
        origins = [{"time_zero": "first"}] if is_offset else []
        raise Question(
            f"the {ranges}; if both are right, build with {suggested_times(times, np.empty(0))}",
            Answer("if the units differ, say so, as {}", conversions, sets_times=True),
            Answer("if the origins differ, give the data's, as {}", origins, sets_times=True),
        )
    covered = np.count_nonzero(own <= times.max())
    crowded = ratio < 1 / _OTHER_UNIT and covered < len(np.unique(times)) / 2
    if not is_known and (mostly_outside or crowded):
        notes.warn(f"The {ranges}. {_DOUBT}")


def _conversions(records: Records, layout: Layout) -> list[Changes]:
    """The options that state the units which are not known, if the times then fit."""
    name, _ = split_unit(layout.index or "")
    heading = records.index_heading or name
    in_problem = problem_unit(layout) if seconds_in(problem_unit(layout)) else ""
    in_file = records.index_unit if seconds_in(records.index_unit) else ""
    longest = np.abs(records.index).max()
    found = []
    for ours in [in_problem] if in_problem else _USUAL_UNITS:
        for theirs in [in_file] if in_file else _USUAL_UNITS:
            converted = longest * SECONDS[name_key(theirs)] / SECONDS[name_key(ours)]
            changes: Changes = {} if in_file else {"rename": {heading: f"{name} ({theirs})"}}
            if not in_problem:
                changes["time_unit"] = ours
            found.append((round(_mismatch(converted, layout), 6), changes))
    found.sort(key=lambda pair: pair[0])
    return [changes for mismatch, changes in found if mismatch < math.log(_OTHER_UNIT)]
