from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from workflow.figures.style import COLOURS, GREY, PAGE, panels
from workflow.scorecard import rules
from workflow.tables.catalogue import TABLES

# Later ones are drawn on top.
_STYLES: dict[str, dict[str, Any]] = {
    rules.INCONCLUSIVE: {"color": "0.65", "marker": "o", "markerfacecolor": "none"},
    rules.CLOSE: {"color": COLOURS[5], "marker": "s", "markerfacecolor": "none"},
    rules.AGREES: {"color": COLOURS[0], "marker": "o"},
    rules.BETTER: {"color": COLOURS[2], "marker": "v"},
    rules.DIFFERS: {"color": COLOURS[1], "marker": "x", "markersize": 5},
}
_COLUMNS = [str(table.number) for table in TABLES.values() if table.number] + ["text"]
_REACH = 10  # a ratio beyond this factor is drawn at the edge


def draw(card: pd.DataFrame) -> Figure:
    figure, (left, right) = panels(PAGE, 2.7, 2, width_ratios=[1, 1.9])
    numbers = _judged_numbers(card)
    for verdict, style in _STYLES.items():
        rows = numbers[numbers.verdict == verdict]
        ratios = (rows.ours / rows.paper).clip(1 / _REACH, _REACH)
        left.plot(rows.paper, rows.ours, linestyle="", **style)
        right.plot(rows.place, ratios, linestyle="", label=verdict, clip_on=False, **style)

    left.set(xlabel="the paper's value", ylabel="ours", box_aspect=1)
    left.set(xscale="log", yscale="log", xlim=(1e-4, 3e5), ylim=(1e-4, 3e5))
    left.axline((1, 1), (10, 10), color=GREY, linewidth=0.5, zorder=0)
    right.set(xlabel="table", ylabel="ours / the paper's", yscale="log")
    right.set(xlim=(-0.6, len(_COLUMNS) - 0.4), ylim=(1 / _REACH, _REACH))
    right.set_xticks(range(len(_COLUMNS)), _COLUMNS)
    right.set_yticks([0.1, 0.2, 0.5, 1, 2, 5, 10], ["≤ 0.1", "0.2", "0.5", "1", "2", "5", "≥ 10"])
    right.yaxis.set_minor_locator(NullLocator())
    right.axhline(1, color=GREY, linewidth=0.5, zorder=0)
    figure.legend(loc="outside upper center", ncols=len(_STYLES))
    return figure


def _judged_numbers(card: pd.DataFrame) -> pd.DataFrame:
    """Each with its `place` on the axis of tables. Claims in words and zeros have no ratio."""
    rows = card[card.verdict.isin(rules.JUDGED) & (card.source != "claims")]
    sizes = rows[["paper", "ours"]].astype(str).map(rules.size).astype(float)
    columns = [_COLUMNS.index(str(TABLES[name].number or "text")) for name in rows.source]
    numbers = sizes.assign(verdict=rows.verdict, column=np.array(columns, float))
    by_column = numbers.groupby("column").column
    share = (by_column.cumcount() + 0.5) / by_column.transform("size")
    numbers["place"] = numbers.column + 0.8 * (share - 0.5)
    return numbers[numbers.paper > 0]
