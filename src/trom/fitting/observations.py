"""From a user's arrays to rows of observations, with NaN where a value is missing."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array, Indices, unmasked_array
from trom.core.surrogate import Surrogate
from trom.errors import OptionError, ShapeError
from trom.runners.layout import Layout, layout_of

_FLOAT = np.dtype(float)


class Table(NamedTuple):
    """How the observations of one data set are arranged: row by row in `shape`, with names if there is a `layout`."""

    shape: tuple[int, ...]
    layout: Layout | None = None

    @property
    def stride(self) -> int:
        """From an observation to the next of its series: down a named column, or else along the longest axis."""
        return math.prod(self.shape[1 if self.layout else int(np.argmax(self.shape)) + 1 :])

    def describe(self, number: int) -> str:
        place = np.unravel_index(number, self.shape)
        if self.layout:
            at = self.layout.at[place[0]]
            label = at if isinstance(at, str) else f"{at:.6g}"
            unnamed = f"Column {place[1]}" if self.shape[1] > 1 else "The value"
            column = self.layout.columns[place[1]] if self.layout.columns else unnamed
            return f"{column} at {self.layout.index or 'row'} = {label}"
        return f"y[{', '.join(map(str, place))}]"

    def groups(self, noise_by: Any) -> tuple[Indices, tuple[str, ...]]:
        """The number of each observation's noise level, and the names of the levels."""
        if not isinstance(noise_by, str):
            labels = np.asarray(noise_by)
            if labels.shape not in (self.shape, (math.prod(self.shape),)):
                raise ShapeError(f"noise_by has shape {labels.shape}; give a label for each observation, {self.shape}")
            distinct, which = np.unique(labels.ravel(), return_inverse=True)
            return which.astype(np.int64), tuple(map(str, distinct))
        if noise_by not in ("columns", "rows"):
            raise OptionError(f"noise_by must be 'columns', 'rows' or a label for each observation, not {noise_by!r}")
        if len(self.shape) != 2:
            raise OptionError(
                f"noise_by={noise_by!r} needs a table, but the observations have shape {self.shape}; "
                "give a label for each of them"
            )
        axis = int(noise_by == "columns")
        names = (self.layout and (self.layout.at, self.layout.columns)[axis]) or range(self.shape[axis])
        return np.indices(self.shape, np.int64)[axis].ravel(), tuple(map(str, names))


def table_of(surrogate: Surrogate) -> Table:
    layout, form, length = layout_of(surrogate), surrogate.output_form, len(surrogate.basis)
    if layout.columns or layout.index:
        return Table(layout.shape, layout)
    return Table(form.shape if form and form.shape and math.prod(form.shape) == length else (length,))


def check_shape(shape: tuple[int, ...], own: tuple[int, ...], what: str = "y") -> None:
    """That an array of `shape` is one data set of a model whose result has the shape `own`."""
    axes, own_axes = ([size for size in sizes if size != 1] for sizes in (shape, own))
    if math.prod(shape) != math.prod(own):
        advice = ", or use invert_many for several data sets" if what == "y" else ""
        raise ShapeError(f"{what} has shape {shape}; give {own}{advice}")
    if len(axes) > 1 and len(own_axes) > 1 and axes != own_axes:
        advice = "transpose it" if axes == own_axes[::-1] else "arrange it likewise"
        raise ShapeError(f"{what} has shape {shape}, but the model gives {own}; {advice}")
    if len(axes) > 1 >= len(own_axes):
        warnings.warn(
            f"{what} has shape {shape}, but the model gives {own}, so it is read row by row. "
            "If that is the model's order, flatten it first.",
            stacklevel=4,
        )


