"""Copy a run's results to the folder that is committed."""

import lzma
from collections.abc import Iterable
from pathlib import Path

from trom._support.atomic import atomic_path


def publish(files: Iterable[str], source: Path, target: Path) -> None:
    """Copy the `files` from the folder `source` to `target`, with the single runs compressed.

    What the run no longer makes is removed, so that everything there has one origin.
    """
    written = set()
    for file in map(Path, files):
        copy = target / file.relative_to(source)
        content = file.read_bytes()
        if copy.parent.name == "data":
            copy = copy.with_name(f"{copy.name}.xz")
            content = lzma.compress(content)
        with atomic_path(copy) as partial:
            partial.write_bytes(content)
        written.add(copy)
    for folder in {copy.parent for copy in written} - {target}:
        for stale in set(folder.iterdir()) - written:
            stale.unlink()
