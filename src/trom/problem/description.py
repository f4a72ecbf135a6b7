"""What the command line and the workflow print about a surrogate."""

from trom.adaptive.advice import describe
from trom.core.surrogate import Surrogate
from trom.runners.layout import layout_of


def describe_surrogate(surrogate: Surrogate) -> str:
    layout, title = layout_of(surrogate), (surrogate.metadata or {}).get("title")
    observations = f"{len(surrogate.basis)} in all"
    if layout.columns:
        ends = " to ".join(f"{label:g}" if layout.numeric else label for label in (layout.at[0], layout.at[-1]))
        observations += f": {', '.join(layout.columns)} at {len(layout.at)} values of {layout.index}, {ends}"
    return (f"{title}\n" if title else "") + f"Observations\n  {observations}\n{describe(surrogate)}"
