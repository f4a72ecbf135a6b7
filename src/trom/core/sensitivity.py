"""Sobol indices, exactly from the train. They are not in the paper.

Along each axis the interpolant is expanded in orthonormal functions, of which number 0 is the
constant. The coefficients form a train again, and by Parseval's identity each variance is the sum
of the squares of some of them: of those that are not constant along the axes in question.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from trom._support.arrays import Array, Mask
from trom._support.printable import one_line
from trom.core.interpolation import core_table, interpolate_many
from trom.core.output_form import OutputForm
from trom.tt.truncation import norm, row_norms, triangular_factor

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from trom.core.surrogate import Surrogate

_ROUNDING = 1e-12  # of the terms that add up to an output
_LEAST_SIGNAL = 2  # an output must vary by this many times the surrogate's error in it
_MOST_QUANTITIES = 8  # that a summary or a plot shows one by one


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """The share of each output's variance that each parameter causes. `print` gives a summary.

    `first` (N_obs, D) is the share of a parameter alone, and `total` includes its interactions.
    Both are NaN for an output that does not vary, or by less than twice the surrogate's error.
    `std` (N_obs,) is each output's standard deviation over the box.
    """

    names: tuple[str, ...]
    first: Array
    total: Array
    std: Array
    notes: tuple[str, ...]
    form: OutputForm | None

    def __str__(self) -> str:
        names = [one_line(name) for name in self.names]
        width = max(map(len, names))
        lines = ["Sobol indices: the shares of the outputs' variance over the box"]
        for title, rows in self._quantities().items():
            first, total = self._pooled(rows)
            largest = np.fmax.reduce(self.total[rows])
            lines += ["", title, f"  {'':<{width}}   alone   total   largest total of one output"]
            for axis in np.argsort(-total, kind="stable"):
                shares = (first[axis], total[axis], largest[axis])
                lines.append(f"  {names[axis]:<{width}}" + "".join(f"{s:>8.3f}" for s in shares))
        return "\n".join([*lines, "", *self.notes]).rstrip()

    def __repr__(self) -> str:
        return f"Sensitivity(names={self.names}, outputs={len(self.std)})"

    def plot(self) -> "Figure":
        """For each quantity, the indices of the summary, and the total index of every output."""
        from matplotlib.figure import Figure  # slow to import

        names = [one_line(name).replace("$", r"\$") for name in self.names]
        quantities = self._quantities()
        at, heading = self._positions()
        height = max(2.4, 1.1 + 0.3 * len(names))  # inches
        figure = Figure(figsize=(9, height * len(quantities)), layout="constrained")
        panels = figure.subplots(len(quantities), 2, squeeze=False, width_ratios=(2, 3))
        for (bars, curves), (title, rows) in zip(panels, quantities.items(), strict=True):
            first, total = self._pooled(rows)
            colours = [f"C{axis}" for axis in range(len(names))]
            bars.barh(range(len(names)), total, color=colours, alpha=0.35, tick_label=names)
            bars.barh(range(len(names)), first, color=colours)
            bars.set(xlim=(0, 1), xlabel="share of the variance: alone (dark), total (light)")
            bars.set_title(title, loc="left", parse_math=False)
            bars.invert_yaxis()
            order = np.argsort(at[rows], kind="stable")
            curves.plot(at[rows][order], self.total[rows][order], "." if len(order) < 8 else "-")
            curves.set(ylim=(-0.02, 1.02), ylabel="total index")
            curves.set_xlabel(heading, parse_math=False)
        return figure

    def _pooled(self, rows: Mask) -> tuple[Array, Array]:
        """The first-order and total shares of the summed variance of some outputs."""
        rows = rows & ~np.isnan(self.total[:, 0])
        if not rows.any():
            return np.full(len(self.names), np.nan), np.full(len(self.names), np.nan)
        weights = (self.std[rows] / norm(self.std[rows])) ** 2
        return weights @ self.first[rows], weights @ self.total[rows]

    def _quantities(self) -> dict[str, Mask]:
        """The outputs of each named column. Their units may differ, so they are not pooled."""
        columns = self.form.columns if self.form else ()
        if not 0 < len(columns) <= _MOST_QUANTITIES:
            return {"All outputs": np.ones(len(self.std), bool)}
        column_of = np.arange(len(self.std)) % len(columns)
        return {one_line(name): column_of == number for number, name in enumerate(columns)}

    def _positions(self) -> tuple[Array, str]:
        """Where a plot puts each output, and what that means."""
        at = np.array(self.form.at if self.form else ())
        if (
            self.form
            and at.dtype.kind in "iuf"
            and len(at) * len(self._quantities()) == len(self.std)
        ):
            return np.repeat(at, len(self._quantities())), one_line(self.form.index or "index")
        return np.arange(len(self.std), dtype=float), "number of the output"


def sensitivity_of(surrogate: "Surrogate") -> Sensitivity:
    basis = surrogate.basis
    coefficients = [_orthonormal_coefficients(core, surrogate.order) for core in surrogate.cores]
    roots = [np.ones((1, 1))]  # roots[k] stands for all of coefficients[k:]
    for core in reversed(coefficients):
        roots.insert(0, _root([core], roots[0]))

    def deviations(leading: list[Array], root: Array) -> Array:
        return np.hypot.reduce(basis @ _root(leading, root), axis=1, initial=0.0)

    means = [core[:, :1] for core in coefficients]
    alone = []
    total = []
    as_first_axis = []  # that is not constant; these parts add up to the variance
    for axis, core in enumerate(coefficients):
        varying = core[:, 1:]
        alone.append(deviations([*means[:axis], varying, *means[axis + 1 :]], roots[-1]))
        total.append(deviations([*coefficients[:axis], varying], roots[axis + 1]))
        as_first_axis.append(deviations([*means[:axis], varying], roots[axis + 1]))
    std = np.hypot.reduce(as_first_axis, initial=0.0)

    least = _ROUNDING * np.abs(basis) @ row_norms(roots[0])
    if surrogate.observation_errors is not None:
        least = np.fmax(least, _LEAST_SIGNAL * surrogate.observation_errors)
    varies = std > least
    divisor = np.where(varies, std, np.nan)[:, None]
    form = surrogate.output_form
    stated = (surrogate.metadata or {}).get("observations")  # by a problem file
    if isinstance(stated, dict) and stated.keys() >= {"columns", "index", "at"}:
        form = OutputForm(std.shape, stated["columns"], stated["index"], stated["at"])
    return Sensitivity(
        names=surrogate.box.names,
        first=(np.transpose(alone) / divisor) ** 2,
        total=(np.transpose(total) / divisor) ** 2,
        std=std,
        notes=tuple(_notes(surrogate, std, varies)),
        form=form,
    )


def _notes(surrogate: "Surrogate", std: Array, varies: Mask) -> Iterator[str]:
    if not varies.all():
        yield (
            f"No indices for {np.sum(~varies):,} of {len(std):,} outputs, which are constant or "
            "vary by less than twice the surrogate's error."
        )
    if surrogate.observation_errors is not None and varies.any():
        shares = surrogate.observation_errors[varies] / std[varies]
        yield (
            f"The surrogate's error is typically {np.median(shares):.2g} of an output's standard "
            f"deviation, and at most {shares.max():.2g}. An index may err by twice that."
        )
    if surrogate.failed_region:
        yield "The indices include a part of the box where the surrogate only extrapolates."


def _orthonormal_coefficients(core: Array, order: int) -> Array:
    """A core in orthonormal functions on (0, 1), with the constant first."""
    left, nodes, right = core.shape
    if nodes == 1:
        return np.pad(core, ((0, 0), (0, 1), (0, 0)))  # nothing varies along a fixed parameter
    # Gauss's rule with p points in each cell is exact for a product of two interpolants.
    points, weights = np.polynomial.legendre.leggauss(min(order, nodes))
    positions = (np.arange(nodes - 1)[:, None] + (1 + points) / 2).reshape(-1, 1) / (nodes - 1)
    weights = np.tile(weights / 2, nodes - 1) / (nodes - 1)
    # On a fine grid the entries of the core span far fewer functions than there are nodes.
    functions, mixture = np.linalg.qr(core.transpose(1, 0, 2).reshape(nodes, -1))
    as_core = np.ascontiguousarray(functions.T[:, :, None])
    values = interpolate_many(core_table([as_core], order), positions, False)[:, 0]
    mean = weights @ values
    varying = triangular_factor(np.sqrt(weights)[:, None] * (values - mean))
    return (np.vstack([mean, varying]) @ mixture).reshape(-1, left, right).transpose(1, 0, 2)


def _root(cores: list[Array], root: Array) -> Array:
    """R with R R^T = the sum of P P^T, over all products P of the cores' slices and `root`."""
    for core in reversed(cores):
        root = triangular_factor((core @ root).reshape(len(core), -1).T).T
    return root
