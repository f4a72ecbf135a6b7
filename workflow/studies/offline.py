"""Tables 1 to 4: the ranks, errors, calls and times of a surrogate."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from trom._support.arrays import Array
from trom.core.accuracy import record_errors
from trom.core.box import Box
from trom.core.surrogate import Surrogate
from workflow.planning.names import SurrogateName

_AUTHORS_SEED = 321  # inferred; see docs/differences.md


def authors_points(box: Box, count: int) -> Array:
    """Those of MATLAB's `rng(321); rand(count, D)`, which fills one column after another."""
    generator = np.random.RandomState(_AUTHORS_SEED)
    return box.from_unit(generator.random_sample((box.dim, count)).T)


def rounded(surrogate: Surrogate) -> Surrogate:
    """A cross keeps all the ranks that its samples gave. This drops those below its tolerance."""
    train = surrogate.tensor.round(surrogate.tol)
    loss = (surrogate.tensor - train).norm() / surrogate.tensor.norm()
    return replace(surrogate, tensor=train, grid_error=math.hypot(surrogate.grid_error, loss))


def assess(name: SurrogateName, surrogate: Surrogate, test_file: str) -> pd.DataFrame:
    """The surrogate's row. It also keeps the errors at the test points."""
    tests = np.load(test_file)
    record_errors(surrogate, tests["points"], tests["values"])
    row = {
        **name.columns(),
        "points": len(tests["points"]),
        "repeat": 0,
        "ranks": " ".join(map(str, surrogate.ranks)),
        "calls": surrogate.model_calls,
        "time": (surrogate.metadata or {})["seconds"],
        "grid_error": surrogate.grid_error,
        "err_trom": surrogate.error_estimate,
    }
    return pd.DataFrame([row])
