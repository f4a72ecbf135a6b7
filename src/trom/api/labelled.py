"""Data that come with names: Series, frames and dicts, and the data sets of files."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from trom._support.arrays import Array, unmasked_array
from trom._support.frames import is_labelled
from trom._support.names import has_columns
from trom.api.alignment import aligned
from trom.core.surrogate import Surrogate
from trom.errors import DataError, OptionError, ShapeError
from trom.fitting.observations import PER_VALUE
from trom.fitting.options import Options
from trom.results.wording import Subject
from trom.runners.layout import Layout, layout_of
from trom.runners.model_runner import Model

# The readers are large, and a fit of plain arrays must not wait for them to load.
if TYPE_CHECKING:
    from trom.readers.measurement import Measurement

_ARRAYS = (*PER_VALUE, "covariance", "noise_by")  # the options that follow the order of the data


def _is_measurement(data: Any) -> bool:
    return isinstance(data, tuple) and hasattr(data, "surrogate")


def _from_frame(data: Any, surrogate: Surrogate) -> list[Measurement]:
    from trom.readers.read import from_frame

    return from_frame(data, surrogate)


def measurements_in(data: Any, target: Surrogate | Model) -> list[Measurement] | None:
    """The data sets in labelled data. None for plain numbers, or for a model: it has no names."""
    if _is_measurement(data):
        return [data]
    if isinstance(data, list) and data and all(map(_is_measurement, data)):
        return data
    if not is_labelled(data):
        return None
    if isinstance(target, Surrogate):
        return _from_frame(data, target)
    if isinstance(data, Mapping):
        raise OptionError(
            "labelled data are matched to a surrogate's names; give a model its data as an array"
        )
    return None


def in_model_order(values: Any, surrogate: Surrogate, what: str) -> Any:
    """Labelled values as a vector of the surrogate's own outputs; anything else as it is."""
    if is_labelled(values):
        by_column = _by_column(values, layout_of(surrogate), what)
        if by_column is not None:
            return by_column
    found = measurements_in(values, surrogate)
    if found is None:
        return values
    if len(found) != 1 or found[0].surrogate is not surrogate:
        raise DataError(f"{what} must be one data set, at the surrogate's own rows")
    return found[0].y


def options_for_arrays(y: Any, target: Surrogate | Model, options: Options) -> Options:
    """The options, with any labels resolved, for data that are taken by position."""
    _refuse_mask(options.censored)
    changes = {}
    for name, given in options.given(_ARRAYS).items():
        if name in PER_VALUE and isinstance(target, Surrogate):
            given = in_model_order(given, target, name)
        changes[name] = aligned(given, y, name)
    return replace(options, **changes) if changes else options


def options_for(
    members: list[Measurement], source: Any, surrogate: Any, options: Options
) -> Options:
    """The options for data sets that share a surrogate, and that all or none have sigma or limits.

    `source` is what the user gave as the data. Their own sigma yields to one that the user gives.
    """
    _refuse_mask(options.censored)
    data = members[0]
    changes = {
        name: _for_measurement(getattr(options, name), name, data, source, surrogate)
        for name in _ARRAYS
    }
    if _uses_own_sigma(data, options):
        changes |= _own_noise(members, options)
    if has_limits(data):
        if options.censored is not None:
            raise OptionError("the data say themselves which values are censored; leave it out")
        changes["censored"] = np.array([member.censored for member in members])
    if callable(options.refine):
        changes["refine"] = data.model(options.refine)
    return replace(options, **changes)


def has_limits(data: Measurement) -> bool:
    return data.censored is not None and bool(data.censored.any())


def with_notes(subject: Subject, data: Measurement, options: Options) -> Subject:
    """With all that the user should know of how this data set was read."""
    notes = list(data.notes)
    if data.sigma is not None and options.likelihood == "poisson":
        notes.append("The data's standard deviations are not used, since counts have their own.")
    if _uses_own_sigma(data, options) and options.likelihood == "lognormal":
        notes.append("Each standard deviation was divided by its value, to give that of log y.")
    return subject._replace(notes=tuple(notes), cautions=tuple(data.warnings_with(options.refine)))


def _own_noise(members: list[Measurement], options: Options) -> dict[str, Array]:
    """The option that stands for the data's own standard deviations."""
    sigma = np.array([member.sigma for member in members])
    with np.errstate(divide="ignore", invalid="ignore"):  # The fit reports a 0 among them.
        if options.likelihood == "lognormal":
            sigma /= np.array([member.y for member in members])
        if options.given(("noise", "noise_by")):  # These set the level, so only ratios count.
            return {"weights": 1 / sigma}
    return {"sigma": sigma}


def _uses_own_sigma(data: Measurement, options: Options) -> bool:
    if data.sigma is None or options.likelihood == "poisson":
        return False
    return not options.given(("sigma", "weights", "covariance"))


def _refuse_mask(censored: Any) -> None:
    """True would count as 1, above the limit, where most masks mean below it."""
    if censored is None:
        return
    if isinstance(censored, Mapping):
        parts = list(censored.values())
    else:
        parts = [censored[name] for name in censored] if has_columns(censored) else [censored]
    if any(np.asarray(part).dtype == bool for part in parts):
        raise OptionError(
            "censored must be -1 where the true value lies below y, 1 where it lies above, and 0 "
            "elsewhere; True does not say which. For a mask of low values, give -1 * mask"
        )


def _for_measurement(given: Any, name: str, data: Measurement, source: Any, surrogate: Any) -> Any:
    """One of the _ARRAYS, in the order of `data.y`."""
    if is_labelled(given) and name in PER_VALUE:
        return _matched(given, data, surrogate, name)
    if np.ndim(given) and not _is_in_order(data, source, surrogate):
        raise OptionError(
            f"the data are matched by their labels, so the order of the plain array {name} is "
            "unclear; give both with labels, or both as arrays in the order of the model's outputs"
        )
    columns = data.layout.shape[1:]
    has_one_for_each_column = np.shape(given) == columns and columns != data.y.shape
    if name in PER_VALUE and given is not None and has_one_for_each_column:
        return np.tile(unmasked_array(given, name), len(data.layout.at))
    return aligned(given, source, name)


def _by_column(given: Any, layout: Layout, name: str) -> Array | None:
    """The table for one number under each column's name. None if `given` is something else."""
    if has_columns(given) or not layout.columns or set(given.keys()) != set(layout.columns):
        return None
    each = [given[column] for column in layout.columns]
    if any(np.ndim(entry) for entry in each):
        return None
    return np.tile(unmasked_array(each, name), len(layout.at))


def _matched(given: Any, data: Measurement, surrogate: Surrogate, name: str) -> Array:
    """A labelled option: one number for each named column, or a table like the data's."""
    by_column = _by_column(given, data.layout, name)
    if by_column is not None:
        return by_column
    found = _from_frame(given, surrogate)
    if len(found) != 1 or found[0].layout != data.layout:
        raise DataError(f"{name} must be one table, with the rows and columns of the data")
    return found[0].y


def _is_in_order(data: Measurement, source: Any, surrogate: Surrogate) -> bool:
    """Whether matching the labels left the values where they were."""
    if not is_labelled(source):
        return True
    try:
        table = np.transpose(list(source.values())) if isinstance(source, Mapping) else source
        values = unmasked_array(table, "y")
    except (ShapeError, ValueError):
        return False
    if data.surrogate is not surrogate or values.size % len(data.y):
        return False
    return np.array_equal(values.ravel()[: len(data.y)], data.y, equal_nan=True)
