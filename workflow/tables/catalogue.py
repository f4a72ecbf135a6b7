"""Every table's title, note and columns. The paper's tables follow its layout and its symbols."""

import pandas as pd

from workflow.tables.table import Block, Table

_OFFLINE = "Each surrogate is built once, and a repetition is a new set of test points. The time includes the solves."
_CROSS = f"{_OFFLINE} TT-Cross is our own cross, and its calls include 100 for validation."
_BY_DISCREPANCY = r"$\lambda$ is chosen by the discrepancy principle, and the time includes that search."
_SEARCHES = "The TROM initialization is the paper's TT search, on a train that we form in another way."
_RANDOM_TRUTHS = "rho error lam initial residual drop iter time"
_TABLES_7_AND_8 = (Block("", "rho error lam"), Block("residual", "initial residual drop"), Block("", "iter time"))
_RESIDUALS = Block("residual", "initial residual")


def _offline(number: int, inclusions: str, blocks: tuple[Block, ...]) -> Table:
    return Table(
        number, f"Heat transfer: offline stage with {inclusions}", _CROSS, "N h method", "D tol",
        "ranks calls err_trom time",
        lambda runs: runs.sort_values(["N", "h", "method"], ascending=[True, False, False], kind="stable"), blocks,
    )  # fmt: skip


