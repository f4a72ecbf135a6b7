"""The search of Chertkov et al. for a tensor's least entry, as in their library teneva.

A sweep fixes one index after another. It keeps every first index, and from then on the `paths`
under which the entries have the largest norm. So it is exact for a matrix, and else it may miss.
It depends on the entries alone, so the tensor may be a train or a dense array.
"""

import numpy as np

from trom._support.arrays import Array, Indices
from trom.tt.train import TensorTrain, ones_train

PATHS = 100  # the paper keeps "several"; this is teneva's default

_LARGEST_SQUARE = 1 << 24  # numbers in the cores of a squared train: 128 MB


def smallest_entry(tensor: TensorTrain | Array, paths: int = PATHS) -> Indices:
    """Two passes: for the entry of largest modulus, and for the entry farthest from that."""
    first = largest_entry(tensor, paths)
    second = largest_entry(_distances(tensor, _entry(tensor, first)), paths)
    return min(first, second, key=lambda index: _entry(tensor, index))


def largest_entry(tensor: TensorTrain | Array, paths: int = PATHS) -> Indices:
    """The entry of largest modulus, by the better of two sweeps: from the left and the right."""
    if isinstance(tensor, TensorTrain):
        mirrored = TensorTrain(core.T for core in reversed(tensor.cores))
        ends = [_sweep_train(tensor, paths), _sweep_train(mirrored, paths)[::-1]]
    else:
        squares = tensor**2
        ends = [_sweep_array(squares, paths), _sweep_array(squares.T, paths)[::-1]]
    return max(ends, key=lambda index: abs(_entry(tensor, index)))


def _distances(tensor: TensorTrain | Array, value: float) -> TensorTrain | Array:
    """(tensor - value)^2, whose peaks are sharper than those of the plain difference.

    A train whose ranks are too high to square stays plain, which is how section 3.4 has it.
    """
    if not isinstance(tensor, TensorTrain):
        return (tensor - value) ** 2
    # The difference is taken in the first core here, so its cancellation is not squared.
    shifted = (tensor - value * ones_train(tensor.shape)).orthogonalized(0)
    squared_size = sum(core.size**2 // core.shape[1] for core in shifted.cores)
    return shifted * shifted if squared_size <= _LARGEST_SQUARE else shifted


def _entry(tensor: TensorTrain | Array, index: Indices) -> float:
    if isinstance(tensor, TensorTrain):
        return float(tensor.fibres(index[None, 1:])[0, index[0]])
    return float(tensor[tuple(index)])


def _sweep_train(train: TensorTrain, paths: int) -> Indices:
    """With right-orthonormal cores, a path's vector has the norm of all entries under it."""
    prefixes = np.zeros((1, 0), np.int64)
    vectors = np.ones((1, 1))
    for core in train.orthogonalized(0).cores:
        vectors = np.tensordot(vectors, core, 1)
        prefixes, kept = _extend(prefixes, np.vecdot(vectors, vectors), paths)
        vectors = vectors.reshape(-1, core.shape[2])[kept]
    return prefixes[0]


def _sweep_array(squares: Array, paths: int) -> Indices:
    sums = [squares]  # under the paths of each length
    while sums[0].ndim > 1:
        sums.insert(0, np.einsum("...i->...", sums[0]))  # `sum` is slow along a short axis
    prefixes = np.zeros((1, 0), np.int64)
    for level in sums:
        prefixes, _ = _extend(prefixes, np.atleast_2d(level[tuple(prefixes.T)]), paths)
    return prefixes[0]


def _extend(prefixes: Indices, scores: Array, paths: int) -> tuple[Indices, Indices]:
    """The best paths that are one index longer, best first, and their places in `scores`."""
    flat = scores.ravel()
    count = min(paths, flat.size) if prefixes.size else flat.size
    kept = np.argpartition(-flat, count - 1)[:count]
    kept = kept[np.argsort(-flat[kept], kind="stable")]
    parent, node = np.divmod(kept, scores.shape[1])
    return np.column_stack([prefixes[parent], node]), kept
