"""What the commands' pictures share. Matplotlib is slow to load, so it is imported late."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from trom._support.atomic import atomic_path
from trom._support.printable import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STYLE = "tableau-colorblind10"


def save_figure(path: Path, figure: "Figure") -> None:
    _spell_out_controls(figure)
    with atomic_path(path) as unfinished:
        figure.savefig(unfinished, dpi=150)


def _spell_out_controls(figure: "Figure") -> None:
    """A control character in a user's label has no glyph, and makes an SVG file invalid."""
    from matplotlib.category import StrCategoryFormatter
    from matplotlib.text import Text
    from matplotlib.ticker import FuncFormatter

    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            formatter = axis.get_major_formatter()
            if isinstance(formatter, StrCategoryFormatter):  # it writes its labels anew each time
                axis.set_major_formatter(FuncFormatter(partial(_printable_label, formatter)))
    for text in figure.findobj(Text):
        text.set_text(printable(text.get_text()))


def _printable_label(formatter: Callable[[float], str], tick: float, position: int) -> str:
    return printable(formatter(tick))
