"""The names of the files that `--plot` writes."""

from collections import Counter
from pathlib import Path

from trom.errors import OptionError

_SUFFIXES = (".png", ".pdf", ".svg")


def check_picture(path: str | Path, advice: str = "") -> None:
    if Path(path).suffix.lower() not in _SUFFIXES:
        suffixes = ", ".join(_SUFFIXES)
        raise OptionError(f"--plot takes a file ending in {suffixes}, not {path}{advice}")


class PictureNames:
    """`chosen` is the value of --plot, or "" for DATA_`kind`.png beside each of the `files`."""

    def __init__(self, chosen: str, kind: str, files: list[Path]) -> None:
        self._names = {
            file: Path(chosen or file.with_name(f"{file.stem}_{kind}.png")) for file in files
        }
        self._uses = Counter(self._names[file] for file in files)

    def name(self, file: Path, data_sets: int, number: int) -> Path:
        """For one of a file's `data_sets`. A name that would serve several gets their `number`."""
        name = self._names[file]
        is_shared = data_sets > 1 or self._uses[name] > 1
        return name.with_stem(f"{name.stem}_{number}") if is_shared else name
