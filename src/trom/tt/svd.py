"""TT-SVD that streams over its input."""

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

BLOCK = 1 << 22  # numbers read at a time
# A Gram matrix takes a fraction of QR's time, but blurs singular values below 1e-8 of the largest.
_GRAM_DOWN_TO = 1e-5


def tt_svd(
    chunks: Iterable[Chunk], shape: Sequence[int], tol: float, scratch: str | os.PathLike[str] | None = None
) -> TensorTrain:
    """Compress the tensor T[:, i_1, .., i_D] to a Frobenius error of at most `tol` times its norm.

    `chunks` holds its fibres as rows, in order, with the last index running fastest; `shape` is
    (n_1, .., n_D). A chunk is an array or the path of an .npy file. What does not fit in memory goes to a
    temporary folder in `scratch`; only the cores, and a Gram or R factor of each unfolding, must fit.
    """
    return tt_svd_with_error(chunks, shape, tol, scratch)[0]


def tt_svd_with_error(
    chunks: Iterable[Chunk], shape: Sequence[int], tol: float, scratch: str | os.PathLike[str] | None = None
) -> tuple[TensorTrain, float]:
    """The same, and the relative error that the discarded singular values add up to."""
    check_tolerance(tol)
    with TemporaryDirectory(prefix=".partial-", dir=scratch) as folder:
        work = Rows(chunks, Path(folder))
        if work.count != math.prod(shape) or not work.width or not shape:
            raise ShapeError(
                f"a grid of shape {tuple(shape)} needs {math.prod(shape)} fibres, "
                f"but the chunks hold {work.count} of length {work.width}"
            )
        cores, total, discarded = [], 0.0, 0.0
        # The fibres' own mode is treated as a rank index in front of a mode of size 1.
        for size in (1, *shape[:-1]):
            unfolding = _Unfolding(work, size)
            values, vectors = _right_singular_pairs(unfolding.blocks(), use_gram=tol >= _GRAM_DOWN_TO)
            total = total or norm(values)
            rank = truncation_rank(values, max(tol, 1e-15) * total / math.sqrt(len(shape)))
            discarded = math.hypot(discarded, norm(values[rank:]))
            core, remainder = unfolding.split(values[:rank], np.ascontiguousarray(vectors[:, :rank]))
            cores.append(core)
            work = Rows(remainder, Path(folder))
        cores[0] = cores[0].transpose(1, 0, 2)
        train = TensorTrain([*cores, work.read(0, work.count).T[:, :, None].copy()])
    return train, discarded / (total or 1.0)


class _Unfolding:
    """The matrix (rank, size) x rest, from rows indexed by (size, rest). Blocks run along its longer side."""

    def __init__(self, work: Rows, size: int) -> None:
        self.work, self.size, self.rank, self.rest = work, size, work.width, work.count // size
        self.wide = self.rest >= size * self.rank
        short = min(self.rest, size * self.rank)
        self.step = max(BLOCK // short, short)

    def blocks(self) -> Iterator[Array]:
        work, size, rest = self.work, self.size, self.rest
        if self.wide:
            for start in range(0, rest, self.step):
                stop = min(start + self.step, rest)
                yield np.hstack([work.read(node * rest + start, node * rest + stop) for node in range(size)])
        else:
            for nodes, ranks in self._tiles():
                tile = work.read(nodes.start * rest, nodes.stop * rest, ranks)
                yield tile.reshape(-1, rest, tile.shape[1]).transpose(2, 0, 1).reshape(-1, rest)

    def split(self, values: Array, vectors: Array) -> tuple[Array, Iterable[Array]]:
        """The next core, and the rows (rest, new rank) that remain to be compressed."""
        if self.wide:
            core = vectors.reshape(self.size, self.rank, -1).transpose(1, 0, 2)
            return core, (block @ vectors for block in self.blocks())
        core = np.empty((self.rank, self.size, len(values)))
        divisors = np.where(values > 0, values, 1.0)
        for (nodes, ranks), block in zip(self._tiles(), self.blocks(), strict=True):
            core[ranks, nodes] = (block @ vectors / divisors).reshape(core[ranks, nodes].shape)
        return core, [vectors * values]

    def _tiles(self) -> Iterator[tuple[slice, slice]]:
        nodes = max(1, self.step // self.rank)
        for node in range(0, self.size, nodes):
            for first in range(0, self.rank, self.step):
                yield slice(node, min(node + nodes, self.size)), slice(first, first + self.step)


def _right_singular_pairs(blocks: Iterator[Array], use_gram: bool) -> tuple[Array, Array]:
    """Singular values, falling, and right singular vectors of the blocks stacked on each other."""
    factor, scale = np.zeros((0, 0)), np.finfo(float).tiny
    for block in blocks:
        largest = max(block.max(), -block.min())
        if not np.isfinite(largest):
            raise DataError("the tensor holds NaN or infinity; only finite values can be compressed")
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
