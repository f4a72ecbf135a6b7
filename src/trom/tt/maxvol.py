"""Rows of a tall matrix that span a large volume."""

from collections.abc import Sequence

import numpy as np

from trom._support.arrays import Array


def maxvol(blocks: Array, count: int, chosen: Sequence[int] = (), ridge: float = 1e-4) -> list[int]:
    """Extend `chosen` to `count` of the (B, m, r) `blocks` of m rows, greedily for the largest volume.

    This is rectangular maxvol: the volume of the chosen rows A is det(A^T A)^(1/2), and the next block is the
    one that the others express worst. A `ridge`, relative to a typical entry, lets it start
    below full rank. No block is taken twice.
    """
    ridge = ridge * (np.linalg.norm(blocks) or 1.0) / np.sqrt(len(blocks) * blocks.shape[2])
    rank, taken = blocks.shape[2], list(chosen)
    triangle = np.linalg.qr(np.vstack([ridge * np.eye(rank), blocks[taken].reshape(-1, rank)]), mode="r")
    whitened = blocks.reshape(-1, rank) @ np.linalg.inv(triangle)
    while len(taken) < min(count, len(blocks)):
        by_block = whitened.reshape(blocks.shape)
        gains = np.einsum("bmr,bmr->b", by_block, by_block)
        gains[taken] = -1
        # Ties, as between mirror images, go to the first rather than to rounding.
        taken.append(int(np.argmax(gains >= (1 - 1e-6) * gains.max())))
        _, values, directions = np.linalg.svd(by_block[taken[-1]], full_matrices=False)
        whitened -= (whitened @ directions.T * (1 - 1 / np.hypot(1, values))) @ directions
    return taken
