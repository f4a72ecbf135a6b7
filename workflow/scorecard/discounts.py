"""The published numbers whose agreement would confirm nothing, and why."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from workflow.scorecard import rules


class Kind(NamedTuple):
    """The `verdict` that a number gets in place of those that it `replaces`."""

    verdict: str
    replaces: tuple[str, ...]


# A difference stays a difference, except in a copy: there it would be counted twice.
_PASSING = (rules.AGREES, rules.CLOSE, rules.BETTER, rules.INCONCLUSIVE)
_COPY = Kind(rules.REPEATED, (*rules.JUDGED, rules.SHOWN))  # other counted numbers fix it
_DEPENDENT = Kind(rules.REPEATED, _PASSING)  # it mostly follows other counted numbers
_PRESCRIBED = Kind(rules.BY_CONSTRUCTION, _PASSING)  # the experiment sets it
_INFERRED = Kind(rules.INFERRED, _PASSING)  # we chose a setting by it


class Discount(NamedTuple):
    """It covers some `columns` of a table, in the rows that have one of the values in `where`."""

    kind: Kind
    table: int
    columns: list[str]
    reason: str
    where: Mapping[str, list[str]] = {}

    def covers(self, table: int | None, row: Mapping[Any, Any], column: str) -> bool:
        row_matches = all(row.get(key) in values for key, values in self.where.items())
        return table == self.table and column in self.columns and row_matches

    def applied_to(self, verdict: str) -> str:
        return self.kind.verdict if verdict in self.kind.replaces else verdict


_SVD = {"method": ["svd"]}
_CROSS = {"method": ["cross"]}
_CLEAN = {"noise": ["0"]}
_NOISY = {"noise": ["0.01"]}
_ON_SURROGATES = {"model": ["TT-SVD", "TT-Cross"]}

_DISCRETISATION = "the heat model's discretisation"
_OVERLAP = "the box of two inclusions, and the rule for their overlap"
_TEST_POINTS = "the test points"
_ROUNDING = "that we round the cross"
_SET_BY_LAMBDA = "lambda is chosen to bring it to its level"
_SET_BY_NOISE = "it is the size of the noise that was added"
_SET_BY_LEVEL = "it follows the discrepancy level, which our own cross sets"

# The first that covers a number applies.
DISCOUNTS = [
    Discount(
        _DEPENDENT,
        4,
        ["err_trom"],
        "the same error of interpolation as at 1e-3",
        where={"tol": ["0.01", "0.0001", "1e-05"]},
    ),
    Discount(_COPY, 6, ["error"], "it follows from the estimate", where={"start": ["grid"]}),
    Discount(_DEPENDENT, 6, ["grid_a1", "a1"], "a point counts once"),
    Discount(_COPY, 7, ["drop"], "it follows from the two residuals"),
    Discount(_DEPENDENT, 7, ["initial"], "the same data as for TT-SVD", where=_CROSS),
    Discount(_COPY, 8, ["drop"], "it follows from the two residuals", where={"draw": ["mean"]}),
    Discount(_COPY, 9, ["error", "residual", "iter"], "from Tables 7 and 8"),
    Discount(_DEPENDENT, 9, ["error_grid"], "mostly the same minima as from the reference"),
    Discount(_COPY, 10, ["rho"], "from the last row", where={"start": ["reference"]}),
    Discount(_COPY, 11, ["evals"], "it follows from the iterations"),
    Discount(
        _DEPENDENT,
        11,
        ["error", "residual", "iter"],
        "the same fits as with differences",
        where={"model": ["FOM-Sens-GN"]},
    ),
    Discount(
        _COPY,
        11,
        ["error", "residual", "iter"],
        "from Table 5",
        where={"reference": ["truth"], **_ON_SURROGATES},
    ),
    Discount(
        _DEPENDENT,
        11,
        ["error", "residual", "iter"],
        "the same minima as on the model",
        where=_ON_SURROGATES,
    ),
    Discount(_COPY, 12, ["r2", "r_max"], "from Tables 1 to 3"),
    Discount(_COPY, 13, ["r2", "r_max"], "from the row above", where={"route": ["reduced"]}),
    Discount(_COPY, 13, ["r2", "r_max"], "from Table 2", where={"tol": ["0.001"]}),
    Discount(_DEPENDENT, 13, ["r_max"], "it is r_2", where={"tol": ["0.01"]}),
    Discount(
        _DEPENDENT,
        14,
        ["error", "iter"],
        "the same data as for TT-SVD",
        where={**_CROSS, "noise": ["0.05", "0.10", "0.20", "0.25", "0.50"]},
    ),
    Discount(_COPY, 15, ["delta_rom"], "from Table 14", where={"D": ["3"]}),
    Discount(_DEPENDENT, 15, ["evals"], "it mostly follows from the iterations"),
    Discount(_PRESCRIBED, 5, ["rho", "residual"], _SET_BY_NOISE, where=_NOISY),
    Discount(
        _PRESCRIBED, 6, ["residual"], _SET_BY_NOISE, where={"start": ["grid"], "N": ["400", "800"]}
    ),
    Discount(_PRESCRIBED, 7, ["rho"], _SET_BY_NOISE, where=_NOISY),
    Discount(_PRESCRIBED, 7, ["residual"], _SET_BY_LAMBDA),
    Discount(_PRESCRIBED, 8, ["residual"], _SET_BY_LAMBDA),
    Discount(_PRESCRIBED, 14, ["residual"], _SET_BY_LAMBDA),
    Discount(_PRESCRIBED, 15, ["residual"], _SET_BY_LAMBDA),
    Discount(
        _PRESCRIBED, 10, ["residual"], "lambda or its limit sets it", where={"start": ["grid"]}
    ),
    Discount(_PRESCRIBED, 7, ["error"], _SET_BY_LEVEL, where=_CROSS),
    Discount(_PRESCRIBED, 8, ["error"], _SET_BY_LEVEL, where=_CROSS),
    Discount(_PRESCRIBED, 14, ["error"], _SET_BY_LEVEL, where=_CROSS),
    Discount(
        _INFERRED,
        1,
        ["ranks"],
        _DISCRETISATION,
        where={**_SVD, "h": ["0.0625", "0.03125", "0.015625"]},
    ),
    Discount(_INFERRED, 1, ["ranks"], _DISCRETISATION, where={**_SVD, "N": ["4"]}),
    Discount(_INFERRED, 1, ["err_trom"], _TEST_POINTS, where={**_SVD, "h": ["0.0625"]}),
    Discount(_INFERRED, 4, ["err_trom"], _TEST_POINTS, where={"N": ["12", "25", "50"]}),
    Discount(_INFERRED, 2, ["ranks"], _OVERLAP, where=_SVD),
    Discount(
        _INFERRED, 2, ["err_trom"], _OVERLAP, where={**_SVD, "N": ["4"], "h": ["0.0625", "0.03125"]}
    ),
    Discount(_PRESCRIBED, 1, ["ranks"], "we round our cross, which lowers them", where=_CROSS),
    Discount(_INFERRED, 2, ["ranks", "err_trom"], _ROUNDING, where=_CROSS),
    Discount(_INFERRED, 3, ["ranks"], _ROUNDING),
    Discount(
        _INFERRED, 4, ["ranks"], "the initial state and the times", where={"N": ["12", "25", "50"]}
    ),
    Discount(
        _INFERRED,
        5,
        ["rho", "residual", "error"],
        f"{_DISCRETISATION}, and the stencil",
        where={**_SVD, **_CLEAN, "D": ["3"]},
    ),
    Discount(
        _INFERRED, 5, ["rho", "residual", "error"], _OVERLAP, where={**_SVD, **_CLEAN, "D": ["6"]}
    ),
    Discount(
        _INFERRED,
        6,
        ["grid_a0", "grid_a1", "a0", "a1"],
        "the order of interpolation",
        where={"N": ["12", "24", "50", "100"]},
    ),
    Discount(
        _INFERRED,
        6,
        ["grid_a0"],
        "that the search keeps every first index",
        where={"N": ["400", "800"]},
    ),
    Discount(_INFERRED, 8, ["lam"], "the largest lambda", where={"draw": ["mean"]}),
    Discount(_INFERRED, 9, ["iter_grid"], "the lambda of the start"),
    Discount(
        _INFERRED,
        10,
        ["initial", "error", "error_std", "iter"],
        "the largest lambda",
        where={"N": ["12", "24", "50", "100"]},
    ),
    Discount(_INFERRED, 11, ["error"], "lambda", where={"reference": ["other"]}),
    Discount(_INFERRED, 14, ["delta_rom"], "that it is a mean over the truths", where=_SVD),
]


def discount_for(table: int | None, row: Mapping[Any, Any], column: str) -> Discount | None:
    return next((discount for discount in DISCOUNTS if discount.covers(table, row, column)), None)
