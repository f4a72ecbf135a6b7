"""The decisions of a default build, kept beside its samples.

A build resumes by running again and finding its samples in the store. But tuning a kernel
magnifies rounding errors, so on another processor or library it would soon ask for other points.
So what steers the build is written down the first time, and followed from then on.
"""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from trom._support.atomic import atomic_path

_VERSION = 1


class Journal:
    """The entries of the build with these `settings`, in a store's `folder`; None keeps nothing."""

    def __init__(self, folder: Path | None, settings: object) -> None:
        self._entries: list[dict[str, Any]] = []
        self._position = 0
        self._path = None
        if folder is not None:
            digest = hashlib.sha256(json.dumps(settings).encode()).hexdigest()[:24]
            self._path = folder / "builds" / f"{digest}.json"

    def follow(
        self, label: str, value: Any, is_plausible: Callable[[Any], bool] | None = None
    ) -> Any:
        """The next entry's value if it has this label. Otherwise `value`, which replaces the rest.

        A value is anything that JSON can hold.
        """
        if self._position == 0:
            self._entries = self._read()
        position = self._position
        self._position += 1
        if position < len(self._entries) and self._entries[position]["label"] == label:
            recorded = self._entries[position]["value"]
            if is_plausible is None or is_plausible(recorded):
                return recorded
        self._entries[position:] = [{"label": label, "value": value}]
        self._write()
        return value

    def _read(self) -> list[dict[str, Any]]:
        """A journal that is lost or unreadable costs some calls at worst, so it is begun anew."""
        if self._path:
            with suppress(OSError, ValueError, KeyError, TypeError):
                content = json.loads(self._path.read_text())
                if content["version"] == _VERSION:
                    return list(content["entries"])
        return []

    def _write(self) -> None:
        if self._path:
            # A store that holds all samples may be read-only.
            with suppress(OSError), atomic_path(self._path) as partial:
                partial.write_text(json.dumps({"version": _VERSION, "entries": self._entries}))
