"""What the commands' pictures share. It does not import matplotlib, which is slow to load."""

from pathlib import Path
from typing import TYPE_CHECKING

from trom._support.atomic import atomic_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STYLE = "tableau-colorblind10"


def save_figure(path: Path, figure: "Figure") -> None:
    with atomic_path(path) as partial:
        figure.savefig(partial, dpi=150)
