"""The true model at a data set's rows. Workers load this module, so it imports little."""

import hashlib
from typing import Any

import numpy as np

from trom._support.arrays import Array
from trom.runners.execution import Model
from trom.runners.outputs import numbers_of


class Resampled:
    """A model whose table of outputs is multiplied by `matrix`. It is run as the model is."""

    def __init__(self, model: Model, matrix: Any, columns: int, times: Array) -> None:
        self.model = model
        self.matrix = matrix
        self.columns = columns
        self.times = times  # of the data's rows
        for name in ("vectorized", "execution", "box"):
            if hasattr(model, name):
                setattr(self, name, getattr(model, name))

    @property
    def original(self) -> Model:
        return self.model

    @property
    def variant(self) -> str:
        """Tells a store which rows these are, so that their samples get a folder of their own."""
        digest = hashlib.sha256(repr(self.matrix.shape).encode())
        for array in (self.times, self.matrix.indices, self.matrix.data):
            digest.update(np.asarray(array, float).tobytes())
        return digest.hexdigest()

    def __call__(self, alpha: Array) -> Array:
        outputs = numbers_of(self.model(alpha))
        tables = outputs.reshape(*np.shape(alpha)[:-1], -1, self.columns)
        if tables.ndim == 2:
            return (self.matrix @ tables).ravel()
        return np.array([(self.matrix @ table).ravel() for table in tables])
