"""The model of reaction.yaml: A -> B -> C at first-order rates, with A and B observed."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel


def simulate(parameters: NDArray[np.float64], times: NDArray[np.float64]) -> NDArray[np.float64]:
    """One row for each time, with the columns A and B."""
    initial, k1, k2 = parameters
    a = initial * np.exp(-k1 * times)
    b = initial * k1 * times * np.exp(-min(k1, k2) * times) * exprel(-abs(k1 - k2) * times)
    return np.column_stack([a, b])
