"""The points of each round, kept in the store beside the model's values.

A run that resumes computes its rounds again. Rounding differs between machines, and the store has
grown since the first round, so it might choose other points. It takes these in their place.
"""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from trom._support.archive import read_archive, write_archive
from trom._support.arrays import Array
from trom.errors import DamagedFileError

_KIND = "trom calibration round"
_VERSION = 1


class Journal:
    """Of the run that the `identity` describes. Without a store's `folder` it keeps nothing."""

    def __init__(self, folder: Path | None, identity: Iterable[bytes]) -> None:
        digest = hashlib.sha256()
        for part in identity:
            digest.update(hashlib.sha256(part).digest())
        self._folder = folder and folder / "calibrations" / digest.hexdigest()[:24]
        self._is_followed = True

    def recall(self, number: int, plan: str) -> Array | None:
        """The points of this round, if it and all before it were once planned in the same way."""
        if self._folder is None or not self._is_followed:
            return None
        try:
            header, arrays = read_archive(self._folder / f"{number}.npz", _KIND, _VERSION)
        except (FileNotFoundError, DamagedFileError):
            header = {}
        self._is_followed = header.get("plan") == plan
        return arrays["points"] if self._is_followed else None

    def record(self, number: int, plan: str, points: Array) -> None:
        if self._folder is not None:
            self._folder.mkdir(parents=True, exist_ok=True)
            # What followed an earlier plan of this round does not follow this one.
            (self._folder / f"{number + 1}.npz").unlink(missing_ok=True)
            file = self._folder / f"{number}.npz"
            write_archive(file, _KIND, _VERSION, {"plan": plan}, {"points": points})
