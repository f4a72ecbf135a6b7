"""From a user's arrays to rows of observations, with NaN where a value is missing."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array, Indices, unmasked_array
from trom.core.surrogate import Surrogate
from trom.errors import OptionError, ShapeError
from trom.fitting.options import Options
from trom.runners.layout import Layout, layout_of

PER_VALUE = ("sigma", "weights", "censored")  # the options that have a number for each value


class Groups(NamedTuple):
    """Observations that share an unknown noise level."""

    numbers: Indices  # (N_obs,): the group of each
    names: tuple[str, ...]


class Table(NamedTuple):
    """How one data set is arranged: row by row in `shape`, with names if there is a `layout`."""

    shape: tuple[int, ...]
    layout: Layout | None = None

    @property
    def stride(self) -> int:
        """The step to a series' next observation: down a column, or along the longest axis."""
        axis = 0 if self.layout else int(np.argmax(self.shape))
        return math.prod(self.shape[axis + 1 :])

    def describe(self, number: int) -> str:
        """One observation, for messages."""
        place = np.unravel_index(number, self.shape)
        if not self.layout:
            return f"y[{', '.join(map(str, place))}]"
        at = self.layout.at[place[0]]
        label = at if isinstance(at, str) else f"{at:.6g}"
        if self.layout.columns:
            column = self.layout.columns[place[1]]
        else:
            column = f"Column {place[1]}" if self.shape[1] > 1 else "The value"
        return f"{column} at {self.layout.index or 'row'} = {label}"

    def groups(self, noise_by: Any) -> Groups:
        if not isinstance(noise_by, str):
            return self._groups_by_label(np.asarray(noise_by))
        if noise_by not in ("columns", "rows"):
            raise OptionError(
                "noise_by must be 'columns', 'rows' or a label for each observation, "
                f"not {noise_by!r}"
            )
        if len(self.shape) != 2:
            raise OptionError(
                f"noise_by={noise_by!r} needs a table, but the observations have shape "
                f"{self.shape}; give a label for each of them"
            )
        axis = 1 if noise_by == "columns" else 0
        names: Any = None
        if self.layout:
            names = self.layout.columns if axis else self.layout.at
        numbers = np.indices(self.shape, np.int64)[axis].ravel()
        return Groups(numbers, tuple(map(str, names or range(self.shape[axis]))))

    def _groups_by_label(self, labels: Any) -> Groups:
        if labels.shape not in (self.shape, (math.prod(self.shape),)):
            raise ShapeError(
                f"noise_by has shape {labels.shape}; "
                f"give a label for each observation, {self.shape}"
            )
        names, numbers = np.unique(labels.ravel(), return_inverse=True)
        return Groups(numbers.astype(np.int64), tuple(map(str, names)))


def table_of(surrogate: Surrogate) -> Table:
    layout = layout_of(surrogate)
    if layout.columns or layout.index:
        return Table(layout.shape, layout)
    form = surrogate.output_form
    length = len(surrogate.basis)
    if form and form.shape and math.prod(form.shape) == length:
        return Table(form.shape)
    return Table((length,))


def check_shape(shape: tuple[int, ...], own: tuple[int, ...], what: str = "y") -> None:
    """That an array of `shape` is one data set of a model whose result has the shape `own`."""
    if math.prod(shape) != math.prod(own):
        advice = ", or use invert_many for several data sets" if what == "y" else ""
        raise ShapeError(f"{what} has shape {shape}; give {own}{advice}")
    axes = [size for size in shape if size != 1]
    own_axes = [size for size in own if size != 1]
    if len(axes) <= 1 or axes == own_axes:
        return
    mismatch = f"{what} has shape {shape}, but the model gives {own}"
    if len(own_axes) > 1:
        advice = "transpose it" if axes == own_axes[::-1] else "arrange it likewise"
        raise ShapeError(f"{mismatch}; {advice}")
    warnings.warn(
        f"{mismatch}, so it is read row by row. If that is the model's order, flatten it first.",
        stacklevel=5,
    )


class Rows:
    """An array (..., *one data set), read in blocks so that a mapped file is never copied whole."""

    def __init__(self, array: Any, leading: int, what: str) -> None:
        self.shape: tuple[int, ...] = array.shape[:leading]
        self.count = math.prod(self.shape)
        self.length = math.prod(array.shape[leading:])
        self._what = what
        self._is_flat = leading == 1 or array.flags.c_contiguous  # or else reshaping would copy
        self._array = array.reshape(self.count, *array.shape[leading:]) if self._is_flat else array

    def read(self, start: int, stop: int) -> Array:
        """(stop - start, length), and a copy."""
        if self._is_flat:
            rows = self._array[start:stop]
        else:
            rows = self._array[np.unravel_index(np.arange(start, stop), self.shape)]
        return unmasked_array(rows, self._what).reshape(stop - start, self.length).copy()


