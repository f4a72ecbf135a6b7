"""Samples of a model on disk: a folder for each model, and a file for each finished task."""

import hashlib
import itertools
import json
import math
import os
import shutil
import warnings
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from trom import __version__
from trom._support.archive import read_archive, write_archive
from trom._support.arrays import Array, Indices
from trom._support.atomic import atomic_path
from trom.core.box import Box
from trom.core.output_form import OutputForm
from trom.errors import DamagedFileError
from trom.runners.execution import Variant
from trom.runners.identity import OF_THIS_RELEASE, model_identity
from trom.runners.nearby import NearbyPoints
from trom.runners.repeats import output_scales

StorePath = str | os.PathLike[str]

_BATCH_FORMAT = "trom sample batch"
_FAILURE_FORMAT = "trom failed call"
_FORMAT_VERSION = 1
_BATCH_FILES = "[0-9a-f]*.npz"
_FORM_FILE = "outputs.json"
# Holds the release that last opened the folder by name. 0.2.0 left it empty, and 0.1.0 left none.
_CLAIM_FILE = ".claimed"
_NAME_LENGTH = 16
_SAME = 1e-6  # of an output's range; a solver's jitter is mostly below, and an edit above
_SOME = 1024  # samples; enough to measure the outputs' ranges, and quick to read


class Samples(NamedTuple):
    points: Array
    values: Array


class _Place(NamedTuple):
    file: Path
    row: int


def open_store(
    root: "StorePath | SampleStore | None", model: Any, model_id: str | None = None
) -> "SampleStore | None":
    """The samples of `model` under `root`, which may be the original model's open store."""
    if root is None:
        return None
    variant = ""
    while isinstance(model, Variant):
        variant += model.variant
        model = model.original
    if isinstance(root, SampleStore):
        store = root
    elif model_id:
        store = SampleStore(root, model_id, inherits=False)
    else:
        store = SampleStore(root, model_identity(model), identify=lambda: model_identity(model))
    return store.for_variant(variant) if variant else store


def folder_for(root: StorePath, identity: str) -> Path:
    """`root/<digest of the identity>`, or the folder to which a file of that name points."""
    path = Path(root) / _digest(identity.encode(errors="backslashreplace"))[:_NAME_LENGTH]
    return path.with_name(path.read_text()) if path.is_file() else path


