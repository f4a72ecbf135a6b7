"""Data that come with names: Series, frames and dicts, and the data sets of files."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from trom._support.arrays import Array, unmasked_array
from trom._support.frames import has_columns, is_labelled
from trom.core.surrogate import Surrogate
from trom.errors import DataError, OptionError, ShapeError
from trom.results.wording import Subject
from trom.runners.layout import Layout, layout_of
from trom.runners.model_runner import Model

# The readers are large, and a fit of plain arrays must not wait for them to load.
if TYPE_CHECKING:
    from trom.readers.measurement import Measurement


def _is_measurement(data: Any) -> bool:
    return isinstance(data, tuple) and hasattr(data, "surrogate")


def _from_frame(data: Any, surrogate: Surrogate) -> list[Measurement]:
    from trom.readers.read import from_frame

    return from_frame(data, surrogate)


def measurements_in(data: Any, target: Surrogate | Model) -> list[Measurement] | None:
    """The data sets in labelled data, or None for plain numbers. A model alone has no names to match."""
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


def options_for(
    members: list[Measurement], source: Any, surrogate: Any, options: dict[str, Any]
) -> dict[str, Any]:
    """The keywords of `invert` for data sets that share a surrogate, and all have their own sigma or none.

    `source` is what the user gave as the data. Their own sigma yields to one that the user gives.
    """
    data, options = members[0], dict(options)
    for name in ("sigma", "weights", "covariance", "noise_by"):
        given: Any = options.get(name)
        if is_labelled(given) and name in ("sigma", "weights"):
            options[name] = _matched(given, data, surrogate, name)
        elif np.ndim(given) and not _is_in_order(data, source, surrogate):
            raise OptionError(
                f"the data are matched by their labels, so the order of the plain array {name} is unclear; "
                "give both with labels, or both as arrays in the order of the model's outputs"
            )
        elif (
            name in ("sigma", "weights")
            and np.shape(given) == data.layout.shape[1:] != data.y.shape
        ):
            options[name] = np.tile(
                unmasked_array(given, name), len(data.layout.at)
            )  # one for each column
    if data.sigma is not None and all(
        options.get(name) is None for name in ("sigma", "weights", "covariance")
    ):
        sigma = np.array([member.sigma for member in members])
        if options.get("noise") is None and options.get("noise_by") is None:
            options["sigma"] = sigma
        else:  # only their ratios count then
            with np.errstate(divide="ignore"):
                options["weights"] = 1 / sigma
    if callable(options.get("refine")):
        options["refine"] = data.model(options["refine"])
    return options


def with_notes(subject: Subject, data: Measurement, refine: Model | None = None) -> Subject:
    return subject._replace(notes=tuple(data.notes), cautions=tuple(data.warnings_with(refine)))


def _by_column(given: Any, layout: Layout, name: str) -> Array | None:
    """The table for one number under each column's name, or None if that is not what is `given`."""
    if has_columns(given) or not layout.columns or set(given.keys()) != set(layout.columns):
        return None
    each = [given[column] for column in layout.columns]
    return None if any(map(np.ndim, each)) else np.tile(unmasked_array(each, name), len(layout.at))


def _matched(given: Any, data: Measurement, surrogate: Surrogate, name: str) -> Array:
    """Labelled sigmas or weights: one number for each named column, or a table like the data's."""
    if (each := _by_column(given, data.layout, name)) is not None:
        return each
    found = _from_frame(given, surrogate)
    if len(found) != 1 or found[0].layout != data.layout:
        raise DataError(f"{name} must be one table, with the rows and columns of the data")
    return found[0].y


def _is_in_order(data: Measurement, source: Any, surrogate: Surrogate) -> bool:
    if not is_labelled(source):
        return True
    try:
        values = unmasked_array(
            np.transpose(list(source.values())) if isinstance(source, Mapping) else source, "y"
        )
    except (ShapeError, ValueError):
        return False
    if data.surrogate is not surrogate or values.size % len(data.y):
        return False
    return np.array_equal(values.ravel()[: len(data.y)], data.y, equal_nan=True)
