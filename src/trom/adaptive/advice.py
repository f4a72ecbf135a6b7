"""A surrogate in words: what it is, and what would make it better."""

import math
from collections.abc import Iterator

import numpy as np

from trom.core.surrogate import Surrogate
from trom.tt.train import TensorTrain

_WIDE = 20  # the ratio of a parameter's bounds from which a log scale is worth a try
_CONSTANT = (
    "The model looked constant: every sample was the same. Check that it reads its parameters; "
    "if it varies only in a small part of the box, narrow the box to that."
)


def describe(surrogate: Surrogate) -> str:
    box, grid = surrogate.box, surrogate.grid
    width = max(map(len, box.names))
    lines = ["Parameters"]
    for name, lower, upper, log, nodes in zip(box.names, box.lower, box.upper, box.log, grid.shape, strict=True):
        span = f"{lower:g} to {upper:g}, {nodes} nodes{', log scale' if log else ''}"
        lines.append(f"  {name:<{width}}  {f'fixed at {lower:g}' if nodes == 1 else span}")
    verdict = f"(tol {surrogate.tol:g}: {'met' if surrogate.tol_met else 'NOT met'})"
    errors = f"{surrogate.rms_error:.1e} typical, {surrogate.error_estimate:.1e} at worst"
    facts = {
        "method": f"{surrogate.method}, interpolation of order {surrogate.order}",
        "model calls": f"{surrogate.model_calls:,}"
        + f" (the grid has {grid.size:,} points)" * surrogate.sampled_on_grid,
        **({"failed calls": where_it_failed(surrogate)} if surrogate.failed_region else {}),
        "ranks": " ".join(map(str, surrogate.ranks)),
    }
    if surrogate.sampled_on_grid:
        facts |= {"error on the grid": f"{surrogate.grid_error:.1e} {verdict}", "error off the grid": errors}
    else:
        facts |= {"error in the box": f"{errors} {verdict}"}
    return "\n".join([*lines, "Build", *(f"  {label:<19} {text}" for label, text in facts.items()), advice(surrogate)])


def complaints(surrogate: Surrogate, first_cause: str | None = None, capped: bool = False) -> Iterator[str]:
    """The warnings that end a build."""
    after = f"after {surrogate.model_calls} calls, above tol={surrogate.tol:g}"
    if surrogate.failed_region:
        cause = f" At the first, {first_cause}." if first_cause else ""
        yield f"calls that failed: {where_it_failed(surrogate)}. The surrogate is a guess there.{cause}"
    if surrogate.sampled_on_grid:
        if not surrogate.tol_met:
            remedy = "raise max_calls or loosen tol" if capped else "the model may be noisy or rough; loosen tol"
            yield f"the error on the grid is {surrogate.grid_error:.1e} {after}; {remedy}"
    elif _looks_constant(surrogate):
        yield _CONSTANT
    elif not surrogate.tol_met:
        yield f"the error is {surrogate.rms_error:.1e} {after}. {advice(surrogate)}"
    elif surrogate.weighted_error > max(surrogate.tol, 1e-8):
        yield (
            f"some observations vary little beside the size of the others, and their error is "
            f"{surrogate.weighted_error:.1e} by their own scale {after}; surrogate.observation_errors has each one's"
        )


def where_it_failed(surrogate: Surrogate) -> str:
    """How many calls failed, and the ranges of those parameters that set them apart."""
    box, points = surrogate.box, surrogate.failed_points
    count = f"{len(points):,} of {surrogate.model_calls:,}"
    if len(points) <= 2:
        return f"{count}, at {' and at '.join(box.describe(point, 4) for point in points)}"
    narrow = np.flatnonzero((np.ptp(box.to_unit(points), axis=0) < 0.8) & ~box.fixed)
    ranges = [f"{box.names[k]} from {points[:, k].min():.4g} to {points[:, k].max():.4g}" for k in narrow]
    return f"{count}, with {', '.join(ranges)}" if ranges else f"{count}, over most of each parameter's range"


def advice(surrogate: Surrogate) -> str:
    """What would lower the error."""
    if math.isnan(surrogate.rms_error):
        return "The error off the grid was not measured."
    if _looks_constant(surrogate):
        return _CONSTANT
    if surrogate.rms_error < 1e-13:
        return "The error is at rounding level: neither more nodes nor a tighter tol would help."
    if not surrogate.sampled_on_grid:
        return _about_calls(surrogate) + ("" if surrogate.tol_met else _about_the_box(surrogate))
    if surrogate.rms_error > 1.5 * surrogate.grid_error:
        names = ", ".join(_coarsest(surrogate))
        return f"Interpolation sets the error: more nodes would help, first for {names}; a tighter tol would not."
    if not surrogate.tol_met:
        return "Compression sets the error and missed tol: a larger max_calls would help; more nodes would not."
    return "Compression sets the error: a tighter tol would help; more nodes would not."


def _looks_constant(surrogate: Surrogate) -> bool:
    if surrogate.box.fixed.all() or not surrogate.rms_error < 1e-13:
        return False
    values = surrogate(surrogate.box.sample(16, np.random.default_rng(0)))
    return bool((np.ptp(values, axis=0) <= 1e-14 * np.abs(values).max(axis=0)).all())


def _about_calls(surrogate: Surrogate) -> str:
    """A forecast from how the error fell over the last fourfold growth of the calls."""
    if surrogate.method.endswith("given samples"):
        return "More samples, spread over the whole box, would lower the error, unless it is the noise in the values."
    if surrogate.tol_met:
        return "A tighter tol would lower the error, for more calls."
    calls, errors = np.empty((2, 0)) if surrogate.history is None else surrogate.history.T
    if not (earlier := np.flatnonzero(calls <= surrogate.model_calls / 3)).size:
        return "A larger max_calls would help."
    fall, growth = errors[earlier[-1]] / errors.min(), calls[-1] / calls[earlier[-1]]
    if fall < 1.2 and surrogate.rms_error > 0.1:
        return "The model varies too fast over this box for so few calls, and the surrogate is of little use."
    if fall < 1.2:
        return "It has all but stopped falling, so the model may be noisy or rough: tighten its solver, or loosen tol."
    more = min(surrogate.rms_error / max(surrogate.tol, 1e-12), 1e9) ** min(math.log(growth) / math.log(fall), 10)
    if more > 100:
        return "A larger max_calls would help, but tol is out of reach: loosen it."
    return f"At this rate, max_calls={float(f'{1.3 * more * calls[-1]:.2g}'):.0f} would reach it."


def _about_the_box(surrogate: Surrogate) -> str:
    box, nodes = surrogate.box, np.array(surrogate.grid.shape)
    names, hard = np.array(box.names), nodes >= 0.7 * nodes.max()
    if (wide := ~box.log & (box.lower > 0) & (box.upper >= _WIDE * box.lower) & (nodes > 4)).any():
        return f" A log scale for {', '.join(names[wide])} may help, as would a narrower box."
    return f" Narrower bounds would help, first for {', '.join(names[hard])}."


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
