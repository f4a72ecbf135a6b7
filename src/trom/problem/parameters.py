"""The box and the grid that a problem file describes."""

from trom.core.box import Box
from trom.core.grid import Grid
from trom.errors import TromError
from trom.problem.document import Document
from trom.problem.schema import ProblemFile

_GRID_NODES = 12  # for a file that asks for an even grid, and leaves their number open


def box_in(settings: ProblemFile, document: Document) -> Box:
    bounds = {}
    for name, parameter in settings.parameters.items():
        bounds[name] = (*parameter.bounds, parameter.scale)
        try:  # one at a time, to name the line
            Grid(Box({name: bounds[name]}), _nodes_of(name, settings))
        except TromError as error:
            raise document.error(("parameters", name), str(error)) from None
    return Box(bounds)


def nodes_in(settings: ProblemFile) -> dict[str, int] | None:
    """The even grid, if the file names any nodes or a method."""
    counts = [settings.surrogate.nodes, *(each.nodes for each in settings.parameters.values())]
    names_nodes = any(count is not None for count in counts)
    if settings.surrogate.method == "auto" and not names_nodes:
        return None
    return {name: _nodes_of(name, settings) for name in settings.parameters}


def _nodes_of(name: str, settings: ProblemFile) -> int:
    for count in (settings.parameters[name].nodes, settings.surrogate.nodes):
        if count is not None:
            return count
    return _GRID_NODES
