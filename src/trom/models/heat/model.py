"""Heat transfer through a plate with inclusions of low conductivity: equations (59) to (61)."""

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array
from trom._support.checks import check_count
from trom.core.box import Box
from trom.core.differences import difference_jacobian
from trom.errors import BoxError, OptionError
from trom.models.boxes import HEAT_BOXES
from trom.models.heat.mesh import SENSORS, Mesh, cells_per_unit
from trom.models.heat.solver import Solver, columns_reached, sharing_order, solver
from trom.models.heat.stepping import END_TIME

_MAX_STEPS = 1000


class Heat:
    """Temperatures at 9 sensors on [0, 2] x [0, 1], heated from the left, stored sensor by sensor.

    The parameters are the centre (l, m) and the radius r of each inclusion. `box` defaults to the
    paper's for 1, 2 and 3 inclusions. `boundary_order` is the order of the closure at the
    insulated sides: 1 gives the paper's numbers, and 2 uses half cells. `steps` time steps give
    `steps + 1` observations a sensor.
    """

    sensors = SENSORS
    vectorized = True

    def __init__(
        self,
        inclusions: int = 1,
        h: float = 1 / 64,
        *,
        box: Box | None = None,
        boundary_order: int = 1,
        steps: int = 30,
    ) -> None:
        self.inclusions = check_count(inclusions, "inclusions")
        self.steps = check_count(steps, "steps", most=_MAX_STEPS)
        if boundary_order not in (1, 2):
            raise OptionError(f"boundary_order must be 1 or 2, not {boundary_order!r}")
        self.box = _checked_box(self.inclusions, box)
        self._mesh = Mesh(cells_per_unit(h), half_cells=boundary_order == 2)
        self.boundary_order = boundary_order
        self.h = 1 / self._mesh.cells
        self.times = np.linspace(0, END_TIME, self.steps + 1)

    def __call__(self, alpha: ArrayLike) -> Array:
        """(D,) -> (N_obs,), and (B, D) -> (B, N_obs). A row does not depend on its batch."""
        points = self.box.check(alpha, "alpha")
        batch = np.atleast_2d(points)
        values = np.empty((len(batch), len(SENSORS), len(self.times)))
        reach = columns_reached(self._mesh, batch)
        for columns in set(reach.tolist()):
            rows = np.flatnonzero(reach == columns)
            rows = rows[sharing_order(batch[rows])]
            values[rows] = self._solver(columns).observe(batch[rows])
        return values.reshape(*points.shape[:-1], len(SENSORS) * len(self.times))

    def jacobian(self, alpha: ArrayLike, method: str = "sensitivity") -> Array:
        """(N_obs, D), by forward sensitivities or by central differences ("fd")."""
        point = self.box.check_one(alpha, "alpha")
        if method == "fd":
            return difference_jacobian(self, self.box, point)
        if method != "sensitivity":
            raise OptionError(f"method must be 'sensitivity' or 'fd', not {method!r}")
        columns = columns_reached(self._mesh, point[None])[0]
        return self._solver(columns).sensitivities(point).reshape(self.box.dim, -1).T

    def field(self, alpha: ArrayLike) -> Array:
        """The temperature u[k, i, j] at `times[k]` and (x, y) = (i h, j h)."""
        mesh = self._mesh
        values = self._solver(mesh.columns).field(self.box.check_one(alpha, "alpha"))
        unknowns = values.reshape(-1, mesh.columns, mesh.rows)
        return np.pad(unknowns, ((0, 0), (1, 0), (0, 0)), constant_values=1)  # the heated side

    def _solver(self, columns: int) -> Solver:
        return solver(self._mesh, int(columns), self.steps)

    def __repr__(self) -> str:
        return (
            f"Heat(inclusions={self.inclusions}, h=1/{self._mesh.cells}, "
            f"boundary_order={self.boundary_order}, steps={self.steps})"
        )


def _checked_box(inclusions: int, box: Box | None) -> Box:
    if box is None:
        if inclusions not in HEAT_BOXES:
            raise BoxError(
                f"the paper has no box for {inclusions} inclusions; pass box= with l, m, r for each"
            )
        return HEAT_BOXES[inclusions]
    box = box if isinstance(box, Box) else Box(box)
    if box.dim != 3 * inclusions:
        raise BoxError(
            f"{inclusions} inclusions need {3 * inclusions} parameters, but the box has {box.dim}"
        )
    if (box.lower[2::3] < 0).any():
        raise BoxError("the box allows a negative radius; raise its lower bound to 0 or more")
    return box
