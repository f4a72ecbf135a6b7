"""The true model at a data set's rows. Workers load this module, so it imports little."""

from typing import Any

import numpy as np

from trom._support.arrays import Array
from trom.runners.execution import Model
from trom.runners.outputs import numbers_of


class Resampled:
    """A model whose table of outputs is multiplied by `matrix`. It is run as the model is."""

    def __init__(self, model: Model, matrix: Any, columns: int) -> None:
        self.model = model
        self.matrix = matrix
        self.columns = columns
        for name in ("vectorized", "execution", "box"):
            if hasattr(model, name):
                setattr(self, name, getattr(model, name))

    def __call__(self, alpha: Array) -> Array:
        outputs = numbers_of(self.model(alpha))
        tables = outputs.reshape(*np.shape(alpha)[:-1], -1, self.columns)
        if tables.ndim == 2:
            return (self.matrix @ tables).ravel()
        return np.array([(self.matrix @ table).ravel() for table in tables])
