"""Tables 1 to 4: the ranks, errors, calls and times of a surrogate."""

import numpy as np
import pandas as pd

from trom.core.accuracy import record_errors
from trom.core.surrogate import Surrogate
from workflow.planning.names import SurrogateName


def assess(name: SurrogateName, surrogate: Surrogate, test_file: str) -> pd.DataFrame:
    """One row for each set of test points. The surrogate keeps the last set's errors."""
    tests = np.load(test_file)
    rows = []
    for repeat, (points, values) in enumerate(zip(tests["points"], tests["values"], strict=True)):
        record_errors(surrogate, points, values)
        row = {
            **name.columns(),
            "repeat": repeat,
            "ranks": " ".join(map(str, surrogate.ranks)),
            "calls": surrogate.model_calls,
            "time": (surrogate.metadata or {})["seconds"],
            "grid_error": surrogate.grid_error,
            "err_trom": surrogate.error_estimate,
        }
        rows.append(row)
    return pd.DataFrame(rows)
