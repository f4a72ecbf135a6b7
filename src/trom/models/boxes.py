"""The paper's parameter boxes."""

from trom.core.box import Box

_RADIUS = (0.1, 0.25)
_CENTRES = {
    1: [((0.6, 1.0), (0.3, 0.7))],
    2: [((0.3, 0.5), (0.3, 0.5)), ((0.7, 0.9), (0.5, 0.7))],
    3: [((0.25, 0.4), (0.25, 0.4)), ((0.55, 0.7), (0.45, 0.6)), ((0.8, 0.95), (0.4, 0.6))],
}

HEAT_BOXES = {
    inclusions: Box(
        {
            f"{letter}{number}": bounds
            for number, centre in enumerate(centres, 1)
            for letter, bounds in zip("lmr", (*centre, _RADIUS), strict=True)
        },
        common_units=True,
    )
    for inclusions, centres in _CENTRES.items()
}
FITZHUGH_NAGUMO_BOX = Box({"a0": (-0.2, 1.0), "a1": (-0.4, 1.2)}, common_units=True)
