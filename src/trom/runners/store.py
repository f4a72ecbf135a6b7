"""Samples of a model on disk: one file for each finished batch."""

import hashlib
import itertools
import json
import os
import shutil
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from trom._support.archive import read_archive, write_archive
from trom._support.arrays import Array, Indices
from trom._support.atomic import atomic_path
from trom.errors import DamagedFileError
from trom.runners.identity import model_identity
from trom.runners.outputs import OutputForm

_BATCH, _FAILURE, _VERSION = "trom sample batch", "trom failed call", 1
_BATCH_FILES, _FORM = "[0-9a-f]*.npz", "outputs.json"
_CLAIMED = ".claimed"  # marks a folder whose name is known to be its model's; release 0.1.0 left none


def open_store(root: str | os.PathLike[str], model: Any, model_id: str | None = None) -> "SampleStore":
    """The samples of `model` under `root`."""
    if model_id:
        return SampleStore(root, model_id, inherits=False)
    return SampleStore(root, model_identity(model), identify=lambda: model_identity(model))


def folder_for(root: str | os.PathLike[str], identity: str) -> Path:
    """`root/<digest of the identity>`, or the folder to which a file of that name points."""
    path = Path(root) / _digest(identity.encode(errors="backslashreplace"))[:16]
    return path.with_name(path.read_text()) if path.is_file() else path


class SampleStore:
    """One model's folder. Several processes may add to it at once.

    `identify` gives the model's identity as it is now, which running it may change, as by filling a cache.
    """

    def __init__(
        self,
        root: str | os.PathLike[str],
        identity: str,
        *,
        inherits: bool = True,
        identify: Callable[[], str] | None = None,
    ) -> None:
        self.folder, self._identify = folder_for(root, identity), identify
        self._may_inherit = inherits and not self.folder.exists()
        self._places: dict[bytes, tuple[Path, int]] | None = None
        self._claim()

    def add(self, points: Array, values: Array) -> Path:
        file = self.folder / f"{_digest(points.tobytes())}.npz"
        write_archive(file, _BATCH, _VERSION, {}, {"points": points, "values": values})
        return file

    def find(self, points: Array) -> Iterator[tuple[Indices, Array]]:
        """(rows of `points`, their values) for those that earlier runs have stored."""
        if self._places is None:
            self._places = {
                point.tobytes(): (file, row)
                for file in sorted(self.folder.glob(_BATCH_FILES))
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

    def some(self, lower: Array, upper: Array, count: int = 1024) -> tuple[Array, Array]:
        """Points between the bounds and their values: about `count` of the oldest, and as many of the newest."""
        files = sorted(self.folder.glob(_BATCH_FILES), key=lambda file: file.stat().st_mtime_ns)
        batches: dict[Path, tuple[Array, Array]] = {}
        for order in (files[::-1], files):
            found = 0
            for file in order:
                if file not in batches:
                    batches[file] = _between(file, lower, upper, count)
                if (found := found + len(batches[file][0])) >= count:
                    break
        usable = [batch for batch in batches.values() if len(batch[0])]
        if not usable:
            return np.empty((0, len(lower))), np.empty((0, 0))
        points, values = zip(*(batch for batch in usable if batch[1].shape[1] == usable[0][1].shape[1]), strict=True)
        distinct = np.sort(np.unique(np.vstack(points), axis=0, return_index=True)[1])
        return np.vstack(points)[distinct], np.vstack(values)[distinct]

    def keep_form(self, form: OutputForm) -> None:
        with atomic_path(self.folder / _FORM) as partial:
            partial.write_text(json.dumps({"version": _VERSION, **form._asdict()}))

    def form(self) -> OutputForm | None:
        """How the model lays out its results, for a build that runs none of them itself."""
        try:
            kept = json.loads((self.folder / _FORM).read_text())
            return OutputForm(tuple(kept["shape"]), tuple(kept["columns"]), kept["index"], tuple(kept["at"]))
        except (FileNotFoundError, ValueError, KeyError):
            return None

    def add_failure(self, point: Array, cause: str) -> Path:
        file = self.folder / "failures" / f"{_digest(point.tobytes())}.npz"
        write_archive(file, _FAILURE, _VERSION, {"cause": cause}, {"point": point})
        return file

    def failures(self) -> dict[bytes, str]:
        """The cause for the bytes of each point at which a build went on after a failure."""
        causes = {}
        for file in sorted((self.folder / "failures").glob(_BATCH_FILES)):
            try:
                header, arrays = read_archive(file, _FAILURE, _VERSION)
                causes[arrays["point"].tobytes()] = header["cause"]
            except DamagedFileError:
                file.unlink()
        return causes

    def forget_failures(self) -> None:
        shutil.rmtree(self.folder / "failures", ignore_errors=True)

    def inherit(self) -> Path | None:
        """If this folder is new, take over the latest one of release 0.1.0, and return its old path.

        That release's digests cover more of trom's own code and of Python's than can stay the same.
        The caller must check the samples, and `move_to` that path if they are another model's.
        """
        may, self._may_inherit = self._may_inherit, False
        unclaimed = [path for path in self.folder.parent.glob("[0-9a-f]" * 16) if may and _is_unclaimed(path)]
        if not unclaimed or any(self.folder.glob(_BATCH_FILES)):
            return None
        old = max(unclaimed, key=lambda path: path.stat().st_mtime_ns)
        (self.folder / _CLAIMED).unlink()
        self._places = None
        old.replace(self.folder)
        self._claim()
        return old

    def move_to(self, target: Path) -> None:
        """Start afresh, and keep the samples in `target`."""
        (self.folder / _CLAIMED).unlink(missing_ok=True)
        self.folder.rename(target)
        self._places = None
        self._claim()

    def set_aside(self) -> Path:
        names = (self.folder.with_suffix(f".aside-{number}") for number in itertools.count(1))
        self.move_to(target := next(name for name in names if not name.exists()))
        return target

    def remember_identity(self) -> None:
        """Let the model find this folder in the state that running it has left it in."""
        if self._identify and not (alias := folder_for(self.folder.parent, self._identify())).exists():
            with atomic_path(alias) as partial:
                partial.write_text(self.folder.name)

    def _claim(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        if not (self.folder / _CLAIMED).exists():
            (self.folder / _CLAIMED).touch()


def _is_unclaimed(path: Path) -> bool:
    return path.is_dir() and not (path / _CLAIMED).exists()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


def _between(file: Path, lower: Array, upper: Array, count: int) -> tuple[Array, Array]:
    points = _read(file, "points")
    if points.shape[1] == len(lower):
        rows = np.flatnonzero(((lower <= points) & (points <= upper)).all(axis=1))[:count]
        if len(rows) and len(values := _read(file, "values")):
            return points[rows], values[rows]
    return np.empty((0, 0)), np.empty((0, 0))


def _read(file: Path, name: str) -> Array:
    try:
        return read_archive(file, _BATCH, _VERSION, [name])[1][name]
    except DamagedFileError:
        warnings.warn(f"{file} is damaged, so its samples are computed again", stacklevel=2)
        return np.empty((0, 0))
