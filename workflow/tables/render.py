"""A laid-out table as Markdown and as LaTeX, which needs the package booktabs."""

import re
from collections.abc import Iterable

from tabulate import tabulate

from workflow.tables.layout import Cell, ColumnGroup, Layout, Line
from workflow.tables.symbols import as_markdown

_LONGEST_HEADING = 8  # characters on one line, so that the widest table fits a page


def markdown_table(headings: list[str], rows: list[list[str]], align: str = "right") -> str:
    return tabulate(rows, headings, "pipe", disable_numparse=True, stralign=align)


def markdown(layout: Layout) -> str:
    """A cell cannot span columns in Markdown, so each section is a table of its own."""
    headings = []
    for group in layout.groups:
        above = f"{group.heading}<br>" if group.heading else ""
        headings += [as_markdown(above + column) for column in group.columns]
    paragraphs = [f"### {layout.title}", as_markdown(layout.note)]
    for section in layout.sections:
        if section.heading:
            paragraphs.append(f"**{as_markdown(section.heading)}**")
        rows = [[_markdown_cell(cell, line) for cell in line.cells] for line in section.lines]
        paragraphs.append(markdown_table(headings, rows))
    return "\n\n".join(paragraphs) + "\n"


def _markdown_cell(cell: Cell, line: Line) -> str:
    text = as_markdown(cell.text)
    if text and cell.differs:
        return f"**{text}**"
    if text and line.from_paper:
        return f"*{text}*"
    return text


def latex(layout: Layout, label: str) -> str:
    headings = [_stacked(column) for group in layout.groups for column in group.columns]
    width = len(headings)
    title = re.sub(r"^Table \d+\. ", "", layout.title)  # LaTeX numbers the tables itself
    lines = [
        r"\begin{table}",
        _command("caption", _escaped(f"{title}. {layout.note} {layout.legend}".strip())),
        _command("label", f"tab:{label}"),
        r"\centering\scriptsize\setlength{\tabcolsep}{2.5pt}",
        _command("begin", "tabular", "@{}" + "r" * width + "@{}"),
        r"\toprule",
    ]
    if any(group.heading for group in layout.groups):
        lines += _group_headings([group for group in layout.groups if group.columns])
    lines.append(_row(headings))
    for section in layout.sections:
        lines.append(r"\midrule")
        if section.heading:
            bold = _command("textbf", section.heading)
            lines.append(_row([_command("multicolumn", width, "l", bold)]))
        for line in section.lines:
            lines.append(_row(_latex_cell(cell, line) for cell in line.cells))
    lines += [r"\bottomrule", r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"


def _group_headings(groups: list[ColumnGroup]) -> list[str]:
    """The row of headings that span several columns, and the rules under them."""
    cells = []
    underlines = ""
    first = 1
    for group in groups:
        last = first + len(group.columns) - 1
        cells.append(_command("multicolumn", len(group.columns), "c", group.heading))
        if group.heading:
            underlines += _command("cmidrule(lr)", f"{first}-{last}")
        first = last + 1
    return [_row(cells), underlines]


def _latex_cell(cell: Cell, line: Line) -> str:
    text = _escaped(cell.text)
    is_number = not re.search(r"[a-df-z]", cell.text)
    if is_number:
        text = text.replace("e-", "e--")  # a hyphen is too short for the exponent's sign
    if cell.differs:
        return _command("textbf", text)
    if text and line.from_paper:
        return _command("textit", text)
    return text


def _command(name: str, *arguments: object) -> str:
    return "\\" + name + "".join(f"{{{argument}}}" for argument in arguments)


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _stacked(heading: str) -> str:
    """A long heading on two lines."""
    words = heading.split()
    if len(heading) <= _LONGEST_HEADING or "$" in heading or len(words) < 2:
        return heading
    middle = len(words) // 2
    upper = " ".join(words[:middle])
    lower = " ".join(words[middle:])
    return _command("shortstack[r]", rf"{upper}\\{lower}")


def _escaped(text: str) -> str:
    """Escape LaTeX's special characters outside of math, which is every second part."""
    parts = text.split("$")
    parts[::2] = [re.sub(r"([%_&#])", r"\\\1", part) for part in parts[::2]]
    return "$".join(parts)
