"""The paper's models by the names that they have in file paths."""

from typing import Any

from trom import models


def make_model(problem: str) -> Any:
    """`fhn`, or `heat2-h64` for 2 inclusions and h = 1/64."""
    if problem == "fhn":
        return models.FitzHughNagumo()
    inclusions, cells = problem.removeprefix("heat").split("-h")
    return models.Heat(int(inclusions), 1 / int(cells))


def loaded_model(problem: str) -> Any:
    """The model with its compiled code loaded, so that a time is free of start-up. Its own set-up is still to come."""
    small = make_model(problem if problem == "fhn" else f"{problem.partition('-')[0]}-h16")
    small(small.box.centre)
    return make_model(problem)
