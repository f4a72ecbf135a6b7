"""Checking the arguments that `invert`, `invert_many` and `grid_search` share."""

from numpy.typing import ArrayLike

from trom._support.checks import check_choice, check_count
from trom.errors import OptionError
from trom.inverse.objectives import Options
from trom.surrogate.box import Box
from trom.surrogate.surrogate import Surrogate

Rules = tuple[bool, bool, int, bool]  # the fields of Options from `relative` to `differences`


def check_surrogate(surrogate: object, user: str) -> Surrogate:
    if not isinstance(surrogate, Surrogate):
        raise OptionError(f"{user} needs a surrogate from trom.build or trom.load, not {type(surrogate).__name__}")
    return surrogate


def make_options(
    box: Box,
    reference: ArrayLike | None,
    penalty: str | None = None,
    chooses_lam: bool = False,
    stopping: str = "relative",
    max_iter: int = 200,
    jacobian: str = "analytic",
    reduced: bool = True,
) -> Options:
    """A lam that the caller gives is the paper's. One that trom chooses must not depend on the units."""
    default = "relative" if chooses_lam and not box.common_units else "absolute"
    point = box.centre if reference is None else box.check_one(reference, "reference")
    return Options(point, *check_rules(penalty or default, stopping, max_iter, jacobian), reduced)


def check_rules(penalty: str | None, stopping: str, max_iter: int, jacobian: str) -> Rules:
    return (
        check_choice(penalty or "absolute", "penalty", ("absolute", "relative")) == "relative",
        check_choice(stopping, "stopping", ("relative", "paper")) == "paper",
        check_count(max_iter, "max_iter"),
        check_choice(jacobian, "jacobian", ("analytic", "fd")) == "fd",
    )
