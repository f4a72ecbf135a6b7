"""The names of surrogates, as they stand in the config and in file paths."""

import re
from typing import Any, NamedTuple

from trom.core.box import Box
from trom.models.boxes import HEAT_BOXES

Bounds = dict[str, tuple[float, float]]

METHOD_LABELS = {"svd": "TT-SVD", "cross": "TT-Cross"}
PROBLEM_PATTERN = r"fhn|heat[123]-h\d+"
_NAME = re.compile(
    rf"(?P<problem>{PROBLEM_PATTERN})-n(?P<nodes>\d+)-(?P<method>svd|cross)"
    r"(?:-tol(?P<tol>[\d.e-]+))?"
)


def model_of(problem: str) -> str:
    """Which of the paper's two models a problem such as `heat2-h64` has: "heat" or "fhn"."""
    return "fhn" if problem == "fhn" else "heat"


def cells_of(problem: str) -> int | None:
    """The heat model's 1/h, or None for FitzHugh-Nagumo."""
    return None if problem == "fhn" else int(problem.partition("-h")[2])


def dim_of(problem: str) -> int:
    """The number of parameters. Each inclusion has a centre and a radius."""
    return 2 if problem == "fhn" else 3 * inclusions_of(problem)


def inclusions_of(problem: str) -> int:
    return int(problem.removeprefix("heat").partition("-")[0])


def family_of(problem: str) -> str:
    """One of fhn, heat1, heat2 and heat3."""
    return problem.partition("-")[0]


def box_of(problem: str, bounds: Bounds) -> Box:
    """The box that the paper prints for a heat problem, with these bounds in place of its own."""
    printed = HEAT_BOXES[inclusions_of(problem)]
    for name in bounds:
        if name not in printed.names:
            raise ValueError(f"{problem} has no parameter {name!r}, but {', '.join(printed.names)}")
    return Box(printed.bounds() | bounds, common_units=True)


class SurrogateName(NamedTuple):
    """`heat2-h64-n8-svd` has 2 inclusions, h = 1/64 and 8 nodes for each parameter.

    A name may end in a tolerance of its own, as `fhn-n800-svd-tol1e-2` does.
    """

    problem: str
    nodes: int
    method: str
    tol: float

    @classmethod
    def parse(cls, text: str, default_tol: float) -> "SurrogateName":
        match = _NAME.fullmatch(text)
        if match is None:
            raise ValueError(
                f"{text!r} is not a surrogate's name, "
                "such as heat2-h64-n8-cross or fhn-n50-svd-tol1e-4"
            )
        tol = float(match["tol"] or default_tol)
        name = cls(match["problem"], int(match["nodes"]), match["method"], tol)
        mesh_is_valid = name.cells is None or (name.cells > 0 and name.cells % 16 == 0)
        if not (name.nodes >= 2 and 0 < name.tol < 1 and mesh_is_valid):
            raise ValueError(
                f"{text!r} needs n of at least 2, tol between 0 and 1, and h a multiple of 16"
            )
        return name

    @classmethod
    def from_wildcards(cls, wildcards: Any, method: str) -> "SurrogateName":
        return cls(wildcards.problem, int(wildcards.nodes), method, float(wildcards.tol))

    @property
    def family(self) -> str:
        return family_of(self.problem)

    @property
    def cells(self) -> int | None:
        return cells_of(self.problem)

    @property
    def dim(self) -> int:
        return dim_of(self.problem)

    def columns(self) -> dict[str, object]:
        """How a table identifies this surrogate."""
        mesh = {"h": 1 / self.cells} if self.cells else {}
        return {"D": self.dim, **mesh, "N": self.nodes, "method": self.method, "tol": self.tol}

    def __str__(self) -> str:
        return f"{self.problem}-n{self.nodes}-{self.method}-tol{self.tol:g}"
