"""Parameters that come with their names."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from trom._support.arrays import real_array
from trom.errors import ShapeError


def in_order(values: Any, names: Sequence[str], what: str) -> Any:
    """A dict, Series or frame of parameters as a (D,) or (B, D) array in the order of `names`; others as they are.

    Labels that merely count, such as pandas' default 0, 1, .., name nothing, and the order stands.
    """
    if type(values) is np.ndarray and values.dtype.names is None:
        return values
    labels = _labels(values)
    if labels is None or (not isinstance(values, Mapping) and not any(isinstance(label, str) for label in labels)):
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


def _labels(values: Any) -> list[Any] | None:
    if hasattr(values, "columns"):
        return list(values.columns)
    if hasattr(values, "keys"):
        return list(values.keys())
    fields = getattr(getattr(values, "dtype", None), "names", None)
    return list(fields) if fields else None
