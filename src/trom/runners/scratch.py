"""The temporary folder through which a parent sees what its worker is doing."""

import mmap
import os
import shutil
import tempfile
import time
from pathlib import Path
from typing import NamedTuple, Self

from trom.runners.calls import TAIL_BYTES, last_lines

_ROW = 0
_START = 1
# Windows keeps a killed process's files locked for a moment.
_REMOVAL_ATTEMPTS = 20
_REMOVAL_PAUSE = 0.05


class Call(NamedTuple):
    row: int
    start: float  # by time.monotonic, which all processes share


class Scratch:
    """`log` takes what the model prints. A mapped file holds the current call, past any crash."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.log = folder / "printed"
        with (folder / "progress").open("r+b") as file:
            self._mapping = mmap.mmap(file.fileno(), 0)
        self._shared = memoryview(self._mapping).cast("d")
        self._call: memoryview[float] | list[float] = self._shared

    @classmethod
    def create(cls) -> Self:
        folder = Path(tempfile.mkdtemp(prefix="trom-"))
        try:
            (folder / "progress").write_bytes(bytes(16))  # two doubles
            return cls(folder)
        except BaseException:
            shutil.rmtree(folder)
            raise

    def begin_call(self, row: int, start: float) -> None:
        self._call[_START] = start
        self._call[_ROW] = row

    def end_call(self) -> None:
        self._call[_START] = 0.0

    def current_call(self) -> Call | None:
        call = Call(int(self._call[_ROW]), self._call[_START])
        return call if call.start else None

    def last_lines(self) -> str:
        with self.log.open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(0, size - TAIL_BYTES))
            return last_lines(file.read())

    def remove(self) -> None:
        self._call = [0.0, 0.0]  # another thread may still announce calls
        self._shared.release()
        self._mapping.close()  # Windows cannot delete a mapped file
        for _ in range(_REMOVAL_ATTEMPTS):
            shutil.rmtree(self.folder, ignore_errors=True)
            if not self.folder.exists():
                return
            time.sleep(_REMOVAL_PAUSE)
