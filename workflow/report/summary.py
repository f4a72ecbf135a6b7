"""A run's README.md: findings, the tables beside the paper's, the figures, and their origin."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from markdown_it import MarkdownIt

from workflow.planning.catalogue import FIGURES
from workflow.report import findings
from workflow.report.origin import job_records, origin
from workflow.scorecard import rules
from workflow.tables.catalogue import TABLES
from workflow.tables.render import markdown_table

_DIFFERENCES = "../../docs/differences.md"
_CITATION = (
    "S. Islam, A. Mang and M. Olshanskii, "
    "*Tensor-Based Reduced-Order Modeling for Optimization-Based Inverse Problems*"
)
_REPLACED = (
    "The code is our own, in place of the authors' MATLAB. So is the cross, in place of "
    "`amen_cross`. The TT search is theirs, but we "
    f"[form its train]({_DIFFERENCES}#the-tt-search) from the grid's values, not from squared "
    "cores. Our random draws are not theirs, so we repeat each experiment and ask whether theirs "
    "could be one of ours. We inferred "
    f"[what the paper leaves open]({_DIFFERENCES}#what-we-inferred) from its tables."
)
_STYLE = """
body { font: 15px/1.45 sans-serif; max-width: 70em; margin: 2em auto; padding: 0 1em }
body { color: #111; background: #fff }
table { border-collapse: collapse; font-size: 13px; margin: 1em 0 }
table { display: block; overflow-x: auto }
th, td { padding: 2px 8px; border-bottom: 1px solid #ddd }
td[style*=right] { white-space: nowrap } td em { color: #666 }
"""


def summary(
    folder: Path, card: pd.DataFrame, config: dict[str, Any], own_record: dict[str, Any]
) -> str:
    paragraphs = [
        *_findings(card, config["scale"]),
        *_contents(),
        *_tables(folder),
        *_figures(),
        *_scorecard(card),
        *_provenance(folder, config, own_record),
    ]
    return "\n\n".join(paragraphs) + "\n"


def as_page(markdown: str) -> str:
    """For Snakemake's report, which holds the figures itself and follows no link to a file."""
    figures = r"^## Figures.*(?=^## Scorecard)|^- Figures:.*?\n"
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


def _links(titles: Iterable[str]) -> str:
    return " · ".join(f"[{title}](#{_anchor(title)})" for title in titles)


def _bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {line}" for line in lines) or "Nothing that this run can judge."


def _findings(card: pd.DataFrame, scale: str) -> Iterator[str]:
    sizes = "the paper's sizes" if scale == "paper" else f"the {scale} scale: reduced sizes"
    yield f"# Results at {sizes}"
    yield f"{_CITATION}, computed anew. {findings.verdict(card)}"
    yield "**What reproduces**"
    yield _bullets(findings.what_reproduces(card))
    yield f"**What differs** ([the causes]({_DIFFERENCES}#what-differs))"
    yield _bullets(findings.what_differs(card))
    yield f"**What we replaced.** {_REPLACED}"


def _contents() -> Iterator[str]:
    lines = [_links([table.full_title]) for table in TABLES.values() if table.number]
    further = [table.title for table in TABLES.values() if not table.number]
    lines.append("Further tables: " + _links(further))
    lines.append("Figures: " + _links(figure.title for figure in FIGURES.values()))
    lines.append(_links(["Scorecard", "Provenance"]))
    yield "## Contents"
    yield _bullets(lines)


def _tables(folder: Path) -> Iterator[str]:
    yield "## Tables"
    yield (
        "FOM is the full-order model, and TROM its surrogate. "
        "Each table is also in `tables/` as CSV and as LaTeX."
    )
    for name in TABLES:
        yield (folder / f"tables/{name}.md").read_text(encoding="utf-8").strip()


def _figures() -> Iterator[str]:
    yield "## Figures"
    for name, figure in FIGURES.items():
        yield f"### {figure.title}"
        yield f"![{figure.title}](figures/{name}.png)"
        yield figure.caption


def _scorecard(card: pd.DataFrame) -> Iterator[str]:
    card = card.assign(quantity=card.quantity.map(findings.quantity_name))
    coverages = card.coverage[card.verdict.isin(rules.JUDGED)]
    by_chance = sum(1 - float(text.removesuffix("%")) / 100 for text in coverages if text)
    yield "## Scorecard"
    yield (
        "[scorecard.csv](scorecard.csv) has a row for each published number, judged by "
        f"[these rules]({_DIFFERENCES}#the-scorecard). The single runs behind the verdicts and "
        f"figures are in [data](data). Were all else equal, about {by_chance:.0f} numbers would "
        "still differ by chance."
    )
    counts = [
        [verdict, str((card.verdict == verdict).sum()), meaning]
        for verdict, meaning in findings.MEANINGS.items()
    ]
    yield markdown_table(["verdict", "numbers", "meaning"], counts, align="left")

    claims = card[card.source == "claims"].rename(columns={"row": "claim"})
    yield "### The paper's claims in words"
    yield _listing(claims, ["claim", "quantity", "paper", "ours", "rule", "verdict"])

    differing = card[(card.verdict == rules.DIFFERS) & (card.source != "claims")]
    if len(differing):
        differing = differing.rename(columns={"spread": "our interval"}).assign(
            table=[TABLES[source].name for source in differing.source],
            row=differing.row.str.replace(r"_(\w+)", r"<sub>\1</sub>", regex=True),
        )
        yield "### Each number that differs"
        yield _listing(differing, ["table", "row", "quantity", "paper", "ours", "our interval"])


def _listing(rows: pd.DataFrame, columns: list[str]) -> str:
    return markdown_table(columns, rows[columns].to_numpy().tolist(), align="left")


def _provenance(folder: Path, config: dict[str, Any], own_record: dict[str, Any]) -> Iterator[str]:
    config_text = yaml.safe_dump(config, sort_keys=False, default_flow_style=None, width=110)
    yield "## Provenance"
    yield from origin(job_records(folder / "logs"), own_record)
    yield "<details><summary>The config</summary>"
    yield f"```yaml\n{config_text}```"
    yield "</details>"
