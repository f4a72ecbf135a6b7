"""Tables as Markdown and as booktabs LaTeX."""

import re
from typing import Any

import pandas as pd
from tabulate import tabulate

from workflow.planning.names import METHOD_LABELS
from workflow.tables.table import Table

_HEADINGS = {  # column: (Markdown, LaTeX)
    "D": ("D", "$D$"),
    "N": ("N", "$N$"),
    "h": ("h", "$h$"),
    "p": ("p", "$p$"),
    "lam": ("λ", r"$\lambda$"),
    "rho": ("\N{GREEK SMALL LETTER RHO}", r"$\rho$"),
    "delta_rom": ("δ_rom", r"$\delta_\mathrm{rom}$"),
    "err_trom": ("err_trom", r"$\mathrm{err}_\mathrm{trom}$"),
    "r2": ("r_2", "$r_2$"),
    "r_max": ("r_max", r"$r_\mathrm{max}$"),
}
_WORDS = {
    "initial": "initial residual",
    "error_std": "error (std)",
    "error_grid": "error (grid)",
    "residual_grid": "residual (grid)",
    "iter_grid": "iter (grid)",
    "error_unregularised": "no penalty",
    "error_refined": "refined",
    "error_median": "refined (median)",
    "time": "time (s)",
    "offline_time": "offline time (s)",
}
_FORMATS = {
    **dict.fromkeys(("D", "N", "p", "runs", "noise", "tol", "r2", "r_max", "points", "predicted"), "g"),
    **dict.fromkeys(("grid_a0", "grid_a1", "a0", "a1"), ".4f"),
    **dict.fromkeys(("iter", "iter_grid", "evals", "drop", "rate"), ".2f"),
    **dict.fromkeys(("failed", "at_noise"), ".0%"),
    "calls": ",.0f",
    "speedup": ",.1f",
}


def heading(column: str) -> str:
    return _HEADINGS[column][0] if column in _HEADINGS else _WORDS.get(column, column.replace("_", " "))


def cell(column: str, value: Any) -> str:
    if isinstance(value, str):
        return METHOD_LABELS.get(value, value)
    if pd.isna(value):
        return ""
    if column == "h":
        return f"1/{1 / value:g}"
    if column.endswith("time"):
        return f"{value:,.0f}" if value >= 100 else format(value, "#.3g" if value >= 0.1 else ".2e")
    return format(value, _FORMATS.get(column, ".3e"))


def layout(table: Table, frame: pd.DataFrame, scale: str) -> tuple[str, list[str]]:
    """The caption and the columns. A setting that all rows share goes into the caption."""
    shared = [column for column in table.settings.split() if frame[column].nunique(dropna=False) == 1]
    values = {column: frame[column].iloc[0] for column in shared}
    facts = [
        f"{column.replace('lam', 'lambda')} = {format(value, 'g') if column == 'lam' else cell(column, value)}"
        for column, value in values.items()
    ]
    caption = f"{table.title} {', '.join(facts)}." if facts else table.title
    if scale != "paper":
        caption += f" Scale: {scale}, at reduced sizes."
    return caption, [column for column in frame.columns if column not in shared]


def markdown_table(headings: list[str], rows: list[list[str]], align: str = "right") -> str:
    return tabulate(rows, headings, "pipe", disable_numparse=True, stralign=align)


def markdown(table: Table, frame: pd.DataFrame, scale: str) -> str:
    caption, columns = layout(table, frame, scale)
    return f"{caption}\n\n{markdown_table(list(map(heading, columns)), _cells(frame, columns))}\n"


def latex(table: Table, frame: pd.DataFrame, scale: str, label: str) -> str:
    caption, columns = layout(table, frame, scale)
    headings = [_HEADINGS[column][1] if column in _HEADINGS else heading(column) for column in columns]
    cells = pd.DataFrame([list(map(_latex_cell, row)) for row in _cells(frame, columns)], columns=headings)
    caption = re.sub(r"^Table \d+\. ", "", caption).replace("_", r"\_")
    text = cells.to_latex(index=False, column_format="r" * len(columns), caption=caption, label=f"tab:{label}")
    return text.replace(r"\begin{tabular}", "\\centering\\scriptsize\\setlength{\\tabcolsep}{3pt}\n\\begin{tabular}")


def _cells(frame: pd.DataFrame, columns: list[str]) -> list[list[str]]:
    return [[cell(column, row[column]) for column in columns] for row in frame.to_dict("records")]


def _latex_cell(text: str) -> str:
    if found := re.fullmatch(r"(-?[\d.]+)e([+-]\d+)", text):
        return rf"${found[1]}\mathrm{{e}}{{{int(found[2])}}}$"
    return text.replace("%", r"\%").replace("_", r"\_")