def _by_dimension(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.sort_values(["D", "method", "h", "noise"], ascending=[True, False, False, True], kind="stable")


def _draws_and_mean(runs: pd.DataFrame) -> pd.DataFrame:
    draws = runs[(runs.D == 9) & (runs.noise > 0)]
    first = draws[draws["repeat"] == 0]
    return pd.concat([first.assign(draw=first.draw.astype(str)), draws.assign(draw="mean")])


def _searches_last(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.sort_values("start", key=lambda start: start.map({"grid": 1, "own": 2}).fillna(0), kind="stable")


_BOTH_METHODS = Block("TT-SVD", "ranks err_trom time", "svd"), Block("TT-Cross", "ranks calls err_trom time", "cross")

TABLES = {
    "table01_offline_d3": _offline(1, "one inclusion", _BOTH_METHODS),
    "table02_offline_d6": _offline(2, "two inclusions", _BOTH_METHODS),
    "table03_offline_d9": _offline(3, "three inclusions", ()),
    "table04_offline_fhn": Table(
        4, "FitzHugh-Nagumo: offline stage", _OFFLINE, "N tol", "D method", "ranks err_trom time"
    ),
    "table05_informed_prior": Table(
        5, "Heat transfer: TROM inversion with an informed prior",
        "The reference is the truth. Means over random starts and draws of the noise.",
        "D noise method", "h N tol lam runs", "rho residual error error_std iter time", _by_dimension, section="D",
    ),
    "table06_fhn_starts": Table(
        6, "FitzHugh-Nagumo: random against TROM initialization", f"The reference is the truth. {_SEARCHES}",
        "start N", "method tol noise lam runs", "grid_a0 grid_a1 a0 a1 initial residual error error_std iter failed",
        _searches_last, (Block("", "grid_a0,grid_a1 a0,a1"), _RESIDUALS, Block("", "error error_std iter failed")),
        "start",
    ),
    "table07_random_truths": Table(
        7, "Heat transfer: random true parameters, one and two inclusions", f"Means over the truths. {_BY_DISCREPANCY}",
        "D noise method", "h N tol runs", _RANDOM_TRUTHS, lambda runs: _by_dimension(runs[runs.D < 9]),
        _TABLES_7_AND_8, "D",
    ),
    "table08_random_truths_d9": Table(
        8, "Heat transfer: random true parameters, three inclusions",
        "The single draws are those of our first repetition. The paper's draws are others, so only its mean stands "
        f"beside ours. {_BY_DISCREPANCY}",
        "draw", "D noise method h N tol runs", _RANDOM_TRUTHS, _draws_and_mean, _TABLES_7_AND_8,
    ),
    "table09_grid_start": Table(
        9, "Heat transfer: the effect of TROM initialization",
        r"Means over the truths, at the $\lambda$ of Tables 7 and 8. $\alpha_\ast$ comes from the paper's TT search. "
        "Our search is exhaustive up to ten million grid points, and a beam with a local search above that.",
        "D", "noise method h N tol runs",
        "error residual iter error_grid residual_grid iter_grid error_own residual_own iter_own",
        lambda runs: runs.dropna(subset="iter_grid") if "iter_grid" in runs else runs[:0],
        (
            Block(r"from $\alpha_\mathrm{ref}$", "error residual iter"),
            Block(r"from $\alpha_\ast$", "error_grid residual_grid iter_grid"),
            Block("from our search", "error_own residual_own iter_own"),
        ),
    ),
    "table10_fhn_random_truths": Table(
        10, "FitzHugh-Nagumo: random true parameters",
        rf"Means over the truths. {_SEARCHES} It includes the penalty, for each $\lambda$ that the discrepancy "
        r"principle tries. Our search runs at the $\lambda$ so chosen.",
        "start N", "method tol noise runs", "rho initial residual error error_std iter failed", _searches_last,
        (Block("", "rho"), _RESIDUALS, Block("", "error error_std iter failed")), "start",
    ),
    "table11_fom_vs_trom": Table(
        11, "FOM against TROM inversion",
        "One inclusion and no noise. Residuals are relative. The time is that of one call of trom.invert.",
        "reference model", "h N tol lam runs", "error residual iter evals time speedup", section="reference",
    ),
    "table12_integration": Table(
        12, "Plain against integrated TROM inversion", "On a surrogate both routes run as compiled loops.",
        "method D route", "h N tol", "r2 r_max time speedup",
    ),
    "table13_integration_by_tolerance": Table(
        13, "Plain against integrated TROM inversion, by tolerance", "Both routes run as compiled loops.",
        "tol route", "D h N method", "r2 r_max time speedup",
    ),
    "table14_noise": Table(
        14, "TROM inversion as the noise grows", f"Residuals are relative. {_BY_DISCREPANCY}",
        "method noise", "D h N tol runs", "delta_rom error residual iter time lam", section="method",
    ),
    "table15_dimension": Table(
        15, "TROM inversion as the dimension grows", f"Residuals are relative. {_BY_DISCREPANCY}",
        "D", "h N method tol noise runs", "delta_rom error residual iter evals time lam offline_time",
    ),
    "consistency_test": Table(
        0, "Consistency test",
        "Data made by the surrogate itself must give the truth back. The error is the mean over components and starts. "
        "The paper gives its order of magnitude.",
        "method", "D h N tol", "error iter",
    ),
    "convergence_rates": Table(
        0, "Rates of Figure 5",
        r"Slopes on logarithmic axes, against $\varepsilon_\mathrm{TT,\ast}$ in panel (a) and $\delta_N$ in the "
        "others. Each is fitted where the paper claims it: in (a) above three times the floor, and in (b) at $p = 3$ "
        "without the finest grid. $N$ is that of the finest grid.",
        "panel p", "h N runs", "points fitted_from fitted_to predicted rate rate_of_all",
        blocks=(Block("", "points fitted_from fitted_to rate rate_of_all"),),
    ),
    "proposition_bounds": Table(
        0, "Bounds of Propositions 4.7 and 4.8",
        r"The largest errors $\epsilon_0$ of the surrogate and $\epsilon_1$ of its Jacobian at random points, each "
        r"beside its bound. The max-fibre error $E_\mathrm{TT,\ast}$ is exact. The model's derivatives are sampled at "
        "the same points, which can only lower the bounds.",
        "D N method tol p", "h runs", "fibre_error eps_0 bound_0 eps_1 bound_1",
    ),
    "stated_costs": Table(
        0, "Stated costs",
        "The time of one evaluation and of one Gauss-Newton iteration on random trains, at the largest size, and the "
        "power of that size with which it grows. The paper's is that in the term of its bound that is largest here.",
        "route varied", "fitted_to", "fitted_from time exponent", section="route",
    ),
    "tt_search": Table(
        0, "Hits of the TT search",
        "A hit is a data set for which a search finds the least entry of the objective. With 100 paths, the excess is "
        "that of the worst miss over this entry, and the same fit is one that Gauss-Newton ends within 1% of the fit "
        "from this entry. At each step the search ranks its candidates, and the place is the lowest rank of the right "
        "one, in the median over the data sets. Ranked by the mean of the objective, it would have the next column's.",
        "D N", "h method tol noise lam runs",
        "hit_10 hit_100 hit_1000 hit_own excess same_fit place place_by_mean time",
    ),
    "fhn_refined": Table(
        0, "Table 10 with refinement",
        "The data of Table 10, fitted in three ways: as in that table, without the penalty, and with up to ten further "
        "steps on the true model. The last three columns belong to the third way.",
        "N", "method tol noise runs", "error error_unregularised error_refined error_median calls at_noise",
    ),
}  # fmt: skip
