"""Rows of a tall matrix that span a large volume: how the cross chooses its samples."""

from collections.abc import Sequence

import numpy as np

from trom._support.arrays import Array
from trom.tt.truncation import triangular_factor

_TIE = 1e-6  # gains this close, as of mirror images, go to the first rather than to rounding


def maxvol(blocks: Array, count: int, chosen: Sequence[int] = (), ridge: float = 1e-4) -> list[int]:
    """Extend `chosen` to `count` distinct (B, m, r) `blocks` of m rows, greedily.

    This is rectangular maxvol: the volume of the chosen rows A is det(A^T A)^(1/2), and the next
    block is the one that those express worst. A `ridge`, relative to a typical entry, lets it
    start below full rank.
    """
    rank = blocks.shape[2]
    taken = list(chosen)
    ridge = ridge * (np.linalg.norm(blocks) or 1.0) / np.sqrt(len(blocks) * rank)
    triangle = triangular_factor(np.vstack([ridge * np.eye(rank), blocks[taken].reshape(-1, rank)]))
    # In these coordinates A^T A is the identity, so long rows add the most volume.
    whitened = blocks.reshape(-1, rank) @ np.linalg.inv(triangle)
    while len(taken) < min(count, len(blocks)):
        by_block = whitened.reshape(blocks.shape)
        gains = np.einsum("bmr,bmr->b", by_block, by_block)
        gains[taken] = -1
        best = int(np.argmax(gains >= (1 - _TIE) * gains.max()))
        taken.append(best)
        _, values, directions = np.linalg.svd(by_block[best], full_matrices=False)
        shrinkage = 1 - 1 / np.hypot(1, values)
        whitened -= (whitened @ directions.T * shrinkage) @ directions
    return taken
