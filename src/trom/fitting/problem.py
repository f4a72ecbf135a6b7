"""All of an inverse problem but the data."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from trom._support.arrays import Array
from trom._support.names import has_keys
from trom.core.box import Box, box_of
from trom.core.inversion import whole_region
from trom.core.penalty import Penalty
from trom.core.region import Region
from trom.core.surrogate import Surrogate
from trom.errors import BoxError, OptionError
from trom.fitting import losses
from trom.fitting.noise import NoiseModel, Observations, noise_model
from trom.fitting.observations import Table, table_of
from trom.fitting.options import Options
from trom.fitting.true_model import TrueModel
from trom.runners.model_runner import Model, ModelRunner
from trom.runners.store import open_store


@dataclass(frozen=True, eq=False)
class InverseProblem:
    """`pose` makes one."""

    surrogate: Surrogate | None  # None for a fit on the model alone
    model: TrueModel | None  # None for a fit on the surrogate alone
    shape: tuple[int, ...]  # of one data set
    region: Region
    noise: NoiseModel
    lam: float | None  # None if the discrepancy principle chooses it
    reference: Array
    relative: bool  # whether the penalty measures distances in widths of the box
    options: Options

    def close(self) -> None:
        """End the true model's workers, until its next call."""
        if self.model:
            self.model.close()

    def table(self) -> Table:
        return _table(self.surrogate, self.shape)

    def narrowed(self, bounds: Any) -> "InverseProblem":
        """The same problem in a smaller box, such as {name: value} to fix a parameter."""
        return replace(self, region=_narrowed(self.region, bounds))

    def penalty(self, lam: float) -> Penalty:
        return Penalty(self.region.axes, lam, self.reference, self.relative)

    def distances(self, points: Array) -> Array:
        """The squared distances of (..., D) points from the reference, as the penalty has them."""
        if self.relative:
            box = self.region.whole
            offsets = box.to_unit(points) - box.to_unit(self.reference)
        else:
            offsets = points - self.reference
        return np.vecdot(offsets, offsets)

    def degrees_of_freedom(self, observations: Observations) -> int:
        """The fewest that any of these data sets has, and at least 1."""
        fewest = observations.counts().min(initial=observations.values.shape[1])
        return max(int(fewest - self.region.free.sum()), 1)

    def surrogate_errors(self, observations: Observations) -> Array:
        """(B, N_obs): the surrogate's rms error in each whitened observation, or 0 if unknown."""
        if self.surrogate is None:
            return np.zeros_like(observations.values)
        errors = self.surrogate.observation_errors
        if errors is None:
            norm = self.surrogate.rms_error * self.surrogate.rms_norm
            length = observations.values.shape[1]
            errors = np.full(length, norm / length**0.5)
        return observations.whiten_errors(np.nan_to_num(errors))


def pose(target: Surrogate | Model, shape: tuple[int, ...], options: Options) -> InverseProblem:
    """The problem of fitting a surrogate or a model to data sets of this `shape`."""
    if isinstance(target, Surrogate):
        surrogate = target
        region = whole_region(surrogate)
        if options.box is not None:
            region = _narrowed(region, options.box)
    else:
        surrogate = None
        box = box_of(target, options.box)
        region = Region(box, box)

    groups = None
    if options.noise_by is not None:
        groups = _table(surrogate, shape).groups(options.noise_by)
    noise = noise_model(math.prod(shape), options, groups)

    lam = None if options.chooses_lam else float(options.lam or 0.0)
    if lam is None and not noise.is_least_squares:
        raise OptionError(
            "discrepancy does not go with a loss or noise_by, nor with a likelihood or censored"
        )
    if lam and noise.loss == losses.UNKNOWN_LEVELS:
        raise OptionError("give sigma to use lam with noise_by or censored")

    if options.reference is None:
        reference = region.centre
    else:
        reference = region.whole.check_one(options.reference, "reference")

    if options.penalty is None:
        # A lam that the caller gives is the paper's. One that trom chooses must be free of units.
        relative = options.chooses_lam and not region.whole.common_units
    else:
        relative = options.penalty == "relative"

    model = _true_model(target, region.whole, shape, options)
    return InverseProblem(surrogate, model, shape, region, noise, lam, reference, relative, options)


def _table(surrogate: Surrogate | None, shape: tuple[int, ...]) -> Table:
    return Table(shape or (1,)) if surrogate is None else table_of(surrogate)


def _true_model(
    target: Surrogate | Model, box: Box, shape: tuple[int, ...], options: Options
) -> TrueModel | None:
    has_surrogate = isinstance(target, Surrogate)
    if options.refine is not None:
        if not (has_surrogate and callable(options.refine)):
            raise OptionError(
                "refine takes the true model, a function of the parameters, "
                "and needs a surrogate to start on"
            )
        target = options.refine
        shape = (math.prod(shape),)  # the surrogate has checked the arrangement
    elif has_surrogate:
        for name in ("max_calls", "vectorized", "executor", "store", "model_id"):
            if getattr(options, name) is not None:
                raise OptionError(f"{name} concerns the true model; give it as refine")
        return None
    runner = ModelRunner(
        target,
        box,
        vectorized=options.vectorized,
        workers=options.workers,
        executor=options.executor,
        store=open_store(options.store, target, options.model_id),
        failures="skip",
    )
    return TrueModel(runner, shape, options.differences, options.vectorized is None)


def _narrowed(region: Region, bounds: Any) -> Region:
    """To a box, or to {name: (lower, upper) or a fixed value} for some of the parameters."""
    names = region.box.names
    if not has_keys(bounds):
        bounds = _by_name(bounds, names)
    merged = region.box.bounds()
    for name, entry in bounds.items():
        if name not in names:
            raise BoxError(f"box names {name!r}, but the parameters are {', '.join(names)}")
        span: Any = (entry, entry) if isinstance(entry, Real) else entry
        scale = merged[name][2:]
        merged[name] = (*span, *scale) if np.shape(span) == (2,) else span

    box = Box(merged, common_units=region.whole.common_units)
    for side, corner in (("lower", box.lower), ("upper", box.upper)):
        region.whole.check(
            corner, f"box can only narrow the surrogate's own, but its {side} corner"
        )
    return Region(region.whole, box, region.nodes)


def _by_name(bounds: Any, names: tuple[str, ...]) -> dict[str, Any]:
    """The bounds of a box. One with the default names p1, p2, ... is matched by position."""
    box = bounds if isinstance(bounds, Box) else Box(bounds)
    default_names = Box([(0, 1)] * len(names)).names
    if box.names == default_names:
        return dict(zip(names, box.bounds().values(), strict=True))
    return box.bounds()
