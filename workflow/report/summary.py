"""results/<scale>/README.md: the findings in words, each table beside the paper's, each figure, and their origin."""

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
_REPLACED = (
    "The code is our own, in place of the authors' MATLAB. So is the cross, in place of `amen_cross`. The TT search is "
    f"theirs, but we [form its train]({_DIFFERENCES}#the-tt-search) from the grid's values, not from squared cores. "
    "Our random draws are not theirs, so we repeat each experiment and ask whether theirs could be one of ours. We "
    f"inferred [what the paper leaves open]({_DIFFERENCES}#what-we-inferred) from its tables."
)
_STYLE = """
body { font: 15px/1.45 sans-serif; max-width: 70em; margin: 2em auto; padding: 0 1em; color: #111; background: #fff }
table { border-collapse: collapse; font-size: 13px; display: block; overflow-x: auto; margin: 1em 0 }
th, td { padding: 2px 8px; border-bottom: 1px solid #ddd }
td[style*=right] { white-space: nowrap } td em { color: #666 }
"""


def summary(folder: Path, card: pd.DataFrame, config: dict[str, Any], own_record: dict[str, Any]) -> str:
    scale = config["scale"]
    sizes = "the paper's sizes" if scale == "paper" else f"the {scale} scale: reduced sizes"
    parts = [
        f"# Results at {sizes}",
        "S. Islam, A. Mang and M. Olshanskii, *Tensor-Based Reduced-Order Modeling for Optimization-Based Inverse "
        f"Problems*, computed anew. {findings.verdict(card)}",
        "**What reproduces**",
        _bullets(findings.what_reproduces(card)),
        f"**What differs** ([the causes]({_DIFFERENCES}#what-differs))",
        _bullets(findings.what_differs(card)),
        f"**What we replaced.** {_REPLACED}",
        *_contents(),
        "## Tables",
        "FOM is the full-order model, and TROM its surrogate. Each table is also in `tables/` as CSV and as LaTeX.",
        *((folder / f"tables/{name}.md").read_text(encoding="utf-8").strip() for name in TABLES),
        "## Figures",
        *(f"### {title}\n\n![{title}](figures/{name}.png)\n\n{text}" for name, (_, title, text) in FIGURES.items()),
        *_scorecard(card),
        "## Provenance",
        *origin(job_records(folder / "logs"), own_record),
        "<details><summary>The config</summary>",
        f"```yaml\n{yaml.safe_dump(config, sort_keys=False, default_flow_style=None, width=110)}```",
        "</details>",
    ]
    return "\n\n".join(parts) + "\n"


def as_page(markdown: str) -> str:
    """For Snakemake's report, which holds the figures itself and can follow no link to another file."""
    text = re.sub(r"^## Figures.*(?=^## Scorecard)|^- Figures:.*?\n", "", markdown, flags=re.DOTALL | re.MULTILINE)
    body = MarkdownIt("commonmark").enable("table").render(re.sub(r"\[([^]]*)\]\([^#].*?\)", r"\1", text))
    body = re.sub(r"<(h[23])>(.*?)<", lambda found: f'<{found[1]} id="{anchor(found[2])}">{found[2]}<', body)
    return f'<!doctype html>\n<meta charset="utf-8">\n<title>trom results</title>\n<style>{_STYLE}</style>\n{body}'


def anchor(title: str) -> str:
    """As GitHub names a heading."""
    return re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")


def _bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {line}" for line in lines) or "Nothing that this run can judge."


def _contents() -> Iterator[str]:
    def links(titles: Iterable[str]) -> str:
        return " · ".join(f"[{title}](#{anchor(title)})" for title in titles)

    yield "## Contents"
    yield _bullets([
        *(links([table.full_title]) for table in TABLES.values() if table.number),
        "Further tables: " + links(table.title for table in TABLES.values() if not table.number),
        "Figures: " + links(figure.title for figure in FIGURES.values()),
        links(["Scorecard", "Provenance"]),
    ])  # fmt: skip


def _scorecard(card: pd.DataFrame) -> Iterator[str]:
    def listing(rows: pd.DataFrame, columns: dict[str, str]) -> str:
        return markdown_table(list(columns.values()), rows[list(columns)].to_numpy().tolist(), align="left")

    card = card.assign(quantity=card.quantity.map(findings.quantity_name))
    by_chance = sum(
        1 - float(coverage[:-1]) / 100 for coverage in card.coverage[card.verdict.isin(rules.JUDGED)] if coverage
    )
    yield "## Scorecard"
    yield (
        f"[scorecard.csv](scorecard.csv) has a row for each published number, judged by [these rules]({_DIFFERENCES}"
        "#the-scorecard). The single runs behind the verdicts and figures are in [data](data). Were all else equal, "
        f"about {by_chance:.0f} numbers would still differ by chance."
    )
    counts = [[verdict, str((card.verdict == verdict).sum()), text] for verdict, text in findings.MEANINGS.items()]
    yield markdown_table(["verdict", "numbers", "meaning"], counts, align="left")
    yield "### The paper's claims in words"
    same = {column: column for column in ("quantity", "paper", "ours")}
    yield listing(card[card.source == "claims"], {"row": "claim", **same, "rule": "rule", "verdict": "verdict"})
    if len(different := card[(card.verdict == rules.DIFFERS) & (card.source != "claims")]):
        yield "### Each number that differs"
        rows = different.row.str.replace(r"_(\w+)", r"<sub>\1</sub>", regex=True)
        named = different.assign(source=[TABLES[source].name for source in different.source], row=rows)
        yield listing(named, {"source": "table", "row": "row", **same, "spread": "our interval"})
