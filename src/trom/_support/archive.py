"""Versioned .npz files of arrays and a JSON header."""

import json
import os
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from trom._support.arrays import Array
from trom._support.atomic import atomic_path
from trom._support.limits import require_memory
from trom.errors import DamagedFileError, FileFormatError, TromError

# What zipfile, numpy and json raise for bytes that they cannot read.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    TokenError,
    EOFError,
    KeyError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)


def write_archive(
    path: str | os.PathLike[str],
    kind: str,
    version: int,
    header: dict[str, Any],
    arrays: dict[str, Any],
) -> None:
    header = {"format": kind, "version": version, **header}
    text = json.dumps(header, default=lambda value: value.tolist())
    with atomic_path(path) as partial, partial.open("wb") as file:
        np.savez(file, header=np.frombuffer(text.encode(), np.uint8), **arrays)


def read_archive(
    path: str | os.PathLike[str], kind: str, version: int, names: Sequence[str] | None = None
) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header and the arrays `names`, by default all, of a file of this `version` or older."""
    with Path(path).open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                require_memory(
                    sum(member.file_size for member in archive.infolist()),
                    f"{path}",
                    "open it on a larger machine, or build it with fewer nodes or a looser tol",
                )
                header = json.loads(_member(archive, "header").tobytes())
                if header["format"] != kind:
                    raise FileFormatError(
                        f"{path} holds a {header['format']}, not a {kind}; give another file"
                    )
                if header["version"] > version:
                    raise FileFormatError(
                        f"{path} has format version {header['version']}, "
                        f"and this trom reads up to {version}; upgrade trom"
                    )
                stored = [name.removesuffix(".npy") for name in archive.namelist()]
                stored.remove("header")
                return header, {name: _member(archive, name) for name in names or stored}
        except TromError:
            raise
        except (*_DAMAGE, MemoryError) as error:
            raise DamagedFileError(
                f"{path} is damaged or not a {kind} ({error}); copy or build it again"
            ) from error


def _member(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(f"{name}.npy") as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        if member.read(1):  # the checksum is tested only at the end
            raise ValueError(f"{name} is longer than its header says")
        return array
