"""Priors as problem files and the command line spell them: a name, and then its arguments."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from trom._support.text import name_key
from trom.problem.values import to_number


def prior_from(words: Sequence[str]) -> Any:
    """The entry of `priors` for words such as `normal 0.7 0.1` or `gamma 2 scale=0.5`.

    Names other than normal, lognormal and a bare uniform are those of scipy.stats.
    A mistake raises ValueError, which pydantic and argparse both report.
    """
    if not words:
        raise ValueError("name a distribution, as in [normal, 0.7, 0.1]")
    kind = words[0].strip().lower()
    arguments = words[1:]
    if kind == "uniform" and not arguments:
        return kind
    if name_key(kind) not in ("normal", "lognormal"):
        return _from_scipy(kind, arguments)
    if len(arguments) != 2:
        raise ValueError(f"{kind} takes a mean and a deviation")
    mean, deviation = map(to_number, arguments)
    return name_key(kind), mean, deviation


def _from_scipy(kind: str, arguments: Sequence[str]) -> Any:
    from scipy import stats  # slow to import

    family = getattr(stats, kind, None)
    if not isinstance(family, stats.rv_continuous):
        raise ValueError(
            f"{kind!r} is not normal, lognormal, uniform or a continuous distribution of "
            "scipy.stats, such as gamma or beta"
        )
    shapes = family.shapes.split(", ") if family.shapes else []
    # loc and scale must be named, or `uniform 1 2` would silently reach from 1 to 3.
    form = ", ".join([*shapes, "and optionally loc=NUMBER and scale=NUMBER"]).removeprefix("and ")
    mistake = ValueError(f"{kind} takes {form}")
    unnamed = [word for word in arguments if "=" not in word]
    named = [word.split("=", 1) for word in arguments if "=" in word]
    pairs = [*zip(shapes, unnamed, strict=False), *named]
    keywords = {name.strip(): to_number(text) for name, text in pairs}
    if len(keywords) != len(arguments) or set(keywords) - {"loc", "scale"} != set(shapes):
        raise mistake
    distribution = family(**keywords)
    if np.isnan(distribution.support()).any():
        raise ValueError(f"scipy.stats.{kind} does not allow these values: {', '.join(arguments)}")
    return distribution
