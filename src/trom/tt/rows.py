"""A tall matrix in pieces, which may lie on disk."""

import os
from collections.abc import Iterable
from pathlib import Path
from uuid import uuid4

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array, real_array
from trom.errors import DamagedFileError, ShapeError

Chunk = ArrayLike | os.PathLike[str]

KEEP_BYTES = 1 << 29  # of arrays in memory; TT-SVD holds two such matrices at a time


class Rows:
    """Chunks of rows, each an array or the path of an .npy file.

    Arrays beyond KEEP_BYTES go to `scratch`. A file is mapped only while it is read, so the
    resident memory stays that of one block.
    """

    def __init__(self, chunks: Iterable[Chunk], scratch: Path) -> None:
        self._chunks: list[Array | Path] = []
        shapes = []
        array_bytes = 0
        for chunk in chunks:
            piece: Array | Path
            if isinstance(chunk, os.PathLike | str):
                piece = Path(chunk)
            else:
                piece = real_array(chunk, "a chunk")
                array_bytes += piece.nbytes
            shape = _open(piece).shape
            shapes.append(shape)
            if len(shape) != 2 or shape[1] != shapes[0][1]:
                raise ShapeError(
                    f"chunks must be matrices of one width, not {shapes[0]} and {shape}"
                )
            if not isinstance(piece, Path) and array_bytes > KEEP_BYTES:
                path = scratch / f"{uuid4().hex}.npy"
                np.save(path, piece)
                piece = path
            self._chunks.append(piece)
        self._starts = np.cumsum([0, *(rows for rows, _ in shapes)])
        self.count = int(self._starts[-1])
        self.width = shapes[0][1] if shapes else 0

    def read(self, start: int, stop: int, columns: slice = slice(None)) -> Array:
        """Rows `start` to `stop - 1`."""
        first, last = np.searchsorted(self._starts, [start, stop - 1], side="right") - 1
        pieces = []
        for number in range(first, last + 1):
            offset = self._starts[number]
            rows = slice(max(start - offset, 0), stop - offset)
            pieces.append(_open(self._chunks[number])[rows, columns])
        joined = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        return np.asarray(joined, dtype=np.float64)


def _open(chunk: Array | Path) -> Array:
    if not isinstance(chunk, Path):
        return chunk
    try:
        return np.load(chunk, mmap_mode="r")
    except (ValueError, EOFError) as error:
        raise DamagedFileError(
            f"{chunk} is damaged or not an .npy file; delete it and sample again"
        ) from error
