"""The published numbers whose agreement would confirm nothing, and why."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from workflow.scorecard.rules import (
    AGREES,
    BETTER,
    BY_CONSTRUCTION,
    INCONCLUSIVE,
    INFERRED,
    JUDGED,
    REPEATED,
    SHOWN,
)


class Discount(NamedTuple):
    """It covers the `columns` of the rows of a table that have one of the values in `where`, for each of its keys."""

    verdict: str
    table: int
    columns: str
    where: dict[str, str]
    reason: str
    is_copy: bool = False  # the number is counted elsewhere, or is fixed by numbers that are

    def covers(self, table: int, row: Mapping[Any, Any], column: str) -> bool:
        chosen = all(row.get(key) in values.split() for key, values in self.where.items())
        return table == self.table and column in self.columns.split() and chosen

    def applied_to(self, verdict: str) -> str:
        """A difference still counts against us, unless it is that of a copy."""
        hidden = (*JUDGED, SHOWN) if self.is_copy else (AGREES, BETTER, INCONCLUSIVE)
        return self.verdict if verdict in hidden else verdict


_SVD, _CLEAN, _NOISY = {"method": "svd"}, {"noise": "0"}, {"noise": "0.01"}
_MODEL, _OVERLAP = "the heat model's discretisation", "the rule for overlapping inclusions"
_TARGET, _NOISE = "lambda is chosen to bring it to its level", "it is the size of the noise that was added"

_CROSS, _ON_SURROGATES = {"method": "cross"}, {"model": "TT-SVD TT-Cross"}
_LOWER_LEVEL = "it follows the discrepancy level, which our cross lowers"
_copy, _echo = partial(Discount, REPEATED, is_copy=True), partial(Discount, REPEATED)

DISCOUNTS = [
    _echo(4, "err_trom", {"tol": "0.01 0.0001 1e-05"}, "the same error of interpolation as at 1e-3"),
    _copy(6, "error", {"start": "grid"}, "it follows from the estimate"),
    _echo(6, "grid_a1 a1", {}, "a point counts once"),
    _copy(7, "drop", {}, "it follows from the two residuals"),
    _echo(7, "initial", _CROSS, "the same data as for TT-SVD"),
    _copy(8, "drop", {"draw": "mean"}, "it follows from the two residuals"),
    _copy(9, "error residual iter", {}, "from Tables 7 and 8"),
    _echo(9, "error_grid", {}, "mostly the same minima as from the reference"),
    _copy(10, "rho", {"start": "reference"}, "from the last row"),
    _copy(11, "evals", {}, "it follows from the iterations"),
    _echo(11, "error residual iter", {"model": "FOM-Sens-GN"}, "the same fits as with differences"),
    _copy(11, "error residual iter", {"reference": "truth", **_ON_SURROGATES}, "from Table 5"),
    _echo(11, "error residual iter", _ON_SURROGATES, "the same minima as on the model"),
    _copy(12, "r2 r_max", {}, "from Tables 1 to 3"),
    _copy(13, "r2 r_max", {"route": "reduced"}, "from the row above"),
    _copy(13, "r2 r_max", {"tol": "0.001"}, "from Table 2"),
    _echo(13, "r_max", {"tol": "0.01"}, "it is r_2"),
    _echo(14, "error iter", {**_CROSS, "noise": "0.05 0.10 0.20 0.25 0.50"}, "the same data as for TT-SVD"),
    _copy(15, "delta_rom", {"D": "3"}, "from Table 14"),
    _echo(15, "evals", {}, "it mostly follows from the iterations"),
    Discount(BY_CONSTRUCTION, 5, "rho residual", _NOISY, _NOISE),
    Discount(BY_CONSTRUCTION, 6, "residual", {"start": "grid", "N": "400 800"}, _NOISE),
    Discount(BY_CONSTRUCTION, 7, "rho", _NOISY, _NOISE),
    *(Discount(BY_CONSTRUCTION, table, "residual", {}, _TARGET) for table in (7, 8, 14, 15)),
    Discount(BY_CONSTRUCTION, 10, "residual", {"start": "grid"}, _TARGET),
    *(Discount(BY_CONSTRUCTION, table, "error", _CROSS, _LOWER_LEVEL) for table in (7, 8, 14)),
    Discount(INFERRED, 1, "ranks", {**_SVD, "h": "0.0625 0.03125 0.015625"}, _MODEL),
    Discount(INFERRED, 1, "ranks", {**_SVD, "N": "4"}, _MODEL),
    Discount(INFERRED, 2, "ranks", _SVD, _OVERLAP),
    Discount(INFERRED, 4, "ranks", {"N": "12 25 50"}, "the initial state and the times"),
    Discount(INFERRED, 5, "rho residual error", {**_SVD, **_CLEAN, "D": "3"}, f"{_MODEL}, and the stencil"),
    Discount(INFERRED, 5, "rho residual error", {**_SVD, **_CLEAN, "D": "6"}, _OVERLAP),
    Discount(INFERRED, 6, "grid_a0 grid_a1 a0 a1", {"N": "12 24 50 100"}, "the order of interpolation"),
    Discount(INFERRED, 8, "lam", {"draw": "mean"}, "the largest lambda"),
    Discount(INFERRED, 9, "iter_grid", {}, "the lambda of the start"),
    Discount(INFERRED, 11, "error", {"reference": "other"}, "lambda"),
    Discount(INFERRED, 14, "delta_rom", _SVD, "that it is a mean over the truths"),
]


def discount_for(table: int, row: Mapping[Any, Any], column: str) -> Discount | None:
    return next((discount for discount in DISCOUNTS if discount.covers(table, row, column)), None)
