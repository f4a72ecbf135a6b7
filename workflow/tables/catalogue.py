"""Every table's title, note and columns. The paper's tables follow its layout and its symbols."""

from collections.abc import Sequence

import pandas as pd

from workflow.tables.table import Block, Table

_OFFLINE_NOTE = "The time includes the solves."
_DISCREPANCY_NOTE = (
    r"$\lambda$ is chosen by the discrepancy principle, and the time includes that search."
)

_BOTH_METHODS = [
    Block(["ranks", "err_trom", "time"], heading="TT-SVD", method="svd"),
    Block(["ranks", "calls", "err_trom", "time"], heading="TT-Cross", method="cross"),
]
_RANDOM_TRUTH_VALUES = ["rho", "error", "lam", "initial", "residual", "drop", "iter", "time"]
_RANDOM_TRUTH_BLOCKS = [
    Block(["rho", "error", "lam"]),
    Block(["initial", "residual", "drop"], heading="residual"),
    Block(["iter", "time"]),
]
_FHN_VALUES = ["initial", "residual", "error", "error_std", "iter", "failed"]
_FHN_BLOCKS = [
    Block(["initial", "residual"], heading="residual"),
    Block(["error", "error_std", "iter", "failed"]),
]
_FROM_REFERENCE = ["error", "residual", "iter"]
_FROM_TT_SEARCH = ["error_grid", "residual_grid", "iter_grid"]