class Rows:
    """An array (..., *one data set) that is read in blocks of rows, so that a mapped file is never copied whole."""

    def __init__(self, array: Any, leading: int, what: str) -> None:
        self.shape: tuple[int, ...] = array.shape[:leading]
        self.count, self.length, self._what = math.prod(self.shape), math.prod(array.shape[leading:]), what
        is_flat = leading == 1 or array.flags.c_contiguous
        self._array = array.reshape(self.count, *array.shape[leading:]) if is_flat else array
        self._is_flat = is_flat

    def read(self, start: int, stop: int) -> Array:
        """(stop - start, length), and a copy."""
        index = slice(start, stop) if self._is_flat else np.unravel_index(np.arange(start, stop), self.shape)
        return np.array(unmasked_array(self._array[index], self._what)).reshape(stop - start, self.length)


def as_array(values: Any, what: str) -> Any:
    """An array as it is, and anything else as one."""
    return (
        values if isinstance(values, np.ndarray) and not isinstance(values, np.matrix) else unmasked_array(values, what)
    )


def leading_axes(shape: tuple[int, ...], own: tuple[int, ...] | None) -> int:
    """How many axes of Y count the data sets. `own` is the shape of the model's result, if known."""
    if own and len(shape) > len(own) and shape[-len(own) :] == own:
        return len(shape) - len(own)
    if len(shape) > 1 and (own is None or shape[-1] == math.prod(own)):
        return len(shape) - 1
    length = math.prod(own) if own else "N_obs"
    tables = f" or (B, {', '.join(map(str, own))})" if own and len(own) > 1 else ""
    raise ShapeError(f"Y has shape {shape}; give (B, {length}){tables}, with any leading shape in place of B")


class Weights:
    """The factors for the residuals that `sigma` or `weights` gives: the same for all data sets, or their own."""

    def __init__(self, weights: Any, sigma: Any, shape: tuple[int, ...], leading: int, own: tuple[int, ...]) -> None:
        self._inverts, name = sigma is not None, "weights" if sigma is None else "sigma"
        given, one = as_array(weights if sigma is None else sigma, name), shape[leading:]
        self.shared: Array | None = None
        if given.size == math.prod(one) > 1 and (given.ndim <= len(one) or given.shape == own or not leading):
            if given.shape != one:
                check_shape(given.shape, own, name)
            given = given.reshape(one)
        try:
            if given.ndim <= len(one) or given.size == 1:
                each = np.broadcast_to(given.reshape(()) if given.size == 1 else unmasked_array(given, name), one)
                self.shared = self._factors(unmasked_array(each, name).flatten())
            else:
                self._rows = Rows(
                    np.broadcast_to(unmasked_array(given, name) if np.ma.isMA(given) else given, shape), leading, name
                )
        except ValueError:
            each_set = f", or an array that broadcasts to {shape}" if leading else ""
            raise ShapeError(
                f"{name} has shape {given.shape}; give one number, or one for each of {math.prod(one)} observations"
                + each_set
            ) from None

    def read(self, start: int, stop: int) -> Array:
        """(N_obs,) or (stop - start, N_obs)."""
        return self._factors(self._rows.read(start, stop)) if self.shared is None else self.shared

    def _factors(self, given: Array) -> Array:
        with np.errstate(divide="ignore"):
            return 1 / given if self._inverts else given


def one_data_set(
    y: ArrayLike, target: object, weights: Any = None, sigma: Any = None
) -> tuple[Array, Array | None, tuple[int, ...]]:
    """A copy of the values as (1, N_obs), their weights (N_obs,) if any, and the shape that they came in."""
    data = y if type(y) is np.ndarray and y.dtype is _FLOAT else unmasked_array(y, "y")
    values, shape = data.flatten(), data.shape
    if weights is sigma is None and (not isinstance(target, Surrogate) or shape == (len(target.basis),)):
        return values[None], None, shape
    own = shape
    if isinstance(target, Surrogate):
        check_shape(shape, own := table_of(target).shape)
    return values[None], None if weights is sigma is None else Weights(weights, sigma, shape, 0, own).read(0, 1), shape
