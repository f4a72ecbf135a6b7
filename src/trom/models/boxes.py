"""The paper's parameter boxes (section 5)."""

from trom.core.box import Box

Bounds = tuple[float, float]

_RADIUS = (0.1, 0.25)


def _heat_box(*centres: tuple[Bounds, Bounds]) -> Box:
    """From the bounds of l and m, the coordinates of each inclusion's centre."""
    bounds = {}
    for number, (along_x, along_y) in enumerate(centres, 1):
        bounds[f"l{number}"] = along_x
        bounds[f"m{number}"] = along_y
        bounds[f"r{number}"] = _RADIUS
    return Box(bounds, common_units=True)


HEAT_BOXES = {
    1: _heat_box(((0.6, 1.0), (0.3, 0.7))),
    2: _heat_box(((0.3, 0.5), (0.3, 0.5)), ((0.7, 0.9), (0.5, 0.7))),
    3: _heat_box(((0.25, 0.4), (0.25, 0.4)), ((0.55, 0.7), (0.45, 0.6)), ((0.8, 0.95), (0.4, 0.6))),
}
FITZHUGH_NAGUMO_BOX = Box({"a0": (-0.2, 1.0), "a1": (-0.4, 1.2)}, common_units=True)
