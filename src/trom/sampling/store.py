"""Samples of a model on disk: one file for each finished batch."""

import hashlib
import os
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from trom._support.archive import read_archive, write_archive
from trom._support.arrays import Array, Indices
from trom.errors import DamagedFileError

_KIND, _VERSION = "trom sample batch", 1


class SampleStore:
    """The folder `root/<digest of the model's identity>`. Several processes may add to it at once."""

    def __init__(self, root: str | os.PathLike[str], identity: str) -> None:
        self.folder = Path(root) / hashlib.sha256(identity.encode()).hexdigest()[:16]
        self.folder.mkdir(parents=True, exist_ok=True)
        self._places: dict[bytes, tuple[Path, int]] | None = None

    def add(self, points: Array, values: Array) -> None:
        name = hashlib.sha256(points.tobytes()).hexdigest()[:24]
        write_archive(self.folder / f"{name}.npz", _KIND, _VERSION, {}, {"points": points, "values": values})

    def find(self, points: Array) -> Iterator[tuple[Indices, Array]]:
        """(rows of `points`, their values) for those that earlier runs have stored."""
        if self._places is None:
            self._places = {
                point.tobytes(): (file, row)
                for file in sorted(self.folder.glob("[0-9a-f]*.npz"))
                for row, point in enumerate(_read(file, "points"))
            }
        wanted = defaultdict(list)
        for number, point in enumerate(points if self._places else ()):
            if place := self._places.get(point.tobytes()):
                wanted[place[0]].append((number, place[1]))
        for file, pairs in wanted.items():
            numbers, rows = np.array(pairs).T
            if len(values := _read(file, "values")):
                yield numbers, values[rows]


def _read(file: Path, name: str) -> Array:
    try:
        return read_archive(file, _KIND, _VERSION, [name])[1][name]
    except DamagedFileError:
        warnings.warn(f"{file} is damaged, so its samples are computed again", stacklevel=2)
        return np.empty((0, 0))
