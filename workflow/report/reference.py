"""Copy a run's results to the folder that is committed."""

import lzma
from collections.abc import Iterable
from pathlib import Path

from trom._support.atomic import atomic_path


def publish(files: Iterable[str], source: Path, target: Path) -> None:
    """The single runs in data/ are compressed. What the run no longer makes is removed, so all has one origin."""
    written = set()
    for file in map(Path, files):
        copy, content = target / file.relative_to(source), file.read_bytes()
        if copy.parent.name == "data":
            copy, content = copy.with_name(f"{copy.name}.xz"), lzma.compress(content)
        with atomic_path(copy) as partial:
            partial.write_bytes(content)
        written.add(copy)
    for folder in {copy.parent for copy in written} - {target}:
        for stale in set(folder.iterdir()) - written:
            stale.unlink()
