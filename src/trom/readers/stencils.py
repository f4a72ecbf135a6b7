"""Interpolation between a surrogate's own times, and an estimate of its error.

The polynomial through the nodes u_1, ..., u_p misses f(u) by f[u_1, ..., u_p, u] (u - u_1) ... (u - u_p). The divided
difference is estimated with the next node on either side in place of u. Each time takes the number of nodes, and the
axis u = t or u = log t, for which the estimate is least.
"""

import math
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.core.surrogate import Surrogate
from trom.readers.records import Integers
from trom.runners.layout import Layout

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_NODES = 8
_MOST_GROWTH = 10.0
_SAFETY = 2.0  # the least of several estimates tends to be too small


class Stencils(NamedTuple):
    """For each of some `keys`, how to get its outputs from the layout's rows."""

    keys: Array
    rows: Integers  # (keys, nodes)
    weights: Array  # (keys, nodes)
    errors: Array  # (keys, columns): rms over the grid of parameters, and 0 at an own time
    sizes: Array  # (columns,): rms of the outputs themselves

    def matrix(self, positions: Integers, rows: int) -> "csr_array":
        from scipy.sparse import csr_array

        starts = np.arange(len(positions) + 1) * self.rows.shape[1]
        entries = self.weights[positions].ravel(), self.rows[positions].ravel(), starts
        return csr_array(entries, shape=(len(positions), rows))


def stencils_for(keys: Array, surrogate: Surrogate, layout: Layout) -> Stencils:
    own, firsts = np.unique(layout.keys, return_index=True)
    nodes = np.zeros((len(keys), _MOST_NODES), np.intp)
    weights, errors = np.zeros(nodes.shape), np.zeros((len(keys), layout.shape[1]))
    nodes[:, 0], weights[:, 0] = np.searchsorted(own, keys).clip(max=len(own) - 1), 1.0
    curves = (surrogate.basis @ _spread(surrogate)).reshape(*layout.shape, -1)[firsts]
    sizes = np.sqrt((curves**2).sum(axis=2).mean(axis=0))
    if len(between := np.flatnonzero(own[nodes[:, 0]] != keys)):
        nodes[between], weights[between], errors[between] = _best(keys[between], own, curves, sizes)
    return Stencils(keys, firsts[nodes], weights, errors, sizes)


def _spread(surrogate: Surrogate) -> Array:
    """S, for which |v S| is the rms over the grid of v times the reduced coordinates."""
    factor = np.ones((1, 1))
    for core in reversed(surrogate.cores):
        unfolded = (core @ factor).reshape(len(core), -1) / np.sqrt(core.shape[1])
        factor = np.transpose(np.linalg.qr(unfolded.T, mode="r"))
    return factor


def _best(times: Array, own: Array, curves: Array, sizes: Array) -> tuple[Integers, Array, Array]:
    nodes, weights = np.zeros((len(times), _MOST_NODES), np.intp), np.zeros((len(times), _MOST_NODES))
    errors, least = np.zeros((len(times), len(sizes))), np.full(len(times), np.inf)
    cell = (np.searchsorted(own, times) - 1).clip(0, len(own) - 2)
    # The logarithm starts from 0 if the times do not, and else from one step before the first.
    origin = 0.0 if own[0] > 0 and times.min() > 0 else 2 * own[0] - own[1]
    span = own[-1] - own[0]
    axes = ((own / span, times / span), (np.log(own - origin), np.log(times - origin)))
    choice = np.zeros((len(times), 2), np.intp)  # the axis and the number of nodes
    for which, (axis, targets) in enumerate(axes):
        differences = np.diff(curves, axis=0) / np.diff(axis)[:, None, None]
        for count in range(2, min(_MOST_NODES, max(len(own) - 2, 2)) + 1):  # two nodes stay for the estimate
            differences = np.diff(differences, axis=0) / (axis[count:] - axis[:-count])[:, None, None]
            norms = np.sqrt(np.einsum("ijk,ijk->ij", differences, differences))
            start = _start(cell, count, len(own))
            distances = math.prod(targets - axis[start + node] for node in range(count))
            norms = _continued(norms)
            beside = np.maximum(norms[start], norms[start + 1])
            estimate = _SAFETY * beside * np.abs(distances)[:, None]
            relative = ((estimate / np.where(sizes > 0, sizes, 1)) ** 2).sum(axis=1)
            better = relative < least
            least[better], errors[better], choice[better] = relative[better], estimate[better], (which, count)
    for which, count in product(range(len(axes)), range(2, _MOST_NODES + 1)):
        (axis, targets), chosen = axes[which], np.flatnonzero((choice[:, 0] == which) & (choice[:, 1] == count))
        nodes[chosen, :count] = stencil = _start(cell[chosen], count, len(own))[:, None] + np.arange(count)
        weights[chosen, :count] = _lagrange(axis[stencil], targets[chosen])
    return nodes, weights, errors


def _start(cell: Integers, count: int, nodes: int) -> Integers:
    """The first of `count` nodes round each cell."""
    return (cell - (count - 1) // 2).clip(0, nodes - count)


def _continued(norms: Array) -> Array:
    """With one more at each end, where a fast transient lets them grow on as they did."""
    ends, inner = norms[[0, -1]], norms[[1, -2] if len(norms) > 1 else [0, 0]]
    first, last = ends * np.clip(ends / np.maximum(inner, np.finfo(float).tiny ** 0.5), 1, _MOST_GROWTH)
    return np.vstack([first, norms, last])


def _lagrange(nodes: Array, targets: Array) -> Array:
    weights = np.ones(nodes.shape)
    for k in range(nodes.shape[1]):
        others = np.arange(nodes.shape[1]) != k
        weights[:, others] *= (targets - nodes[:, k])[:, None] / (nodes[:, others] - nodes[:, k, None])
    return weights
