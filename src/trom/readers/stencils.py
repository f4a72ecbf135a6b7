"""Interpolation between a surrogate's own times, and an estimate of its error.

The polynomial through the nodes u_1, ..., u_p misses f(u) by

    f[u_1, ..., u_p, u] (u - u_1) ... (u - u_p).

The divided difference is estimated with the next node on either side in place of u. Each time takes
the number of nodes, and the axis u = t or u = log t, for which the estimate is least.
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.core.surrogate import Surrogate
from trom.readers.records import Integers
from trom.runners.layout import Layout

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MAX_NODES = 8  # higher degrees oscillate on evenly spaced times
_MAX_GROWTH = 10.0  # of a divided difference beyond the ends, where it can only be guessed
_SAFETY = 2.0  # the least of several estimates tends to be too small


class Stencils(NamedTuple):
    """For each of some `keys`, how to get its outputs from the layout's rows."""

    keys: Array
    rows: Integers  # (keys, nodes)
    weights: Array  # (keys, nodes)
    errors: Array  # (keys, columns): rms over the grid of parameters, and 0 at an own time
    sizes: Array  # (columns,): rms of the outputs themselves

    def matrix(self, positions: Integers, row_count: int) -> "csr_array":
        """It takes the layout's rows to those of `keys[positions]`."""
        from scipy.sparse import csr_array

        weights = self.weights[positions].ravel()
        rows = self.rows[positions].ravel()
        starts = np.arange(len(positions) + 1) * self.rows.shape[1]
        return csr_array((weights, rows, starts), shape=(len(positions), row_count))


class _Scheme(NamedTuple):
    """Interpolation through `order` nodes, on the plain or the logarithmic axis."""

    nodes: Array  # the surrogate's times, on that axis
    targets: Array  # the data's
    order: int
    first_node: Integers  # for each target


def stencils_for(keys: Array, surrogate: Surrogate, layout: Layout) -> Stencils:
    own_times, first_rows = np.unique(layout.keys, return_index=True)
    curves = (surrogate.basis @ _rms_factor(surrogate)).reshape(*layout.shape, -1)[first_rows]
    sizes = np.sqrt((curves**2).sum(axis=2).mean(axis=0))

    nodes = np.zeros((len(keys), _MAX_NODES), np.intp)
    weights = np.zeros(nodes.shape)
    errors = np.zeros((len(keys), layout.shape[1]))
    nodes[:, 0] = np.searchsorted(own_times, keys).clip(max=len(own_times) - 1)
    weights[:, 0] = 1.0
    between = np.flatnonzero(own_times[nodes[:, 0]] != keys)
    if len(between):
        best = _best_stencils(keys[between], own_times, curves, sizes)
        nodes[between] = best.rows
        weights[between] = best.weights
        errors[between] = best.errors
    return Stencils(keys, first_rows[nodes], weights, errors, sizes)


def _rms_factor(surrogate: Surrogate) -> Array:
    """S, for which |v S| is the rms over the grid of v times the reduced coordinates."""
    factor = np.ones((1, 1))
    for core in reversed(surrogate.cores):
        unfolded = (core @ factor).reshape(len(core), -1) / np.sqrt(core.shape[1])
        factor = np.transpose(np.linalg.qr(unfolded.T, mode="r"))
    return factor


def _best_stencils(times: Array, own_times: Array, curves: Array, sizes: Array) -> Stencils:
    """For each time, the scheme with the least error relative to the columns' sizes."""
    errors = np.zeros((len(times), len(sizes)))
    least = np.full(len(times), np.inf)
    choice = np.full(len(times), -1)
    schemes: list[_Scheme] = []
    for scheme, estimate in _estimates(times, own_times, curves):
        relative = ((estimate / np.where(sizes > 0, sizes, 1)) ** 2).sum(axis=1)
        better = relative < least
        least[better] = relative[better]
        errors[better] = estimate[better]
        choice[better] = len(schemes)
        schemes.append(scheme)

    nodes = np.zeros((len(times), _MAX_NODES), np.intp)
    weights = np.zeros(nodes.shape)
    for number, scheme in enumerate(schemes):
        chosen = np.flatnonzero(choice == number)
        stencil = scheme.first_node[chosen, None] + np.arange(scheme.order)
        nodes[chosen, : scheme.order] = stencil
        weights[chosen, : scheme.order] = _lagrange(scheme.nodes[stencil], scheme.targets[chosen])
    return Stencils(times, nodes, weights, errors, sizes)


def _estimates(times: Array, own_times: Array, curves: Array) -> Iterator[tuple[_Scheme, Array]]:
    """Each scheme with the estimate of its error, (times, columns)."""
    cell = (np.searchsorted(own_times, times) - 1).clip(0, len(own_times) - 2)
    most_nodes = min(_MAX_NODES, max(len(own_times) - 2, 2))  # two stay for the estimate
    span = own_times[-1] - own_times[0]
    # The logarithm starts from 0 if the times do not, and else from one step before the first.
    all_positive = own_times[0] > 0 and times.min() > 0
    origin = 0.0 if all_positive else 2 * own_times[0] - own_times[1]
    plain = (own_times / span, times / span)
    logarithmic = (np.log(own_times - origin), np.log(times - origin))
    for nodes, targets in (plain, logarithmic):
        differences = np.diff(curves, axis=0) / np.diff(nodes)[:, None, None]
        for count in range(2, most_nodes + 1):
            widths = nodes[count:] - nodes[:-count]
            differences = np.diff(differences, axis=0) / widths[:, None, None]
            norms = _extended(np.sqrt(np.einsum("ijk,ijk->ij", differences, differences)))
            first = (cell - (count - 1) // 2).clip(0, len(nodes) - count)
            node_polynomial = math.prod(targets - nodes[first + k] for k in range(count))
            larger_side = np.maximum(norms[first], norms[first + 1])
            estimate = _SAFETY * larger_side * np.abs(node_polynomial)[:, None]
            yield _Scheme(nodes, targets, count, first), estimate


def _extended(norms: Array) -> Array:
    """With one more at each end, where a fast transient lets them grow on as they did."""
    ends = norms[[0, -1]]
    neighbours = norms[[1, -2]] if len(norms) > 1 else ends
    growth = ends / np.maximum(neighbours, np.finfo(float).tiny ** 0.5)
    before, after = ends * np.clip(growth, 1, _MAX_GROWTH)
    return np.vstack([before, norms, after])


def _lagrange(nodes: Array, targets: Array) -> Array:
    """The weight of each of a row's nodes at that row's target."""
    weights = np.ones(nodes.shape)
    for k in range(nodes.shape[1]):
        others = np.arange(nodes.shape[1]) != k
        node = nodes[:, k, None]
        weights[:, others] *= (targets[:, None] - node) / (nodes[:, others] - node)
    return weights