def _by_size(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.sort_values(["N", "h", "method"], ascending=[True, False, False], kind="stable")


def _by_dimension(runs: pd.DataFrame) -> pd.DataFrame:
    columns = ["D", "method", "h", "noise"]
    return runs.sort_values(columns, ascending=[True, False, False, True], kind="stable")


def _draws_and_mean(runs: pd.DataFrame) -> pd.DataFrame:
    """With three inclusions: each draw of the first repetition, and then all under "mean"."""
    draws = runs[(runs.D == 9) & (runs.noise > 0)]
    first = draws[draws["repeat"] == 0]
    return pd.concat([first.assign(draw=first.draw.astype(str)), draws.assign(draw="mean")])


def _with_searches(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.dropna(subset="iter_grid") if "iter_grid" in runs else runs[:0]


def _search_last(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.sort_values("start", key=lambda start: start == "grid", kind="stable")


def _offline_heat(number: int, inclusions: str, blocks: Sequence[Block] = ()) -> Table:
    return Table(
        number=number,
        title=f"Heat transfer: offline stage with {inclusions}",
        note=f"{_OFFLINE_NOTE} The cross's calls include 100 for validation.",
        keys=["N", "h", "method"],
        settings=["D", "tol", "points"],
        values=["ranks", "calls", "err_trom", "time"],
        select=_by_size,
        blocks=blocks,
    )


TABLES = {
    "table01_offline_d3": _offline_heat(1, "one inclusion", _BOTH_METHODS),
    "table02_offline_d6": _offline_heat(2, "two inclusions", _BOTH_METHODS),
    "table03_offline_d9": _offline_heat(3, "three inclusions"),
    "table04_offline_fhn": Table(
        number=4,
        title="FitzHugh-Nagumo: offline stage",
        note=_OFFLINE_NOTE,
        keys=["N", "tol"],
        settings=["D", "method", "points"],
        values=["ranks", "err_trom", "time"],
    ),
    "table05_informed_prior": Table(
        number=5,
        title="Heat transfer: TROM inversion with an informed prior",
        note="The reference is the truth. Means over random starts and draws of the noise.",
        keys=["D", "noise", "method"],
        settings=["h", "N", "tol", "lam", "runs"],
        values=["rho", "residual", "error", "error_std", "iter", "time"],
        select=_by_dimension,
        section="D",
    ),
    "table06_fhn_starts": Table(
        number=6,
        title="FitzHugh-Nagumo: random against TROM initialization",
        note="The reference is the truth.",
        keys=["start", "N"],
        settings=["method", "tol", "noise", "lam", "runs"],
        values=["grid_a0", "grid_a1", "a0", "a1", *_FHN_VALUES],
        select=_search_last,
        blocks=[Block([("grid_a0", "grid_a1"), ("a0", "a1")]), *_FHN_BLOCKS],
        section="start",
    ),
    "table07_random_truths": Table(
        number=7,
        title="Heat transfer: random true parameters, one and two inclusions",
        note=f"Means over the truths. {_DISCREPANCY_NOTE}",
        keys=["D", "noise", "method"],
        settings=["h", "N", "tol", "runs"],
        values=_RANDOM_TRUTH_VALUES,
        select=lambda runs: _by_dimension(runs[runs.D < 9]),
        blocks=_RANDOM_TRUTH_BLOCKS,
        section="D",
    ),
    "table08_random_truths_d9": Table(
        number=8,
        title="Heat transfer: random true parameters, three inclusions",
        note=(
            "The single draws are those of our first repetition. The paper's draws are others, so "
            f"only its mean stands beside ours. {_DISCREPANCY_NOTE}"
        ),
        keys=["draw"],
        settings=["D", "noise", "method", "h", "N", "tol", "runs"],
        values=_RANDOM_TRUTH_VALUES,
        select=_draws_and_mean,
        blocks=_RANDOM_TRUTH_BLOCKS,
    ),
    "table09_grid_start": Table(
        number=9,
        title="Heat transfer: the effect of TROM initialization",
        note=(
            r"Means over the truths, at the $\lambda$ of Tables 7 and 8. $\alpha_\ast$ comes from "
            "the TT search."
        ),
        keys=["D"],
        settings=["noise", "method", "h", "N", "tol", "runs"],
        values=[*_FROM_REFERENCE, *_FROM_TT_SEARCH],
        select=_with_searches,
        blocks=[
            Block(_FROM_REFERENCE, heading=r"from $\alpha_\mathrm{ref}$"),
            Block(_FROM_TT_SEARCH, heading=r"from $\alpha_\ast$"),
        ],
    ),
    "table10_fhn_random_truths": Table(
        number=10,
        title="FitzHugh-Nagumo: random true parameters",
        note=(
            r"Means over the truths. The search includes the penalty, for each $\lambda$ that the "
            "discrepancy principle tries."
        ),
        keys=["start", "N"],
        settings=["method", "tol", "noise", "runs"],
        values=["rho", *_FHN_VALUES],
        select=_search_last,
        blocks=[Block(["rho"]), *_FHN_BLOCKS],
        section="start",
    ),
    "table11_fom_vs_trom": Table(
        number=11,
        title="FOM against TROM inversion",
        note=(
            "One inclusion and no noise. Residuals are relative. "
            "The time is that of one call of the solver."
        ),
        keys=["reference", "model"],
        settings=["h", "N", "tol", "lam", "runs"],
        values=["error", "residual", "iter", "evals", "time", "speedup"],
        section="reference",
    ),
    "table12_integration": Table(
        number=12,
        title="Plain against integrated TROM inversion",
        note="On a surrogate both routes run as compiled loops.",
        keys=["method", "D", "route"],
        settings=["h", "N", "tol"],
        values=["r2", "r_max", "time", "speedup"],
    ),
    "table13_integration_by_tolerance": Table(
        number=13,
        title="Plain against integrated TROM inversion, by tolerance",
        note="Both routes run as compiled loops.",
        keys=["tol", "route"],
        settings=["D", "h", "N", "method"],
        values=["r2", "r_max", "time", "speedup"],
    ),
    "table14_noise": Table(
        number=14,
        title="TROM inversion as the noise grows",
        note=f"Residuals are relative. {_DISCREPANCY_NOTE}",
        keys=["method", "noise"],
        settings=["D", "h", "N", "tol", "runs"],
        values=["delta_rom", "error", "residual", "iter", "time", "lam"],
        section="method",
    ),
    "table15_dimension": Table(
        number=15,
        title="TROM inversion as the dimension grows",
        note=f"Residuals are relative. {_DISCREPANCY_NOTE}",
        keys=["D"],
        settings=["h", "N", "method", "tol", "noise", "runs"],
        values=["delta_rom", "error", "residual", "iter", "evals", "time", "lam", "offline_time"],
    ),
    "consistency_test": Table(
        title="Consistency test",
        note=(
            "Data made by the surrogate itself must give the truth back. The error is the mean "
            "over components and starts. The paper gives its order of magnitude."
        ),
        keys=["method"],
        settings=["D", "h", "N", "tol"],
        values=["error", "iter"],
    ),
    "convergence_rates": Table(
        title="Rates of Figure 5",
        note=(
            r"Slopes on logarithmic axes, against $\varepsilon_\mathrm{TT,\ast}$ in panel (a) and "
            r"$\delta_N$ in the others. Each is fitted where the paper claims it: in (a) above "
            "three times the floor, and in (b) at $p = 3$ without the finest grid. $N$ is that of "
            "the finest grid."
        ),
        keys=["panel", "p"],
        settings=["h", "N", "runs"],
        values=["points", "fitted_from", "fitted_to", "predicted", "rate", "rate_of_all"],
        blocks=[Block(["points", "fitted_from", "fitted_to", "rate", "rate_of_all"])],
    ),
    "proposition_bounds": Table(
        title="Bounds of Propositions 4.7 and 4.8",
        note=(
            r"The largest errors $\epsilon_0$ of the surrogate and $\epsilon_1$ of its Jacobian at "
            r"random points, each beside its bound. The max-fibre error $E_\mathrm{TT,\ast}$ is "
            "exact. The model's derivatives are sampled at the same points, which can only lower "
            "the bounds."
        ),
        keys=["D", "N", "method", "tol", "p"],
        settings=["h", "runs"],
        values=["fibre_error", "eps_0", "bound_0", "eps_1", "bound_1"],
    ),
    "stated_costs": Table(
        title="Stated costs",
        note=(
            "The time of one evaluation and of one Gauss-Newton iteration on random trains, at the "
            "largest size, and the power of that size with which it grows. The paper's is that in "
            "the term of its bound that is largest here."
        ),
        keys=["route", "varied"],
        settings=["fitted_to"],
        values=["fitted_from", "time", "exponent"],
        section="route",
    ),
    "tt_search": Table(
        title="Hits of the TT search",
        note=(
            "A hit is a data set for which a search finds the least entry of the objective. With "
            "100 paths, the excess is that of the worst miss over this entry, and the same fit is "
            "one that Gauss-Newton ends within 1% of the fit from this entry. Our search is the "
            "library's default."
        ),
        keys=["D", "N"],
        settings=["h", "method", "tol", "noise", "lam", "runs"],
        values=["hit_10", "hit_100", "hit_1000", "hit_own", "excess", "same_fit"],
    ),
    "fhn_refined": Table(
        title="Table 10 with refinement",
        note=(
            "The data of Table 10, fitted in three ways: as in that table, without the penalty, "
            "and with up to ten further steps on the true model. The last three columns belong to "
            "the third way."
        ),
        keys=["N"],
        settings=["method", "tol", "noise", "runs"],
        values=[
            "error",
            "error_unregularised",
            "error_refined",
            "error_median",
            "calls",
            "at_noise",
        ],
    ),
}
