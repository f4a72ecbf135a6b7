"""Temporary folders for single calls, and digests of the files that a model reads."""

import hashlib
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from trom.errors import ModelError
from trom.runners.processes import SCRATCH


@contextmanager
def call_folder(home: Path, files: Iterable[Path] = ()) -> Iterator[Path]:
    """A new folder with `files`, placed as in `home`. One from elsewhere goes by its name alone.

    They are copies, not links, as solvers rewrite their input files.
    """
    parent = os.environ.get(SCRATCH)
    with TemporaryDirectory(prefix="trom-", dir=parent, ignore_cleanup_errors=True) as name:
        for file in files:
            source = Path(os.path.normpath(home / file))
            place = source.relative_to(home) if source.is_relative_to(home) else source.name
            _copy(source, Path(name, place))
        yield Path(name)


def content_digest(path: Path) -> str:
    """Of a file, or of the names and contents in a folder."""
    if not path.is_dir():
        with path.open("rb") as contents:
            return hashlib.file_digest(contents, "sha256").hexdigest()
    listing = [
        (file.relative_to(path).as_posix(), content_digest(file))
        for file in sorted(path.rglob("*"))
        if file.is_file() and "__pycache__" not in file.parts
    ]
    return hashlib.sha256(repr(listing).encode()).hexdigest()


def _copy(source: Path, target: Path) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if source.is_dir():
            shutil.copytree(source, target, dirs_exist_ok=True)
        else:
            shutil.copy(source, target)
    except OSError as error:
        raise ModelError(f"{source} cannot be copied to the call's folder: {error}") from error
