"""What a reader sees of a column and its values. Text has LaTeX's math, which is converted for Markdown."""

import re
from typing import Any

import pandas as pd

from workflow.planning.names import METHOD_LABELS

_HEADINGS = {
    **{name: f"${name}$" for name in "DNhp"},
    "method": "surrogate",
    "tol": r"$\varepsilon_\mathrm{TT}$",
    "noise": r"$\delta_\mathrm{meas}$",
    "lam": r"$\lambda$",
    "rho": r"$\rho$",
    "delta_rom": r"$\delta_\mathrm{rom}$",
    "err_trom": r"$\mathrm{err}_\mathrm{trom}$",
    "calls": "FOM calls",
    "r2": "$r_2$",
    "r_max": r"$r_\mathrm{max}$",
    "reference": r"$\alpha_\mathrm{ref}$",
    "route": "objective / Jacobian",
    **dict.fromkeys(("grid_a0", "grid_a1", "grid_a0,grid_a1"), r"$\alpha_\ast$"),
    **dict.fromkeys(("a0", "a1", "a0,a1"), r"$\alpha_\mathrm{est}$"),
    "initial": "initial residual",
    "error_std": "error (std)",
    **{f"{column}_{search}": column for column in ("error", "residual", "iter") for search in ("grid", "own")},
    "failed": "false minima",
    "time": "time (s)",
    "offline_time": "offline time (s)",
    "error_unregularised": "error, no penalty",
    "error_refined": "error, refined",
    "error_median": "its median",
    "at_noise": "at the noise level",
    "fitted_from": "fitted from",
    "fitted_to": "fitted up to",
    "rate_of_all": "rate, all points",
    "varied": "as this grows",
    "fibre_error": r"$E_\mathrm{TT,\ast}$",
    **{f"eps_{order}": rf"$\epsilon_{order}$" for order in (0, 1)},
    **dict.fromkeys(("bound_0", "bound_1"), "bound"),
    **{f"hit_{paths}": f"hits, {paths:,} paths" for paths in (10, 100, 1000)},
    "hit_own": "hits, our search",
    "excess": "worst excess",
    "place_by_mean": "place by mean",
    "same_fit": "same fit",
    "margin": "bound / error",
    "saving": "ratio of iterations",
}
_WORDS = {
    "method": METHOD_LABELS,
    "start": {
        "random": "random initialization",
        "reference": "reference initialization",
        "grid": "TROM initialization",
        "own": "initialization by our exhaustive search",
    },
    "reference": {
        "truth": r"$\alpha_\mathrm{ref} = \alpha_\mathrm{true}$",
        "other": r"$\alpha_\mathrm{ref} \neq \alpha_\mathrm{true}$",
    },
    "route": {"full/FD": "Full / FD", "reduced": "Reduced / TROM", "evaluation": "one evaluation"},
    "varied": {"rank": r"$r_\mathrm{max}$", "D": "$D$", "N_obs": r"$N_\mathrm{obs}$"},
    "model": {},
}
_SHARES = ("failed", "at_noise", "hit_10", "hit_100", "hit_1000", "hit_own", "excess", "same_fit")
_FORMATS = {
    **dict.fromkeys(("D", "N", "p", "runs", "noise", "tol", "r2", "r_max", "points"), "g"),
    **dict.fromkeys(("grid_a0", "grid_a1", "a0", "a1"), ".4f"),
    **dict.fromkeys(("iter", "iter_grid", "iter_own", "evals", "drop", "rate", "rate_of_all", "exponent"), ".2f"),
    **dict.fromkeys(_SHARES, ",.0%"),
    **dict.fromkeys(("calls", "place", "place_by_mean"), ",.0f"),
    **dict.fromkeys(("fitted_from", "fitted_to"), ".4g"),
}
_LETTERS = {
    "alpha": "\N{GREEK SMALL LETTER ALPHA}", "rho": "\N{GREEK SMALL LETTER RHO}", "ast": "\N{ASTERISK OPERATOR}",
    "delta": "δ", "lambda": "λ", "varepsilon": "ε", "epsilon": "ε", "neq": "≠",
}  # fmt: skip


def heading(column: str) -> str:
    return _HEADINGS.get(column, column)


def cell(column: str, value: Any) -> str:
    """One of our values, or the text that the paper prints."""
    if isinstance(value, str):
        if column == "calls":
            return f"{int(value):,}"
        return (
            f"[{value}]" if column == "ranks" and value[0] == "1" else _short(_WORDS.get(column, {}).get(value, value))
        )
    if pd.isna(value):
        return ""
    if column == "h":
        return f"1/{1 / value:g}"
    if column.endswith("time") or column == "speedup":
        return f"{value:,.0f}" if value >= 100 else _short(format(value, "#.3g" if value >= 0.1 else ".2e"))
    return _short(format(value, _FORMATS.get(column, ".3e")))


def setting(column: str, value: Any) -> str:
    """Such as "$N$ = 8", or "TT-SVD" where the value speaks for itself."""
    if column in _WORDS:
        return cell(column, value)
    if column in ("draw", "panel"):
        return f"{column} {value}"
    text = f"{float(value):g}" if column == "lam" else cell(column, float(value))
    return f"{heading(column)} = {text}"


def _short(text: str) -> str:
    return re.sub(r"(?<=\de)\+?(-?)0*(?=\d+$)", r"\1", text)


def as_markdown(text: str) -> str:
    def convert(math: re.Match[str]) -> str:
        marked = re.sub(r"_(\\mathrm\{.*?\}|\\[a-z]+|\w)", r"<sub>\1</sub>", math[1])
        marked = re.sub(r"\\mathrm\{(.*?)\}", r"\1", marked)
        return re.sub(r"\\([a-z]+)", lambda name: _LETTERS[name[1]], marked)

    return re.sub(r"\$(.*?)\$", convert, text)


def plain(text: str) -> str:
    return as_markdown(text).replace("<sub>", "_").replace("</sub>", "")
