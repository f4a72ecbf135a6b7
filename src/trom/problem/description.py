"""What the command line and the workflow print about a surrogate."""

from trom._support.printable import printable
from trom.adaptive.advice import describe
from trom.core.surrogate import Surrogate
from trom.runners.layout import Layout, layout_of


def describe_surrogate(surrogate: Surrogate) -> str:
    layout = layout_of(surrogate)
    observations = f"{len(surrogate.basis)} in all"
    if layout.columns:
        observations += f": {describe_layout(layout)}"
    text = f"Observations\n  {observations}\n{describe(surrogate)}"
    title = (surrogate.metadata or {}).get("title")
    return printable(f"{title}\n{text}" if title else text)


def describe_layout(layout: Layout) -> str:
    first = layout.at[0]
    last = layout.at[-1]
    span = f"{first:g} to {last:g}" if layout.numeric else f"{first} to {last}"
    return f"{', '.join(layout.columns)} at {len(layout.at)} values of {layout.index}, {span}"
