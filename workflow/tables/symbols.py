"""What a reader sees of a column and its values.

The texts have LaTeX's math, which `as_markdown` converts.
"""

import re
from typing import Any

import pandas as pd

from workflow.planning.names import METHOD_LABELS

_HEADINGS = {
    "D": "$D$",
    "N": "$N$",
    "h": "$h$",
    "p": "$p$",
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
    "grid_a0": r"$\alpha_\ast$",
    "grid_a1": r"$\alpha_\ast$",
    "a0": r"$\alpha_\mathrm{est}$",
    "a1": r"$\alpha_\mathrm{est}$",
    "initial": "initial residual",
    "error_std": "error (std)",
    "error_grid": "error",
    "residual_grid": "residual",
    "iter_grid": "iter",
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
    "eps_0": r"$\epsilon_0$",
    "eps_1": r"$\epsilon_1$",
    "bound_0": "bound",
    "bound_1": "bound",
    "hit_10": "hits, 10 paths",
    "hit_100": "hits, 100 paths",
    "hit_1000": "hits, 1,000 paths",
    "hit_own": "hits, our search",
    "excess": "worst excess",
    "same_fit": "same fit",
    "margin": "bound / error",
    "saving": "ratio of iterations",
}
# The columns whose values are words, and how those are printed.
_WORDS = {
    "method": METHOD_LABELS,
    "start": {
        "random": "random initialization",
        "reference": "reference initialization",
        "grid": "TROM initialization",
    },
    "reference": {
        "truth": r"$\alpha_\mathrm{ref} = \alpha_\mathrm{true}$",
        "other": r"$\alpha_\mathrm{ref} \neq \alpha_\mathrm{true}$",
    },
    "route": {"full/FD": "Full / FD", "reduced": "Reduced / TROM", "evaluation": "one evaluation"},
    "varied": {"rank": r"$r_\mathrm{max}$", "D": "$D$", "N_obs": r"$N_\mathrm{obs}$"},
    "model": {},
}
_COLUMNS_BY_FORMAT = {
    "g": ["D", "N", "p", "runs", "noise", "tol", "r2", "r_max", "points"],
    ".4f": ["grid_a0", "grid_a1", "a0", "a1"],
    ".2f": ["iter", "iter_grid", "evals", "drop", "rate", "rate_of_all", "exponent"],
    ",.0%": [
        "failed",
        "at_noise",
        "hit_10",
        "hit_100",
        "hit_1000",
        "hit_own",
        "excess",
        "same_fit",
    ],
    ",.0f": ["calls"],
    ".4g": ["fitted_from", "fitted_to"],
}
_FORMATS = {column: spec for spec, columns in _COLUMNS_BY_FORMAT.items() for column in columns}
_LETTERS = {
    "alpha": "\N{GREEK SMALL LETTER ALPHA}",
    "rho": "\N{GREEK SMALL LETTER RHO}",
    "ast": "\N{ASTERISK OPERATOR}",
    "delta": "δ",
    "lambda": "λ",
    "varepsilon": "ε",
    "epsilon": "ε",
    "neq": "≠",
}


def heading(column: str) -> str:
    return _HEADINGS.get(column, column)


def cell_text(column: str, value: Any) -> str:
    """One of our values, or the text that the paper prints."""
    if isinstance(value, str):
        return _text_of_string(column, value)
    if pd.isna(value):
        return ""
    if column == "h":
        return f"1/{1 / value:g}"
    if column.endswith("time") or column == "speedup":
        return _three_digits(value)
    return _short_exponent(format(value, _FORMATS.get(column, ".3e")))


def _text_of_string(column: str, value: str) -> str:
    if column == "calls":
        return f"{int(value):,}"
    if column == "ranks" and value.startswith("1"):  # and not "not run"
        return f"[{value}]"
    return _short_exponent(_WORDS.get(column, {}).get(value, value))


def _three_digits(value: float) -> str:
    if value >= 100:
        return f"{value:,.0f}"
    return _short_exponent(format(value, "#.3g" if value >= 0.1 else ".2e"))


def _short_exponent(text: str) -> str:
    """1e-03 as 1e-3, and 1e+03 as 1e3."""
    return re.sub(r"(?<=\de)\+?(-?)0*(?=\d+$)", r"\1", text)


def setting_text(column: str, value: Any) -> str:
    """Such as "$N$ = 8", or "TT-SVD" where the value speaks for itself."""
    if column in _WORDS:
        return cell_text(column, value)
    if column in ("draw", "panel"):
        return f"{column} {value}"
    text = f"{float(value):g}" if column == "lam" else cell_text(column, float(value))
    return f"{heading(column)} = {text}"


def as_markdown(text: str) -> str:
    return re.sub(r"\$(.*?)\$", lambda match: _math_as_html(match[1]), text)


def _math_as_html(math: str) -> str:
    """It knows just what our headings use: subscripts, upright text and a few letters."""
    math = re.sub(r"_(\\mathrm\{.*?\}|\\[a-z]+|\w)", r"<sub>\1</sub>", math)
    math = re.sub(r"\\mathrm\{(.*?)\}", r"\1", math)
    return re.sub(r"\\([a-z]+)", lambda match: _LETTERS[match[1]], math)


def as_plain_text(text: str) -> str:
    return as_markdown(text).replace("<sub>", "_").replace("</sub>", "")