class SampleStore:
    """One model's folder. Several processes may add to it at once.

    inherits: whether a folder of another name may be this model's. Not so if the user named it.
    identify: gives the model's identity as it is now. Running may change it, as by filling a cache.
    """

    def __init__(
        self,
        root: StorePath,
        identity: str,
        *,
        inherits: bool = True,
        identify: Callable[[], str] | None = None,
    ) -> None:
        self.folder = folder_for(root, identity)
        self.checked = False  # by running the model; the runners that share this do so once
        self._variants: dict[str, SampleStore] = {}
        self._original: SampleStore | None = None
        self._added: dict[Path, Array] = {}
        self._identify = identify
        self._inherits = inherits
        self._name_depends_on_release = OF_THIS_RELEASE in identity
        self._places: dict[bytes, _Place] | None = None
        self._nearby: NearbyPoints | None = None
        self._claim()

    def for_variant(self, variant: str) -> "SampleStore":
        """The store of the same model at other rows."""
        if variant not in self._variants:
            identity = f"{self.folder.name} {variant}"
            store = SampleStore(self.folder.parent, identity, inherits=False)
            store._original = self
            self._variants[variant] = store
        return self._variants[variant]

    def add(self, points: Array, values: Array) -> Path:
        file = self.folder / f"{_digest(points.tobytes())}.npz"
        arrays = {"points": points, "values": values}
        write_archive(file, _BATCH_FORMAT, _FORMAT_VERSION, {}, arrays)
        self._added[file] = points
        return file

    def find(self, points: Array) -> Iterator[tuple[Indices, Array]]:
        """(rows of `points`, their values) for those that earlier runs have stored."""
        places = self._index()
        if not places:
            return
        asked_rows = defaultdict(list)
        stored_rows = defaultdict(list)
        for row, point in enumerate(points):
            place = places.get(point.tobytes())
            if place:
                asked_rows[place.file].append(row)
                stored_rows[place.file].append(place.row)
        for file, rows in asked_rows.items():
            values = _read(file, "values")
            if len(values):
                yield np.array(rows), values[stored_rows[file]]

    def as_stored(self, points: Array, failed: Collection[bytes], box: Box) -> Array:
        """With each point replaced by a stored or `failed` one that differs only in its last bits.

        Processors round sin and exp differently, so another machine asks for such points.
        """
        places = self._index()
        if not places and not failed:
            return points
        keys = [point.tobytes() for point in points]
        missing = [row for row, key in enumerate(keys) if key not in places and key not in failed]
        if not missing:
            return points
        if self._nearby is None:
            self._nearby = NearbyPoints([*places, *failed], box)
        spelt = points.copy()
        spelt[missing] = self._nearby.snapped(points[missing])
        return spelt

    def points(self, lower: Array, upper: Array) -> Array:
        """All points between the bounds that earlier runs have stored. No values are read."""
        stored = [np.frombuffer(key) for key in self._index()]
        inside = [point for point in stored if _is_inside(point, lower, upper)]
        return np.reshape(inside, (-1, len(lower)))

    def some(self, lower: Array, upper: Array) -> Samples:
        return some_samples(self.folder, lower, upper)

    def keep_form(self, form: OutputForm) -> None:
        kept = self.form()
        if kept and math.prod(kept.shape) > math.prod(form.shape):
            return  # this is the form of a call that stopped early
        with atomic_path(self.folder / _FORM_FILE) as partial:
            partial.write_text(json.dumps({"version": _FORMAT_VERSION, **form._asdict()}))

    def form(self) -> OutputForm | None:
        """How the model lays out its results, for a build that computes none of them itself."""
        try:
            kept = json.loads((self.folder / _FORM_FILE).read_text())
            return OutputForm(
                tuple(kept["shape"]), tuple(kept["columns"]), kept["index"], tuple(kept["at"])
            )
        except (FileNotFoundError, ValueError, KeyError):
            return None

    def add_failure(self, point: Array, cause: str) -> Path:
        file = self.folder / "failures" / f"{_digest(point.tobytes())}.npz"
        write_archive(file, _FAILURE_FORMAT, _FORMAT_VERSION, {"cause": cause}, {"point": point})
        return file

    def failures(self) -> dict[bytes, str]:
        """The cause for the bytes of each point at which a run went on after a failure."""
        causes = {}
        for file in sorted((self.folder / "failures").glob(_BATCH_FILES)):
            try:
                header, arrays = read_archive(file, _FAILURE_FORMAT, _FORMAT_VERSION)
                causes[arrays["point"].tobytes()] = header["cause"]
            except DamagedFileError:
                file.unlink()
        return causes

    def one_failure(self, lower: Array, upper: Array) -> Array | None:
        """A point between the bounds at which the model failed, if there is any."""
        points = (np.frombuffer(key) for key in self.failures())
        return next((point for point in points if _is_inside(point, lower, upper)), None)

    def forget_failures(self) -> None:
        shutil.rmtree(self.folder / "failures", ignore_errors=True)

    def neighbours(self) -> list[Path]:
        """While this folder has no samples: the others that have, the newest first."""
        if not self._inherits or _has_samples(self.folder):
            return []
        folders = self.folder.parent.glob("[0-9a-f]" * _NAME_LENGTH)
        filled = [folder for folder in folders if _has_samples(folder)]
        return sorted(filled, key=lambda folder: folder.stat().st_mtime_ns, reverse=True)

    def predecessors(self) -> list[Path]:
        """The neighbours that an earlier release may have named for this model."""
        return [folder for folder in self.neighbours() if self._may_precede(folder)]

    def take_over(self, predecessor: Path) -> None:
        shutil.rmtree(self.folder)
        predecessor.rename(self.folder)
        self._claim()

    def set_aside(self) -> Path:
        """Start afresh, and return the folder in which the samples are kept."""
        names = (self.folder.with_suffix(f".aside-{number}") for number in itertools.count(1))
        target = next(name for name in names if not name.exists())
        (self.folder / _CLAIM_FILE).unlink(missing_ok=True)
        self.folder.rename(target)
        self._claim()
        return target

    def end_run(self) -> None:
        """Let later runs find what this one has added."""
        for file, points in self._added.items():
            if self._places is not None and file.exists():
                for row, point in enumerate(points):
                    self._places[point.tobytes()] = _Place(file, row)
        self._added.clear()
        (self._original or self)._remember_identity()

    def _remember_identity(self) -> None:
        """Let the model find this folder in the state that running it has left it in."""
        if self._identify is None:
            return
        alias = folder_for(self.folder.parent, self._identify())
        if not alias.exists():
            with atomic_path(alias) as partial:
                partial.write_text(self.folder.name)

    def _index(self) -> dict[bytes, _Place]:
        if self._places is None:
            self._places = {
                point.tobytes(): _Place(file, row)
                for file in sorted(self.folder.glob(_BATCH_FILES))
                for row, point in enumerate(_read(file, "points"))
            }
        return self._places

    def _claim(self) -> None:
        self._places = None
        self._nearby = None
        self.folder.mkdir(parents=True, exist_ok=True)
        if _release_of(self.folder) != __version__:
            with suppress(PermissionError):  # a store that may only be read still serves
                (self.folder / _CLAIM_FILE).write_text(__version__)

    def _may_precede(self, folder: Path) -> bool:
        release = _release_of(folder)
        if release is None:  # 0.1.0 named every model differently
            return True
        return self._name_depends_on_release and release != __version__


