"""A surrogate in words: what it is, and what would make it better."""

import math
from collections.abc import Iterator

import numpy as np

from trom.adaptive.scales import DEVIATIONS
from trom.core.surrogate import Surrogate
from trom.tt.train import TensorTrain

_ROUNDING = 1e-13  # an error that nothing would lower
USELESS_ERROR = 0.1  # the error that gets a warning where the user set no tol
_WIDE_RATIO = 20  # of a parameter's bounds, from which a log scale is worth a try
_LEAST_FALL = 1.2  # of the error on three times the calls; less is within its estimate's scatter
_CONSTANT = (
    "The model looked constant: every sample was the same. Check that it reads its parameters; "
    "if it varies only in a small part of the box, narrow the box to that."
)


def describe(surrogate: Surrogate) -> str:
    """The parameters, the facts of the build and the advice, as the commands print them."""
    facts = [f"  {label:<19} {text}" for label, text in _facts(surrogate).items()]
    lines = ["Parameters", *_parameter_lines(surrogate), "Build", *facts, advice(surrogate)]
    return "\n".join(lines)


def build_warnings(
    surrogate: Surrogate,
    *,
    has_budget: bool = False,
    first_cause: str | None = None,
    sparse: str | None = None,
) -> Iterator[str]:
    """The warnings that end a build.

    has_budget: whether the user set max_calls.
    first_cause: that of the first call that failed.
    sparse: the parameter whose few values among given runs set the error.
    """
    if surrogate.failed_region:
        cause = f" At the first, {first_cause}." if first_cause else ""
        where = _where_it_failed(surrogate)
        yield f"calls that failed: {where}. The surrogate is a guess there.{cause}"
    if surrogate.unsampled_region:
        return  # that has a warning of its own, and the errors are guesses

    after = f"after {surrogate.model_calls} calls"
    if surrogate.has_tol:
        after += f", above tol={surrogate.tol:g}"
    if surrogate.sampled_on_grid:
        if not surrogate.tol_met:
            remedy = "raise max_calls or" if has_budget else "the model may be noisy or rough;"
            error = surrogate.grid_error
            yield f"the error on the grid is {error:.1e} {after}; {remedy} loosen tol"
    elif _looks_constant(surrogate):
        yield _CONSTANT
    elif not _is_good_enough(surrogate):
        verdict = "" if surrogate.has_tol else ", too large for most fits"
        if sparse:
            remedy = f"The runs have too few different values of {sparse}: add runs between them."
        else:
            remedy = advice(surrogate)
        yield f"the error is {surrogate.rms_error:.1e} {after}{verdict}. {remedy}"
    elif _misses_small_observations(surrogate):
        yield (
            "some observations vary little beside the size of the others, and their error is "
            f"{surrogate.weighted_error:.1e} by their own scale {after}; "
            "surrogate.observation_errors has each one's"
        )


def _is_good_enough(surrogate: Surrogate) -> bool:
    return surrogate.tol_met if surrogate.has_tol else surrogate.rms_error <= USELESS_ERROR


def _misses_small_observations(surrogate: Surrogate) -> bool:
    if surrogate.has_tol or _has_given_samples(surrogate):
        return surrogate.weighted_error > max(surrogate.tol, 1e-8)  # weights magnify rounding
    # Such an observation's own scale is DEVIATIONS times its variation.
    return surrogate.weighted_error > max(USELESS_ERROR / DEVIATIONS, 2 * surrogate.rms_error)


def _has_given_samples(surrogate: Surrogate) -> bool:
    return surrogate.method.endswith("given samples")


def advice(surrogate: Surrogate) -> str:
    """What would lower the error."""
    if math.isnan(surrogate.rms_error):
        return "The error off the grid was not measured."
    if surrogate.unsampled_region:
        return "A part of the box is far from every run, so the error is a guess. Add runs there."
    if _looks_constant(surrogate):
        return _CONSTANT
    if surrogate.rms_error < _ROUNDING:
        return "The error is at rounding level: neither more nodes nor a tighter tol would help."
    if surrogate.sampled_on_grid:
        return _advice_on_the_grid(surrogate)
    if _is_good_enough(surrogate):
        return _advice_on_calls(surrogate)
    return f"{_advice_on_calls(surrogate)} {_advice_on_the_box(surrogate)}"


def _parameter_lines(surrogate: Surrogate) -> Iterator[str]:
    box = surrogate.box
    width = max(len(name) for name in box.names)
    for axis, nodes in enumerate(surrogate.grid.shape):
        if nodes == 1:
            text = f"fixed at {box.lower[axis]:g}"
        else:
            scale = ", log scale" if box.log[axis] else ""
            text = f"{box.lower[axis]:g} to {box.upper[axis]:g}, {nodes} nodes{scale}"
        yield f"  {box.names[axis]:<{width}}  {text}"


def _facts(surrogate: Surrogate) -> dict[str, str]:
    facts = {"method": f"{surrogate.method}, interpolation of order {surrogate.order}"}
    facts["model calls"] = f"{surrogate.model_calls:,}"
    if surrogate.sampled_on_grid:
        facts["model calls"] += f" (the grid has {surrogate.grid.size:,} points)"
    if surrogate.failed_region:
        facts["failed calls"] = _where_it_failed(surrogate)
    facts["ranks"] = " ".join(str(rank) for rank in surrogate.ranks)

    verdict = "(no tol was set)"
    if surrogate.has_tol:
        verdict = f"(tol {surrogate.tol:g}: {'met' if surrogate.tol_met else 'NOT met'})"
    errors = f"{surrogate.rms_error:.1e} typical, {surrogate.error_estimate:.1e} at worst"
    if surrogate.sampled_on_grid:
        facts["error on the grid"] = f"{surrogate.grid_error:.1e} {verdict}"
        facts["error off the grid"] = errors
    else:
        facts["error in the box"] = f"{errors} {verdict}"
    return facts


