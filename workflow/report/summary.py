"""A run's pages: the findings and figures, the tables, and the numbers that differ."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from markdown_it import MarkdownIt

from workflow.planning.catalogue import FIGURES, OVERVIEW
from workflow.report import findings
from workflow.report.origin import job_records, origin
from workflow.scorecard import rules
from workflow.tables.catalogue import TABLES
from workflow.tables.layout import BOLD, TIMES
from workflow.tables.render import markdown_table

_DIFFERENCES = "../../docs/differences.md"
_PAPER = (
    "*Tensor-Based Reduced-Order Modeling for Optimization-Based Inverse Problems* "
    "by S. Islam, A. Mang and M. Olshanskii"
)
_STYLE = """
body { font: 15px/1.45 sans-serif; max-width: 70em; margin: 2em auto; padding: 0 1em }
body { color: #111; background: #fff }
table { border-collapse: collapse; font-size: 13px; margin: 1em 0 }
table { display: block; overflow-x: auto }
th, td { padding: 2px 8px; border-bottom: 1px solid #ddd }
td[style*=right] { white-space: nowrap } td em { color: #666 }
"""


def front_page(folder: Path, card: pd.DataFrame, scale: str, own_record: dict[str, Any]) -> str:
    return _joined(
        *_opening(card, scale),
        *_by_table(card),
        *_claims(card),
        *_figures(),
        "## Provenance",
        "The run had [this config](config.yaml), and [data](data) has the single fits behind it.",
        *origin(job_records(folder / "logs"), own_record),
    )


def tables_page(folder: Path) -> str:
    return _joined(
        "## The tables, ours above the paper's",
        f"{BOLD} {TIMES} FOM is the full-order model, TROM its surrogate, and TT-Cross in our rows "
        "is our own cross. Each table is also in [tables](tables) as CSV and as LaTeX.",
        *((folder / f"tables/{name}.md").read_text(encoding="utf-8").strip() for name in TABLES),
    )


def differing_page(card: pd.DataFrame) -> str:
    rows = card[(card.verdict == rules.DIFFERS) & (card.source != "claims")]
    rows = rows.rename(columns={"spread": "our interval"}).assign(
        table=[TABLES[source].name for source in rows.source],
        row=rows.row.str.replace(r"_(\w+)", r"<sub>\1</sub>", regex=True),
    )
    return _joined(
        "## Each number that differs",
        f"The manual has [the causes]({_DIFFERENCES}#what-differs). Were all else equal, about "
        f"{findings.differences_by_chance(card):.0f} numbers would still differ by chance.",
        _listing(rows, ["table", "row", "quantity", "paper", "ours", "our interval"]),
    )


def as_html(pages: Iterable[str]) -> str:
    """For Snakemake's report, which holds the figures itself and follows no link to a file."""
    markdown = "\n".join(pages).replace("(tables.md#", "(#")
    figures = r"^## Figures.*(?=^## Provenance)|^!\[.*?\n\n.*?\n"
    markdown = re.sub(figures, "", markdown, flags=re.DOTALL | re.MULTILINE)
    link_to_file = r"\[([^]]*)\]\([^#].*?\)"
    markdown = re.sub(link_to_file, r"\1", markdown)
    body = MarkdownIt("commonmark").enable("table").render(markdown)
    body = re.sub(r"<(h[23])>(.*?)<", _heading_with_anchor, body)
    head = f'<meta charset="utf-8">\n<title>trom results</title>\n<style>{_STYLE}</style>'
    return f"<!doctype html>\n{head}\n{body}"


def _heading_with_anchor(match: re.Match[str]) -> str:
    tag, title = match.groups()
    return f'<{tag} id="{_anchor(title)}">{title}<'


def _anchor(title: str) -> str:
    """As GitHub names a heading."""
    return re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")


def _joined(*paragraphs: str) -> str:
    return "\n\n".join(paragraphs) + "\n"


def _opening(card: pd.DataFrame, scale: str) -> Iterator[str]:
    sizes = "the paper's sizes" if scale == "paper" else f"the {scale} scale: reduced sizes"
    yield f"# Results at {sizes}"
    yield (
        f"We computed the tables and figures of {_PAPER} anew, with our own code. "
        f"{findings.verdict(card)} The manual says [what these words mean]"
        f"({_DIFFERENCES}#the-scorecard) and [why numbers differ]({_DIFFERENCES}#what-differs)."
    )
    yield from _picture(OVERVIEW)


def _picture(name: str) -> Iterator[str]:
    yield f"![{FIGURES[name].title}](figures/{name}.png)"
    yield FIGURES[name].caption


def _by_table(card: pd.DataFrame) -> Iterator[str]:
    links = {
        name: f"[{table.full_title}](tables.md#{_anchor(table.full_title)})"
        for name, table in TABLES.items()
    }
    links["claims"] = "[Claims in words](#claims-in-words)"
    counts = card.value_counts(["source", "verdict"])
    rows = [
        [link, *(str(counts.get((name, verdict), "")) for verdict in rules.JUDGED)]
        for name, link in links.items()
    ]
    yield "## Tables"
    yield markdown_table(["", *rules.JUDGED], rows, align="left")
    yield (
        f"{findings.not_counted(card)} [scorecard.csv](scorecard.csv) has a row for each number, "
        "and [a short list](differing.md) has those that differ."
    )


def _claims(card: pd.DataFrame) -> Iterator[str]:
    claims = card[card.source == "claims"].rename(columns={"row": "claim"})
    yield "## Claims in words"
    yield _listing(claims, ["claim", "quantity", "paper", "ours", "verdict"])


def _figures() -> Iterator[str]:
    yield "## Figures"
    for name, figure in FIGURES.items():
        if name != OVERVIEW:
            yield f"### {figure.title}"
            yield from _picture(name)


def _listing(rows: pd.DataFrame, columns: list[str]) -> str:
    named = rows.assign(quantity=rows.quantity.map(findings.quantity_name))
    return markdown_table(columns, named[columns].to_numpy().tolist(), align="left")
