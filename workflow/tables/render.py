"""A laid-out table as Markdown and as LaTeX, which needs the package booktabs."""

import re
from itertools import accumulate

from tabulate import tabulate

from workflow.tables.layout import Cell, Layout
from workflow.tables.symbols import as_markdown


def markdown_table(headings: list[str], rows: list[list[str]], align: str = "right") -> str:
    return tabulate(rows, headings, "pipe", disable_numparse=True, stralign=align)


def markdown(layout: Layout) -> str:
    def marked(cell: Cell, papers: bool) -> str:
        mark = "**" if cell.differs else "*" * papers
        return f"{mark}{as_markdown(cell.text)}{mark}" if cell.text else ""

    headings = [
        as_markdown(f"{block}<br>{text}" if block else text) for block, texts in layout.headings for text in texts
    ]
    parts = [f"### {layout.title}", as_markdown(layout.note)]
    for heading, lines in layout.sections:  # a Markdown cell cannot span columns, so each band is a table
        parts += [f"**{as_markdown(heading)}**"] * bool(heading)
        parts.append(markdown_table(headings, [[marked(cell, line.papers) for cell in line.cells] for line in lines]))
    return "\n\n".join(parts) + "\n"


def latex(layout: Layout, label: str) -> str:
    def marked(cell: Cell, papers: bool) -> str:
        text = _escaped(cell.text)
        if not re.search(r"[a-df-z]", cell.text):  # a number, whose exponent needs more than a hyphen
            text = text.replace("e-", "e--")
        return rf"\textbf{{{text}}}" if cell.differs else rf"\textit{{{text}}}" if papers and text else text

    stops = list(accumulate(len(texts) for _, texts in layout.headings))
    spans = [(block, len(texts), stop) for (block, texts), stop in zip(layout.headings, stops, strict=True) if texts]
    body = [r"\toprule"]
    if any(block for block, _, _ in spans):
        body.append(_row([rf"\multicolumn{{{count}}}{{c}}{{{block}}}" for block, count, _ in spans]))
        body.append("".join(rf"\cmidrule(lr){{{stop - count + 1}-{stop}}}" for block, count, stop in spans if block))
    body.append(_row([_stacked(text) for _, texts in layout.headings for text in texts]))
    for heading, lines in layout.sections:
        body.append(r"\midrule")
        body += [_row([rf"\multicolumn{{{stops[-1]}}}{{l}}{{\textbf{{{heading}}}}}"])] * bool(heading)
        body += [_row([marked(cell, line.papers) for cell in line.cells]) for line in lines]
    caption = _escaped(re.sub(r"^Table \d+\. ", "", f"{layout.title}. {layout.note}"))
    return "\n".join([
        r"\begin{table}", rf"\caption{{{caption}}}", rf"\label{{tab:{label}}}",
        r"\centering\scriptsize\setlength{\tabcolsep}{2.5pt}", rf"\begin{{tabular}}{{@{{}}{'r' * stops[-1]}@{{}}}}",
        *body, r"\bottomrule", r"\end{tabular}", r"\end{table}", "",
    ])  # fmt: skip


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _stacked(heading: str) -> str:
    """A long heading on two lines, so that the table fits a page."""
    words = heading.split()
    if len(heading) < 9 or "$" in heading or len(words) < 2:
        return heading
    return rf"\shortstack[r]{{{' '.join(words[: len(words) // 2])}\\{' '.join(words[len(words) // 2 :])}}}"


def _escaped(text: str) -> str:
    """Outside of math."""
    parts = text.split("$")
    parts[::2] = [re.sub(r"([%_&#])", r"\\\1", part) for part in parts[::2]]
    return "$".join(parts)
