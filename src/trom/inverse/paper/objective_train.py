"""The paper's grid search as written (its section 3.4): the objective itself as a tensor train."""

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.limits import require_memory
from trom.tt.train import TensorTrain, kronecker_slices, truncate

_ROUNDING = 1e-10
_PATHS = 100


class TTObjective:
    """1/2 |first @ c(n) - d|^2 + 1/2 sum_k penalties[k][n_k], with all that is free of d formed once."""

    def __init__(self, first: Array, cores: list[Array]) -> None:
        self.first = first
        squared_size = sum((len(core) + 1) ** 2 * core.shape[1] * (core.shape[2] + 1) ** 2 for core in cores[1:])
        require_memory(32 * squared_size, "squaring these ranks", "use the default grid search instead")
        # The residual train is the surrogate plus the rank-one train (-d, 1, .., 1).
        ones = TensorTrain(np.ones((1, size, 1)) for size in (len(first), *(core.shape[1] for core in cores)))
        _, self._second, *rest = (TensorTrain([first[None], *cores]) + ones).cores
        # Orthogonalising the squared cores is the costly half of rounding, and needs no data either.
        self._squared: list[Array] = []
        self._carry = np.ones((1, 1))
        for core in reversed(rest):
            squared = kronecker_slices(core, core) @ self._carry
            q, r = np.linalg.qr(squared.reshape(len(squared), -1).T)
            self._squared.insert(0, q.T.reshape(-1, *squared.shape[1:]))
            self._carry = r.T

    def train(self, data: Array, outside: float, penalties: list[Array] | None) -> TensorTrain:
        """The rounded objective for reduced `data`; `outside` is the squared norm of the rest of them."""
        leading = np.column_stack([self.first, -data])
        gram = leading.T @ leading
        gram[-1, -1] += outside
        slices = self._second.transpose(1, 0, 2)
        head = 0.5 * (slices.transpose(0, 2, 1) @ gram @ slices).reshape(len(slices), -1) @ self._carry
        misfit = truncate([head[None], *self._squared], _ROUNDING)
        return misfit + 0.5 * sum_of_axes(penalties) if penalties else misfit


def sum_of_axes(terms: list[Array]) -> TensorTrain:
    """The train of ranks 2 for terms[0][n_1] + .. + terms[-1][n_D]."""
    cores = [
        np.array([[np.ones_like(term), 0 * term], [term, np.ones_like(term)]]).transpose(0, 2, 1) for term in terms
    ]
    cores[0] = cores[0][1:]
    cores[-1] = cores[-1][:, :, :1]
    return TensorTrain(cores)


def largest_entry(train: TensorTrain, paths: int = _PATHS) -> tuple[Indices, float]:
    """The search of Chertkov et al. for the entry of largest modulus, and that entry.

    With the later cores orthonormal, a prefix's norm is that of all entries under it; the largest are kept.
    """
    prefixes, vectors = np.zeros((1, 0), np.int64), np.ones((1, 1))
    for core in train.orthogonalized(0).cores:
        vectors = np.tensordot(vectors, core, 1).reshape(-1, core.shape[2])
        kept = np.argsort(-np.linalg.norm(vectors, axis=1), kind="stable")[:paths]
        parent, node = np.divmod(kept, core.shape[1])
        prefixes, vectors = np.column_stack([prefixes[parent], node]), vectors[kept]
    return prefixes[0], float(vectors[0, 0])


def smallest_entry(train: TensorTrain) -> Indices:
    """Two passes: the maximum of a non-negative train, then the maximum of that value minus the train."""
    constant = TensorTrain(np.ones((1, size, 1)) for size in train.shape)
    return largest_entry(largest_entry(train)[1] * constant - train)[0]
