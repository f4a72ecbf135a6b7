"""The paper's models by the names that they have in file paths."""

from typing import Any

from trom import models


def make_model(problem: str) -> Any:
    """`fhn`, or `heat2-h64` for 2 inclusions and h = 1/64."""
    if problem == "fhn":
        return models.FitzHughNagumo()
    inclusions, cells = problem.removeprefix("heat").split("-h")
    return models.Heat(int(inclusions), 1 / int(cells))