def _where_it_failed(surrogate: Surrogate) -> str:
    """How many calls failed, and the ranges of those parameters that set them apart."""
    box = surrogate.box
    points = surrogate.failed_points
    count = f"{len(points):,} of {surrogate.model_calls:,}"
    if len(points) <= 2:
        return f"{count}, at {' and at '.join(box.describe(point, 4) for point in points)}"
    is_narrow = np.ptp(box.to_unit(points), axis=0) < 0.8  # ten random points span about this
    ranges = [
        f"{box.names[axis]} from {points[:, axis].min():.4g} to {points[:, axis].max():.4g}"
        for axis in np.flatnonzero(is_narrow & ~box.fixed)
    ]
    if not ranges:
        return f"{count}, over most of each parameter's range"
    return f"{count}, with {', '.join(ranges)}"


def _looks_constant(surrogate: Surrogate) -> bool:
    if surrogate.box.fixed.all() or not surrogate.rms_error < _ROUNDING:
        return False
    values = surrogate(surrogate.box.sample(16, np.random.default_rng(0)))
    return bool((np.ptp(values, axis=0) <= 1e-14 * np.abs(values).max(axis=0)).all())


def _advice_on_calls(surrogate: Surrogate) -> str:
    """A forecast from how the error fell while the calls grew at least threefold."""
    if _has_given_samples(surrogate):
        return (
            "More samples, spread over the whole box, would lower the error, "
            "unless it is the noise in the values."
        )
    if not surrogate.has_tol:
        return "A larger max_calls may lower the error."
    if surrogate.tol_met:
        return "A tighter tol would lower the error, for more calls."
    history = np.empty((0, 2)) if surrogate.history is None else surrogate.history
    calls, errors = history.T
    early_rounds = np.flatnonzero(calls <= surrogate.model_calls / 3)
    if not early_rounds.size:
        return "A larger max_calls would help."

    fall = errors[early_rounds[-1]] / errors.min()
    if fall < _LEAST_FALL and surrogate.rms_error > USELESS_ERROR:
        return (
            "The model varies too fast over this box for so few calls, "
            "and the surrogate is of little use."
        )
    if fall < _LEAST_FALL:
        return (
            "It has all but stopped falling, so the model may be noisy or rough: "
            "tighten its solver, or loosen tol."
        )

    # The error falls as a power of the calls. The two caps only keep the forecast finite.
    exponent = min(math.log(calls[-1] / calls[early_rounds[-1]]) / math.log(fall), 10)
    shortfall = min(surrogate.rms_error / max(surrogate.tol, 1e-12), 1e9)
    growth = shortfall**exponent
    if growth > 100:
        return "A larger max_calls would help, but tol is out of reach: loosen it."
    needed = 1.3 * growth * calls[-1]  # with a margin, since a build aims below tol
    rounded = float(f"{needed:.2g}")
    return f"At this rate, max_calls={rounded:.0f} would reach it."


def _advice_on_the_box(surrogate: Surrogate) -> str:
    """The nodes that a default build ends with show along which axes the model is hard."""
    box = surrogate.box
    names = np.array(box.names)
    nodes = np.array(surrogate.grid.shape)
    is_wide = ~box.log & (box.lower > 0) & (box.upper >= _WIDE_RATIO * box.lower)
    may_want_log = is_wide & (nodes > 4)  # with fewer nodes, the model is a mere cubic there
    if may_want_log.any():
        return (
            f"A log scale for {', '.join(names[may_want_log])} may help, as would a narrower box."
        )
    hardest = names[nodes >= 0.7 * nodes.max()]
    return f"Narrower bounds would help, first for {', '.join(hardest)}."


def _advice_on_the_grid(surrogate: Surrogate) -> str:
    # The two errors add in squares, so beyond a factor of about sqrt(2) interpolation leads.
    if surrogate.rms_error > 1.5 * surrogate.grid_error:
        names = ", ".join(_coarsest_parameters(surrogate))
        return (
            f"Interpolation sets the error: more nodes would help, first for {names}; "
            "a tighter tol would not."
        )
    if not surrogate.tol_met:
        return (
            "Compression sets the error and missed tol: a larger max_calls would help; "
            "more nodes would not."
        )
    return "Compression sets the error: a tighter tol would help; more nodes would not."


def _coarsest_parameters(surrogate: Surrogate) -> list[str]:
    """The parameters that cause most of the interpolation error.

    Along an axis it is at most a tenth of the first difference that the stencil leaves out. An
    axis with too few nodes for that difference is blamed only if the others cannot explain the
    error.
    """
    notable_share = 0.3  # of an error, which is a tenth of its square
    errors = {}
    too_short = []
    for axis, nodes in enumerate(surrogate.grid.shape):
        name = surrogate.box.names[axis]
        if nodes > surrogate.order:
            errors[name] = 0.1 * _rms_difference(surrogate, axis)
        elif nodes > 1:
            too_short.append(name)
    largest = max(errors.values(), default=0.0)
    if too_short and largest < notable_share * surrogate.rms_error * surrogate.rms_norm:
        return too_short
    return [name for name, error in errors.items() if error >= notable_share * largest]


def _rms_difference(surrogate: Surrogate, axis: int) -> float:
    """The rms over the grid of the finite difference of the surrogate's order along an axis."""
    cores = list(surrogate.cores)
    cores[axis] = np.diff(cores[axis], surrogate.order, axis=1)
    train = TensorTrain([np.eye(surrogate.ranks[1])[None], *cores])
    return train.norm() / math.sqrt(math.prod(train.shape[1:]))
