"""The names of surrogates, as they stand in the config and in file paths."""

import re
from typing import NamedTuple

METHOD_LABELS = {"svd": "TT-SVD", "cross": "TT-Cross"}
PROBLEM = r"fhn|heat[123]-h\d+"
_NAME = re.compile(rf"({PROBLEM})-n(\d+)-(svd|cross)(?:-tol([\d.e-]+))?")


class SurrogateName(NamedTuple):
    """`heat2-h64-n8-svd` has 2 inclusions, h = 1/64 and 8 nodes; `fhn-n800-svd-tol1e-2` has a tol of its own."""

    problem: str
    nodes: int
    method: str
    tol: float

    @classmethod
    def parse(cls, text: str, default_tol: float) -> "SurrogateName":
        if not (found := _NAME.fullmatch(text)):
            raise ValueError(f"{text!r} is not a surrogate's name, such as heat2-h64-n8-cross or fhn-n50-svd-tol1e-4")
        name = cls(found[1], int(found[2]), found[3], float(found[4] or default_tol))
        if name.nodes < 2 or not 0 < name.tol < 1 or name.cells == 0 or (name.cells or 0) % 16:
            raise ValueError(f"{text!r} needs n of at least 2, tol between 0 and 1, and h a multiple of 16")
        return name

    @property
    def family(self) -> str:
        """fhn, heat1, heat2 or heat3."""
        return self.problem.partition("-")[0]

    @property
    def cells(self) -> int | None:
        return None if self.family == "fhn" else int(self.problem.partition("-h")[2])

    @property
    def dim(self) -> int:
        return 2 if self.family == "fhn" else 3 * int(self.family[-1])

    def columns(self) -> dict[str, object]:
        """How a table identifies this surrogate."""
        mesh = {"h": 1 / self.cells} if self.cells else {}
        return {"D": self.dim, **mesh, "N": self.nodes, "method": self.method, "tol": self.tol}

    def __str__(self) -> str:
        return f"{self.problem}-n{self.nodes}-{self.method}-tol{self.tol:g}"
