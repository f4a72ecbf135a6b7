"""The options of a fit, checked once. `trom.invert` says what each means."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from trom._support.checks import check_choice, check_count, check_level, check_range
from trom._support.sizes import MOST_ITERATIONS, check_limited
from trom.runners.model_runner import Model
from trom.runners.store import StorePath

_MOST_STARTS = 4096


@dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    # The penalty.
    lam: float | None = None
    reference: Any = None
    penalty: str | None = None
    discrepancy: float | None = None
    lam_range: tuple[float, float] | None = None

    # The noise, which `noise_model` checks.
    likelihood: str = "normal"
    censored: ArrayLike | None = None
    noise: float | None = None
    sigma: ArrayLike | None = None
    weights: ArrayLike | None = None
    covariance: ArrayLike | None = None
    loss: str = "linear"
    f_scale: float | None = None
    noise_by: str | ArrayLike | None = None

    # The search.
    box: Any = None
    starts: int | None = None
    stopping: str = "relative"
    max_iter: int = 200
    jacobian: str = "analytic"
    reduced: bool = True

    # The true model.
    refine: Model | None = None
    max_calls: int | None = None
    vectorized: bool | None = None
    workers: int = 1
    executor: Executor | None = None
    store: StorePath | None = None
    model_id: str | None = None

    def __post_init__(self) -> None:
        if self.lam is not None:
            check_level(self.lam, "lam")
        if self.penalty is not None:
            check_choice(self.penalty, "penalty", ("absolute", "relative"))
        if self.discrepancy is not None:
            check_level(self.discrepancy, "discrepancy")
        if self.lam_range is not None:
            check_range(self.lam_range)
        check_choice(self.stopping, "stopping", ("relative", "paper"))
        check_choice(self.jacobian, "jacobian", ("analytic", "fd"))
        check_limited(self.max_iter, "max_iter", MOST_ITERATIONS)
        if self.starts is not None:
            check_count(self.starts, "starts", most=_MOST_STARTS)
        check_count(self.workers, "workers")
        if self.max_calls is not None:
            check_count(self.max_calls, "max_calls")

    def given(self, names: tuple[str, ...]) -> dict[str, Any]:
        """Those of these options that are not None."""
        values = vars(self)
        return {name: values[name] for name in names if values[name] is not None}

    @property
    def chooses_lam(self) -> bool:
        """Whether the discrepancy principle is to choose lambda."""
        return self.lam is None and (self.noise is not None or self.discrepancy is not None)

    @property
    def differences(self) -> bool:
        return self.jacobian == "fd"

    @property
    def asks_for_several_starts(self) -> bool:
        return self.starts is not None and self.starts > 1
