"""Recover parameters from many data sets in one compiled loop."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array, Indices
from trom._support.checks import check_level
from trom.errors import ShapeError
from trom.inverse.fit import Fits
from trom.inverse.gauss_newton import OUT_OF_ITERATIONS
from trom.inverse.invert import invert
from trom.inverse.objectives import SurrogateObjective
from trom.inverse.observations import check_data, check_weights, weigh
from trom.inverse.options import check_surrogate, make_options
from trom.surrogate.surrogate import Surrogate

_BLOCK = 1 << 16  # observations reduced at a time, to stay in the cache


def invert_many(
    surrogate: Surrogate,
    Y: ArrayLike,
    lam: float | None = None,
    reference: ArrayLike | None = None,
    start: ArrayLike | None = None,
    *,
    noise: float | None = None,
    weights: ArrayLike | None = None,
    **solver: Any,
) -> Fits:
    """`invert` for each row of Y, (B, N_obs). `start` and `weights` hold for all rows, or have one row for each.

    `solver` takes the keywords penalty, stopping, max_iter, jacobian and reduced of `invert`.
    """
    box = check_surrogate(surrogate, "invert_many").box
    data = check_data(Y, len(surrogate.basis), batch=True)
    weighted, factors = weigh(data, check_weights(weights, None, data.shape))
    chooses_lam, count = lam is None and noise is not None, len(data)
    lam = 0.0 if lam is None else check_level(lam, "lam")
    options = make_options(box, reference, chooses_lam=chooses_lam, **solver)
    starts = None if start is None else box.check(start, "start")
    if starts is not None:
        if starts.ndim == 2 and len(starts) != count:
            raise ShapeError(f"start has {len(starts)} rows for {count} data sets; give one point, or one for each")
        starts = np.broadcast_to(starts, (count, box.dim))

    nit, nfev = np.empty((2, count), np.int64)
    fits = Fits(np.empty((count, box.dim)), np.empty(count), np.full(count, lam), nit, nfev, np.empty(count, bool))
    for rows, shared in _groups(factors, data.shape):
        if chooses_lam:
            for row in rows:
                own_start = None if starts is None else starts[row]
                fit = invert(surrogate, data[row], None, reference, own_start, noise=noise, weights=shared, **solver)
                for name, values in vars(fits).items():
                    values[row] = getattr(fit, name)
            continue
        objective = SurrogateObjective(surrogate, weighted[rows], shared, options)
        first = objective.grid_starts(lam) if starts is None else starts[rows]
        fits.x[rows], fits.residual[rows], counts = objective.solve_all(first, lam)
        nit[rows], nfev[rows], fits.success[rows] = counts[:, 0], counts[:, 1], counts[:, 2] != OUT_OF_ITERATIONS
    return fits


def _groups(weights: Array | None, shape: tuple[int, ...]) -> Iterator[tuple[Indices, Array | None]]:
    """Blocks of rows that share their weights and gaps."""
    groups: dict[bytes, list[int]] = defaultdict(list, {b"": list(range(shape[0]))} if weights is None else {})
    for row, own in enumerate(() if weights is None else weights):
        groups[own.tobytes()].append(row)
    step = max(16, _BLOCK // shape[1])
    for rows in groups.values():
        for at in range(0, len(rows), step):
            yield np.array(rows[at : at + step]), None if weights is None else weights[rows[0]]
