"""Finding a stored point that differs from a wanted one by rounding alone."""

import numpy as np

from trom._support.arrays import Array
from trom.core.box import Box

_LAST_BITS = 1e-14  # of an axis' largest magnitude: some fifty roundings


class NearbyPoints:
    """`keys` are the bytes of the stored points."""

    def __init__(self, keys: list[bytes], box: Box) -> None:
        from scipy.spatial import KDTree  # slow to import, and only a resumed run needs it

        self._log = box.log
        ends = np.abs(self._on_own_scale(np.array([box.lower, box.upper])))
        self._magnitudes = np.maximum(ends.max(axis=0), np.where(box.log, 1.0, 1e-300))
        alike = b"".join(key for key in keys if len(key) == box.lower.nbytes)
        stored = np.frombuffer(alike).reshape(-1, box.dim)
        self._stored = stored[np.isfinite(self._scaled(stored)).all(axis=1)]
        self._tree = KDTree(self._scaled(self._stored))

    def snapped(self, points: Array) -> Array:
        scaled = np.nan_to_num(self._scaled(points))
        distances, nearest = self._tree.query(scaled, p=np.inf, distance_upper_bound=_LAST_BITS)
        found = np.isfinite(distances)
        snapped = points.copy()
        snapped[found] = self._stored[nearest[found]]
        return snapped

    def _scaled(self, points: Array) -> Array:
        with np.errstate(over="ignore"):
            return self._on_own_scale(points) / self._magnitudes

    def _on_own_scale(self, points: Array) -> Array:
        # A point of another box may have no logarithm.
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self._log, np.log(points), points)
