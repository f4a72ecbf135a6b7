"""The paper's models by the names that they have in file paths."""

from typing import Any

from workflow.planning.names import Bounds, box_of, cells_of, inclusions_of


def make_model(problem: str, bounds: Bounds | None = None) -> Any:
    """`fhn`, or `heat2-h64` for 2 inclusions and h = 1/64. Only that model's code is loaded.

    `bounds` replace those that the paper prints for a heat problem.
    """
    cells = cells_of(problem)
    if cells is None:
        from trom.models.fitzhugh_nagumo import FitzHughNagumo

        return FitzHughNagumo()
    from trom.models.heat.model import Heat

    return Heat(inclusions_of(problem), 1 / cells, box=box_of(problem, bounds or {}))


def loaded_model(problem: str, bounds: Bounds) -> Any:
    """The model with its compiled code loaded, so that a time includes only its own set-up."""
    coarse = problem if problem == "fhn" else f"heat{inclusions_of(problem)}-h16"
    model = make_model(coarse)
    model(model.box.centre)
    return make_model(problem, bounds)
