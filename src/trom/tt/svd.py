"""TT-SVD (section 2.1.1, equation (4)), for tensors that need not fit in memory."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import linalg

from trom._support.arrays import Array
from trom.errors import DataError, ShapeError
from trom.tt.rows import Chunk, Rows
from trom.tt.train import TensorTrain
from trom.tt.truncation import check_tolerance, norm, triangular_factor, truncation_rank

Folder = str | os.PathLike[str]

BLOCK = 1 << 22  # numbers read at a time: 32 MB
# A Gram matrix takes a fraction of QR's time, but blurs singular values below 1e-8 of the largest.
_LEAST_TOL_FOR_GRAM = 1e-5
_ROUNDING = 1e-15


def tt_svd(
    chunks: Iterable[Chunk], shape: Sequence[int], tol: float, scratch: Folder | None = None
) -> TensorTrain:
    """Compress the tensor T[:, i_1, .., i_D] to a Frobenius error of at most `tol` times its norm.

    `chunks` holds its fibres as rows, in order, with the last index running fastest; `shape` is
    (n_1, .., n_D). A chunk is an array or the path of an .npy file. What does not fit in memory
    goes to a temporary folder in `scratch`. Only the cores, and a Gram or R factor of each
    unfolding, must fit.
    """
    train, _ = tt_svd_with_error(chunks, shape, tol, scratch)
    return train


def fibre_spectrum(chunks: Iterable[Chunk], tol: float) -> tuple[Array, Array]:
    """TT-SVD's first and dearest factorisation. It serves for `tol` and all larger tolerances."""
    with TemporaryDirectory(prefix=".partial-") as folder:
        blocks = _Unfolding(Rows(chunks, Path(folder)), 1).blocks()
        return _right_singular_pairs(blocks, tol >= _LEAST_TOL_FOR_GRAM)


def tt_svd_with_error(
    chunks: Iterable[Chunk],
    shape: Sequence[int],
    tol: float,
    scratch: Folder | None = None,
    spectrum: tuple[Array, Array] | None = None,
) -> tuple[TensorTrain, float]:
    """`tt_svd`, and the relative error that the discarded singular values add up to.

    A `spectrum` must be the `fibre_spectrum` of these chunks.
    """
    check_tolerance(tol)
    with TemporaryDirectory(prefix=".partial-", dir=scratch) as folder:
        remainder = Rows(chunks, Path(folder))
        if remainder.count != math.prod(shape) or not remainder.width or not shape:
            raise ShapeError(
                f"a grid of shape {tuple(shape)} needs {math.prod(shape)} fibres, "
                f"but the chunks hold {remainder.count} of length {remainder.width}"
            )
        cores: list[Array] = []
        tensor_norm = 0.0
        discarded = 0.0
        # The fibres' own mode is treated as a rank index in front of a mode of size 1.
        for nodes in (1, *shape[:-1]):
            unfolding = _Unfolding(remainder, nodes)
            if spectrum is not None and not cores:
                values, vectors = spectrum
            else:
                use_gram = tol >= _LEAST_TOL_FOR_GRAM
                values, vectors = _right_singular_pairs(unfolding.blocks(), use_gram)
            if not cores:
                tensor_norm = norm(values)
            # The errors of the D truncations add in squares.
            threshold = max(tol, _ROUNDING) * tensor_norm / math.sqrt(len(shape))
            rank = truncation_rank(values, threshold)
            discarded = math.hypot(discarded, norm(values[rank:]))
            core, rows = unfolding.split(values[:rank], np.ascontiguousarray(vectors[:, :rank]))
            cores.append(core)
            remainder = Rows(rows, Path(folder))
        cores[0] = cores[0].transpose(1, 0, 2)
        cores.append(remainder.read(0, remainder.count).T[:, :, None].copy())
    return TensorTrain(cores), discarded / (tensor_norm or 1.0)


class _Unfolding:
    """The matrix (rank, node) x rest, where "rest" joins all later modes.

    It is stored as `rows` of length rank, one for each (node, rest).
    """

    def __init__(self, rows: Rows, nodes: int) -> None:
        self.rows = rows
        self.nodes = nodes
        self.rank = rows.width
        self.rest = rows.count // nodes
        self.is_wide = self.rest >= nodes * self.rank
        short_side = min(self.rest, nodes * self.rank)
        self.block_length = max(BLOCK // short_side, short_side)

    def blocks(self) -> Iterator[Array]:
        """Blocks of rows of the matrix, or of its transpose if it is wide."""
        rest = self.rest
        if self.is_wide:
            offsets = range(0, self.rows.count, rest)  # where each node's rows begin
            for start in range(0, rest, self.block_length):
                stop = min(start + self.block_length, rest)
                yield np.hstack([self.rows.read(at + start, at + stop) for at in offsets])
        else:
            for nodes, ranks in self._tiles():
                tile = self.rows.read(nodes.start * rest, nodes.stop * rest, ranks)
                yield tile.reshape(-1, rest, tile.shape[1]).transpose(2, 0, 1).reshape(-1, rest)

    def split(self, values: Array, vectors: Array) -> tuple[Array, Iterable[Array]]:
        """U as the next core, and the rows of V S, from the right singular pairs of `blocks`."""
        if self.is_wide:
            core = vectors.reshape(self.nodes, self.rank, -1).transpose(1, 0, 2)
            return core, (block @ vectors for block in self.blocks())
        core = np.empty((self.rank, self.nodes, len(values)))
        divisors = np.where(values > 0, values, 1.0)
        for (nodes, ranks), block in zip(self._tiles(), self.blocks(), strict=True):
            core[ranks, nodes] = (block @ vectors / divisors).reshape(core[ranks, nodes].shape)
        return core, [vectors * values]

    def _tiles(self) -> Iterator[tuple[slice, slice]]:
        """The nodes and rank indices of each block of a tall matrix."""
        node_step = max(1, self.block_length // self.rank)
        for node in range(0, self.nodes, node_step):
            nodes = slice(node, min(node + node_step, self.nodes))
            for first in range(0, self.rank, self.block_length):
                yield nodes, slice(first, first + self.block_length)


def _right_singular_pairs(blocks: Iterator[Array], use_gram: bool) -> tuple[Array, Array]:
    """The singular values, falling, and the right singular vectors of the stacked blocks."""
    factor = np.zeros((0, 0))  # A^T A or R, for A = the blocks so far over `scale`
    scale = np.finfo(float).tiny  # the largest entry so far, so that no square overflows
    for block in blocks:
        largest = max(block.max(), -block.min())
        if not np.isfinite(largest):
            raise DataError(
                "the tensor holds NaN or infinity; only finite values can be compressed"
            )
        if largest > scale:
            factor *= (scale / largest) ** (2 if use_gram else 1)
            scale = largest
        scaled = block / scale
        if use_gram:
            factor = scaled.T @ scaled + (factor if factor.size else 0)
        else:
            factor = triangular_factor(np.vstack([factor, scaled]) if factor.size else scaled)
    if use_gram:
        squares, vectors = linalg.eigh(factor, driver="evd", check_finite=False)
        return scale * np.sqrt(np.maximum(squares[::-1], 0)), vectors[:, ::-1]
    _, values, transposed = np.linalg.svd(factor)
    return scale * values, transposed.T
