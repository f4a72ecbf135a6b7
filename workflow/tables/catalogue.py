"""Every table's caption and columns."""

import pandas as pd

from workflow.tables.table import Table

_OFFLINE_NOTE = " The error is the median over the sets of test points; times are in seconds on one core."


def _offline(title: str) -> Table:
    return Table(
        title + _OFFLINE_NOTE, "N h method", "D tol", "ranks calls err_trom time", median_of_repeats=True,
        select=lambda runs: runs.sort_values(["N", "h", "method"], ascending=[True, False, False], kind="stable"),
    )  # fmt: skip


def _by_dimension(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.sort_values(["D", "method", "h", "noise"], ascending=[True, False, False, True], kind="stable")


def _draws_and_mean(runs: pd.DataFrame) -> pd.DataFrame:
    draws = runs[(runs.D == 9) & (runs.noise > 0)]
    return pd.concat([draws.assign(draw=draws.draw.astype(str)), draws.assign(draw="mean")])


def _grid_start_last(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.sort_values("start", ascending=False, kind="stable")


_RANDOM_TRUTHS = "rho error lam initial residual drop iter time"

TABLES = {
    "table01_offline_d3": _offline("Table 1. Surrogates for one inclusion."),
    "table02_offline_d6": _offline("Table 2. Surrogates for two inclusions."),
    "table03_offline_d9": _offline("Table 3. Surrogates for three inclusions."),
    "table04_offline_fhn": Table(
        "Table 4. Surrogates of the FitzHugh-Nagumo model." + _OFFLINE_NOTE,
        "N tol", "D method", "ranks err_trom time", median_of_repeats=True,
    ),
    "table05_informed_prior": Table(
        "Table 5. Inversion with the truth as the reference: means over random starts and draws of the noise.",
        "D noise method", "h N tol lam runs", "rho residual error error_std iter time", _by_dimension,
    ),
    "table06_fhn_starts": Table(
        "Table 6. FitzHugh-Nagumo: random starts against the best grid point.",
        "start N", "method tol noise lam runs", "grid_a0 grid_a1 a0 a1 initial residual error error_std iter failed",
        _grid_start_last,
    ),
    "table07_random_truths": Table(
        "Table 7. Random truths, with lambda by the discrepancy principle. The time includes the search for lambda.",
        "D noise method", "h N tol runs", _RANDOM_TRUTHS, lambda runs: _by_dimension(runs[runs.D < 9]),
    ),
    "table08_random_truths_d9": Table(
        "Table 8. Random truths with three inclusions, draw by draw.",
        "draw", "D noise method h N tol runs", _RANDOM_TRUTHS, _draws_and_mean,
    ),
    "table09_grid_start": Table(
        "Table 9. Starting from the reference and from the best grid point, at the same lambda.",
        "D", "noise method h N tol runs", "error residual iter error_grid residual_grid iter_grid",
        lambda runs: runs[(runs.D > 3) & (runs.noise > 0) & (runs.method == "cross")],
    ),
    "table10_fhn_random_truths": Table(
        "Table 10. FitzHugh-Nagumo with random truths: starting from the reference and from the best grid point.",
        "start N", "method tol noise runs", "rho initial residual error error_std iter failed", _grid_start_last,
    ),
    "table11_fom_vs_trom": Table(
        "Table 11. Inversion on the model and on its surrogates, without noise. Residuals are relative. "
        "The time is that of one call of trom.invert.",
        "reference model", "h N tol lam runs", "error residual iter evals time speedup",
    ),
    "table12_integration": Table(
        "Table 12. Observation space with differences against reduced coordinates, both compiled.",
        "method D route", "h N tol", "r2 r_max time speedup",
    ),
    "table13_integration_by_tolerance": Table(
        "Table 13. Observation space against reduced coordinates as the ranks grow.",
        "tol route", "D h N method", "r2 r_max time speedup",
    ),
    "table14_noise": Table(
        "Table 14. Growing noise, with lambda by the discrepancy principle. Residuals are relative.",
        "method noise", "D h N tol runs", "delta_rom error residual iter time lam",
    ),
    "table15_dimension": Table(
        "Table 15. Growing dimension, with lambda by the discrepancy principle. Residuals are relative.",
        "D", "h N method tol noise runs", "delta_rom error residual iter evals time lam offline_time",
    ),
    "consistency_test": Table(
        "Consistency test. Data made by the surrogate itself give the truth back; the error is componentwise.",
        "method", "D h N tol", "error iter",
    ),
    "convergence_rates": Table(
        "The slopes of Figure 5, fitted on logarithmic axes. N is that of the finest grid.",
        "panel p", "h N runs", "points predicted rate",
    ),
    "fhn_refined": Table(
        "Table 10 again. Its error, that without a penalty, and that after up to ten more steps on the true model, "
        "with the model calls that those took and the share of runs that end at the noise level.",
        "N", "method tol noise runs", "error error_unregularised error_refined error_median calls at_noise",
    ),
}  # fmt: skip