def some_samples(folder: Path, lower: Array, upper: Array) -> Samples:
    """Distinct samples between the bounds: about a thousand of the newest, and of the oldest."""
    oldest_first = sorted(folder.glob(_BATCH_FILES), key=lambda file: file.stat().st_mtime_ns)
    batches: dict[Path, Samples] = {}
    for files in (oldest_first[::-1], oldest_first):
        count = 0
        for file in files:
            if file not in batches:
                batches[file] = _samples_between(file, lower, upper)
            count += len(batches[file].points)
            if count >= _SOME:
                break

    filled = [batch for batch in batches.values() if len(batch.points)]
    if not filled:
        return Samples(np.empty((0, len(lower))), np.empty((0, 0)))
    length = max(batch.values.shape[1] for batch in filled)  # the other calls stopped early
    alike = [batch for batch in filled if batch.values.shape[1] == length]
    points = np.vstack([batch.points for batch in alike])
    values = np.vstack([batch.values for batch in alike])
    _, first_rows = np.unique(points, axis=0, return_index=True)
    first_rows.sort()
    return Samples(points[first_rows], values[first_rows])


def has_same_samples(folder: Path, samples: Samples, lower: Array, upper: Array) -> bool:
    """Whether `folder` has some of these points, and the same values at all of those."""
    stored = some_samples(folder, lower, upper)
    stored_rows = {point.tobytes(): row for row, point in enumerate(stored.points)}
    rows = [row for row, point in enumerate(samples.points) if point.tobytes() in stored_rows]
    if len(rows) < 2 or stored.values.shape[1] != samples.values.shape[1]:
        return False
    theirs = stored.values[[stored_rows[samples.points[row].tobytes()] for row in rows]]
    differences = np.abs(theirs - samples.values[rows]) / output_scales(stored.values)
    return bool(differences.max() <= _SAME)


def _samples_between(file: Path, lower: Array, upper: Array) -> Samples:
    nothing = Samples(np.empty((0, 0)), np.empty((0, 0)))
    points = _read(file, "points")
    if points.shape[1] != len(lower):
        return nothing
    inside = ((lower <= points) & (points <= upper)).all(axis=1)
    rows = np.flatnonzero(inside)[:_SOME]
    if not len(rows):
        return nothing
    values = _read(file, "values")
    return Samples(points[rows], values[rows]) if len(values) else nothing


def _is_inside(point: Array, lower: Array, upper: Array) -> bool:
    return point.shape == lower.shape and bool(((lower <= point) & (point <= upper)).all())


def _has_samples(folder: Path) -> bool:
    return folder.is_dir() and any(folder.glob(_BATCH_FILES))


def _release_of(folder: Path) -> str | None:
    try:
        return (folder / _CLAIM_FILE).read_text()
    except FileNotFoundError:
        return None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


def _read(file: Path, name: str) -> Array:
    try:
        _, arrays = read_archive(file, _BATCH_FORMAT, _FORMAT_VERSION, [name])
        return arrays[name]
    except DamagedFileError:
        warnings.warn(f"{file} is damaged, so its samples are computed again", stacklevel=2)
        return np.empty((0, 0))