def as_array(values: Any, what: str) -> Any:
    """An array as it is, and anything else as one."""
    if isinstance(values, np.ndarray) and not isinstance(values, np.matrix):
        return values
    return unmasked_array(values, what)


def leading_axes(shape: tuple[int, ...], own: tuple[int, ...] | None) -> int:
    """How many axes of Y count the data sets. `own` is the model's result's shape, if known."""
    if own and len(shape) > len(own) and shape[-len(own) :] == own:
        return len(shape) - len(own)
    if len(shape) > 1 and (own is None or shape[-1] == math.prod(own)):
        return len(shape) - 1
    length = math.prod(own) if own else "N_obs"
    tables = f" or (B, {', '.join(map(str, own))})" if own and len(own) > 1 else ""
    raise ShapeError(
        f"Y has shape {shape}; give (B, {length}){tables}, with any leading shape in place of B"
    )


class PerValue:
    """An option such as sigma, which has a number for each value of data of this `shape`.

    Its first `leading` axes count the data sets, and the model's result has the shape `own`.
    `shared` is (N_obs,) if all data sets have the same numbers, and else None.
    """

    def __init__(
        self, given: Any, name: str, shape: tuple[int, ...], leading: int, own: tuple[int, ...]
    ) -> None:
        given = as_array(given, name)
        one_set = shape[leading:]

        has_one_for_each = given.size == math.prod(one_set) > 1
        if has_one_for_each and (given.ndim <= len(one_set) or given.shape == own or not leading):
            if given.shape != one_set:
                check_shape(given.shape, own, name)
            given = given.reshape(one_set)

        self.shared: Array | None = None
        try:
            if given.ndim <= len(one_set) or given.size == 1:
                values = unmasked_array(given.reshape(()) if given.size == 1 else given, name)
                self.shared = np.broadcast_to(values, one_set).flatten()
            else:
                values = unmasked_array(given, name) if np.ma.isMA(given) else given
                self._rows = Rows(np.broadcast_to(values, shape), leading, name)
        except ValueError:
            each_set = f", or an array that broadcasts to {shape}" if leading else ""
            raise ShapeError(
                f"{name} has shape {given.shape}; give one number, "
                f"or one for each of {math.prod(one_set)} observations{each_set}"
            ) from None

    def read(self, start: int, stop: int) -> Array:
        """(N_obs,) or (stop - start, N_obs)."""
        return self._rows.read(start, stop) if self.shared is None else self.shared


class RawData(NamedTuple):
    """B data sets as they were given. The last two are (N_obs,) if all data sets share them."""

    values: Array  # (B, N_obs), a copy
    weights: Array | None = None  # the residuals' factors
    sides: Array | None = None  # of `censored`

    def take(self, rows: Indices) -> "RawData":
        parts = [part if part is None or part.ndim == 1 else part[rows] for part in self[1:]]
        return RawData(self.values[rows], *parts)


class DataSource:
    """An array of data sets, with the options that have a number for each value."""

    def __init__(self, array: Any, leading: int, own: tuple[int, ...], options: Options) -> None:
        self.rows = Rows(array, leading, "Y")
        self.shape: tuple[int, ...] = array.shape[leading:]  # of one data set
        self._options = {
            name: PerValue(given, name, array.shape, leading, own)
            for name, given in options.given(PER_VALUE).items()
        }

    def read(self, start: int, stop: int) -> RawData:
        given = {name: option.read(start, stop) for name, option in self._options.items()}
        weights = given.get("weights")
        if "sigma" in given:
            with np.errstate(divide="ignore"):
                weights = 1 / given["sigma"]
        sides = None
        if "censored" in given:
            sides = np.where(np.isnan(given["censored"]), 0.0, given["censored"])
        return RawData(self.rows.read(start, stop), weights, sides)


def one_data_set(y: ArrayLike, target: object, options: Options | None = None) -> DataSource:
    """Checked against the `target`, if that is a surrogate."""
    data = unmasked_array(y, "y")
    own = data.shape
    options = options or Options()
    # A plain vector of the right length suits any arrangement, and to look that up takes a while.
    if isinstance(target, Surrogate) and (own != (len(target.basis),) or options.given(PER_VALUE)):
        own = table_of(target).shape
        check_shape(data.shape, own)
    return DataSource(data, 0, own, options)
