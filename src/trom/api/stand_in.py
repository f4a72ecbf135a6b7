"""Matching labelled data to a model that has no surrogate."""

import numpy as np

from trom.core.grid import Grid
from trom.core.region import Region
from trom.core.surrogate import Surrogate
from trom.errors import DataError, ModelError
from trom.fitting.starts import spread_evenly
from trom.runners.layout import Layout, layout_of
from trom.runners.model_runner import ModelRunner
from trom.tt.train import TensorTrain

_TRIES = 8  # for a model that fails in parts of the box


def stand_in_for(runner: ModelRunner) -> Surrogate:
    """A constant surrogate whose outputs are arranged as the model's, which takes one call."""
    region = Region(runner.box, runner.box)
    for point in region.points(spread_evenly(region, _TRIES)):
        outputs = runner(point[None])
        if outputs.size and not np.isnan(outputs).any():
            grid = Grid(runner.box, 2)
            cores = [np.ones((1, size, 1)) for size in (outputs.size, *grid.shape)]
            stand_in = Surrogate(grid, TensorTrain(cores))
            stand_in.output_form = runner.output_form
            return stand_in
    raise ModelError(f"the model failed at each of {_TRIES} points: {runner.failures[0].cause}")


def refuse_interpolation(data: Layout, stand_in: Surrogate) -> None:
    """Its error is estimated from a surrogate's curves, so without one it would be unknown."""
    own = layout_of(stand_in)
    between = [at for at in data.at if at not in own.at] if own.numeric else []
    if between:
        raise DataError(
            f"y has values at {own.index or 'row'} = {between[0]:g}, where the model gives none; "
            "make the model give its outputs at the data's times"
        )
