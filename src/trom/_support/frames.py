"""Parameters that come with their names."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from trom._support.arrays import real_array
from trom.errors import ShapeError


def in_order(values: Any, names: Sequence[str], what: str) -> Any:
    """A dict, Series or frame of parameters as a (D,) or (B, D) array in the order of `names`; others as they are."""
    if (labels := names_of(values)) is None:
        return values
    faults = [
        *(f"lacks {name!r}" for name in names if name not in labels),
        *(f"has the unknown name {label!r}" for label in labels if label not in names),
        *(f"has {name!r} twice" for name in names if labels.count(name) > 1),
    ]
    if faults:
        raise ShapeError(
            f"{what} {' and '.join(faults[:3])}; the parameters are {', '.join(names)}. "
            "Use these names, or give a plain array in this order"
        )
    columns = [real_array(values[name], f"{name} in {what}") for name in names]
    try:
        return np.stack(np.broadcast_arrays(*columns), axis=-1)
    except ValueError as error:
        raise ShapeError(f"the entries of {what} differ in length; give each parameter as many values") from error


def names_of(values: Any) -> list[Any] | None:
    """The keys, columns or fields. Labels that merely count, such as pandas' default 0, 1, .., name nothing."""
    if type(values) is np.ndarray and values.dtype.names is None:
        return None
    if isinstance(values, Mapping):
        return list(values)
    if hasattr(values, "columns"):
        labels = list(values.columns)
    elif hasattr(values, "keys"):
        labels = list(values.keys())
    else:
        labels = list(getattr(getattr(values, "dtype", None), "names", None) or ())
    return labels if any(isinstance(label, str) for label in labels) else None
