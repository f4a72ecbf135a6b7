"""results/<scale>/README.md: the scorecard's summary, each table beside the paper's, and each figure."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from markdown_it import MarkdownIt

from workflow.planning.catalogue import FIGURES, PAPER_TABLES
from workflow.planning.plan import ROOT
from workflow.scorecard import rules
from workflow.scorecard.tables import matching, read_published, row_label
from workflow.tables.catalogue import TABLES
from workflow.tables.render import cell, heading, layout, markdown_table

_VERDICTS = {
    rules.AGREES: "it passes its rule",
    rules.BETTER: "our error or cost is lower than the paper's",
    rules.DIFFERS: "it fails its rule",
    rules.SHOWN: "times, and values that depend on the authors' own draws or cross",
    rules.NOT_COMPARABLE: "ours ran at other sizes, or with too few seeds",
    rules.NOT_RUN: "this run has no such row",
}
_STYLE = """
body { font: 15px/1.45 sans-serif; max-width: 78em; margin: 2em auto; padding: 0 1em; color: #111; background: #fff }
table { border-collapse: collapse; font-size: 13px; display: block; overflow-x: auto }
th, td { padding: 2px 8px; border-bottom: 1px solid #ddd } td[style*=right] { white-space: nowrap } em { color: #666 }
"""


def summary(folder: Path, config: dict[str, Any]) -> str:
    card, scale = pd.read_csv(folder / "scorecard.csv", dtype=str, keep_default_na=False), config["scale"]
    sizes = "the paper's sizes" if scale == "paper" else f"the {scale} scale: reduced sizes"
    parts = [
        f"# Results at {sizes}",
        "The tables and figures of S. Islam, A. Mang and M. Olshanskii, *Tensor-Based Reduced-Order Modeling for "
        "Optimization-Based Inverse Problems*, regenerated. [Scorecard](#scorecard), [tables](#tables), "
        "[figures](#figures), [provenance](#provenance).",
        *_scorecard(card),
        "## Tables",
        "Each of our rows is followed by *the paper's*, where it has one at the same sizes. "
        "**Bold** marks a difference. "
        "Our rows show the first seed's experiment, and the scorecard judges by all seeds.",
        *(part for name in TABLES for part in _table(name, folder, card, scale)),
        "## Figures",
        *(f"### {name}\n\n![{name}](figures/{name}.png)\n\n{caption}" for name, (_, caption) in FIGURES.items()),
        *_provenance(folder, config),
    ]
    return "\n\n".join(parts) + "\n"


def as_page(markdown: str) -> str:
    """For Snakemake's report, which holds the figures itself and can follow no links."""
    text = re.sub(r"## Figures.*(?=## Provenance)| \[Scorecard\]\(#.*?#provenance\)\.", "", markdown, flags=re.DOTALL)
    body = MarkdownIt("commonmark", {"html": False}).enable("table").render(re.sub(r"\[([^]]*)\]\(.*?\)", r"\1", text))
    return f'<!doctype html>\n<meta charset="utf-8">\n<title>trom results</title>\n<style>{_STYLE}</style>\n{body}'


def _scorecard(card: pd.DataFrame) -> Iterator[str]:
    def listing(rows: pd.DataFrame, columns: list[str]) -> str:
        return markdown_table(columns, rows[columns].to_numpy().tolist(), align="left")

    yield "## Scorecard"
    yield (
        "[scorecard.csv](scorecard.csv) has a row for each published number. "
        "[docs/differences.md](../../docs/differences.md) gives the rules and explains the differences."
    )
    counts = [[verdict, str((card.verdict == verdict).sum()), meaning] for verdict, meaning in _VERDICTS.items()]
    yield markdown_table(["verdict", "numbers", "meaning"], counts, align="left")
    yield "### The paper's claims"
    yield listing(card[card.source == "claims"], ["row", "quantity", "paper", "ours", "rule", "verdict"])
    if len(different := card[card.verdict == rules.DIFFERS]):
        yield "### What differs"
        yield listing(
            different.assign(source=different.source.str[:7]), ["source", "row", "quantity", "paper", "ours", "spread"]
        )


def _table(name: str, folder: Path, card: pd.DataFrame, scale: str) -> Iterator[str]:
    table = TABLES[name]
    ours = pd.read_csv(folder / "tables" / f"{name}.csv", dtype={"draw": str}).drop(columns="scale")
    caption, columns = layout(table, ours, scale)
    published = read_published(ROOT / "workflow" / "published" / f"{name}.csv") if name in PAPER_TABLES else []
    beside = {place: row for row in published for place in matching(ours, row, table.labels).index}
    different = card[(card.source == name) & (card.verdict == rules.DIFFERS)]
    lines = []
    for place, row in ours.iterrows():
        theirs = beside.get(place)
        marked = set(different.quantity[different.row == row_label(name, theirs)]) if theirs else set()
        lines.append(
            [
                f"**{cell(column, row[column])}**" if column in marked else cell(column, row[column])
                for column in columns
            ]
        )
        if theirs:
            printed = [
                f"*{theirs[column]}*" if column not in table.labels and theirs.get(column) else "" for column in columns
            ]
            lines.append(["*paper*", *printed[1:]])
    yield f"### {name}\n\n{caption}"
    yield markdown_table(list(map(heading, columns)), lines)


def _provenance(folder: Path, config: dict[str, Any]) -> Iterator[str]:
    yield "## Provenance"
    yield f"```yaml\n{yaml.safe_dump(config, sort_keys=False, default_flow_style=None, width=110)}```"
