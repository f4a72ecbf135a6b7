"""Results as HTML tables, which notebooks ask for by calling `_repr_html_`."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import islice
from typing import Any

_MOST_ROWS = 30  # about a screen


def html_table(
    caption: str,
    columns: Sequence[tuple[str, Any]],
    lists: Mapping[str, Sequence[str]] | None = None,
) -> str:
    """A table of (heading, values) columns, and titled lists below it. All text stays text."""
    count = len(columns[0][1])
    if count > _MOST_ROWS:
        caption += f" (the first {_MOST_ROWS} of {count:,} rows)"
    parts = [f"<table>{_element('caption', caption)}<thead>"]
    parts.append(_row("th", [heading for heading, _ in columns]))
    parts.append("</thead><tbody>")
    rows = zip(*(values for _, values in columns), strict=True)
    parts.extend(_row("td", row) for row in islice(rows, _MOST_ROWS))
    parts.append("</tbody></table>")
    for title, items in (lists or {}).items():
        if items:
            entries = "".join(_element("li", item) for item in items)
            parts.append(f"{_element('b', title)}<ul>{entries}</ul>")
    # These classes keep MathJax from reading a name with dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _row(tag: str, values: Sequence[Any]) -> str:
    return f"<tr>{''.join(_element(tag, value) for value in values)}</tr>"


def _element(tag: str, value: Any) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return f"<{tag}>{escape(text)}</{tag}>"
