"""A surrogate in words: what it is, and what would make it better."""

import math

import numpy as np

from trom.surrogate.surrogate import Surrogate
from trom.tt.train import TensorTrain


def describe(surrogate: Surrogate) -> str:
    box, grid = surrogate.box, surrogate.grid
    width = max(map(len, box.names))
    lines = ["Parameters"]
    for name, lower, upper, log, nodes in zip(box.names, box.lower, box.upper, box.log, grid.shape, strict=True):
        span = f"{lower:g} to {upper:g}, {nodes} nodes{', log scale' if log else ''}"
        lines.append(f"  {name:<{width}}  {f'fixed at {lower:g}' if nodes == 1 else span}")
    met = "met" if surrogate.tol_met else "NOT met"
    facts = {
        "method": f"{surrogate.method}, interpolation of order {surrogate.order}",
        "model calls": f"{surrogate.model_calls:,} (the grid has {grid.size:,} points)",
        "ranks": " ".join(map(str, surrogate.ranks)),
        "error on the grid": f"{surrogate.grid_error:.1e} (tol {surrogate.tol:g}: {met})",
        "error off the grid": f"{surrogate.rms_error:.1e} typical, {surrogate.error_estimate:.1e} at worst",
    }
    return "\n".join([*lines, "Build", *(f"  {label:<19} {text}" for label, text in facts.items()), advice(surrogate)])


def advice(surrogate: Surrogate) -> str:
    """Whether more nodes or a tighter tolerance would help."""
    if math.isnan(surrogate.rms_error):
        return "The error off the grid was not measured."
    if surrogate.rms_error < 1e-13:
        return "The error is at rounding level: neither more nodes nor a tighter tol would help."
    if surrogate.rms_error > 1.5 * surrogate.grid_error:
        names = ", ".join(_coarsest(surrogate))
        return f"Interpolation sets the error: more nodes would help, first for {names}; a tighter tol would not."
    if not surrogate.tol_met:
        return "Compression sets the error and missed tol: a larger max_calls would help; more nodes would not."
    return "Compression sets the error: a tighter tol would help; more nodes would not."


def _coarsest(surrogate: Surrogate) -> list[str]:
    """The parameters that cause most of the interpolation error.

    Along an axis it is at most a tenth of the first difference that the stencil leaves out. An axis with too few
    nodes for that difference is blamed only if the others cannot explain the error.
    """
    cores, order = [np.eye(surrogate.ranks[1])[None], *surrogate.cores], surrogate.order
    errors, short = {}, []
    for axis, (name, nodes) in enumerate(zip(surrogate.box.names, surrogate.grid.shape, strict=True), 1):
        if nodes > order:
            train = TensorTrain([*cores[:axis], np.diff(cores[axis], order, axis=1), *cores[axis + 1 :]])
            errors[name] = 0.1 * train.norm() / math.sqrt(math.prod(train.shape[1:]))
        elif nodes > 1:
            short.append(name)
    largest = max(errors.values(), default=0.0)
    if short and largest < 0.3 * surrogate.rms_error * surrogate.rms_norm:
        return short
    return [name for name, error in errors.items() if error >= 0.3 * largest]
