"""Matching a file's rows to the layout's, by time or label."""

from collections import defaultdict
from decimal import Decimal

import numpy as np

from trom.data.layout import Layout
from trom.data.text import name_key


class RowMatcher:
    """Hands out each of the layout's rows once. Replicates of one time are handed out in order."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._free: dict[float | str, list[int]] = defaultdict(list)
        for row, label in reversed(list(enumerate(layout.at))):
            self._free[label if layout.numeric else name_key(label)].append(row)
        self._times = np.array(sorted(self._free) if layout.numeric else [], float)
        self._first_seen: dict[float | str, int] = {}

    def take(self, label: float | str, line: int) -> int:
        """The row for this label. A LookupError says why there is none."""
        key = name_key(label) if isinstance(label, str) else self._nearest(label)
        shown = f"{self.layout.index or 'index'} {label if isinstance(label, str) else format(label, '.10g')}"
        if key not in self._free and not self.layout.columns:
            raise LookupError(
                f"{shown} is not a row number from 0 to {len(self.layout.at) - 1}, which is all that this surrogate "
                "knows of its outputs; give just the values, or build it from a problem file with observations"
            )
        if key not in self._free:
            known = ", ".join(f"{label:g}" if self.layout.numeric else label for label in self.layout.at[:4])
            raise LookupError(
                f"the surrogate has no output at {shown} (it has {known}, ...); "
                "remove the row, or list it under observations and build again"
            )
        if not self._free[key]:
            raise LookupError(
                f"{shown} is also on line {self._first_seen[key]}; remove one, or list it once for each replicate "
                "under observations and build again"
            )
        self._first_seen.setdefault(key, line)
        return self._free[key].pop()

    def _nearest(self, time: float) -> float:
        """A known time of which `time` is a rounded or single-precision form, or else `time` itself."""
        at = int(np.searchsorted(self._times, time))
        near = self._times[max(at - 2, 0) : at + 2]
        known = float(near[np.abs(near - time).argmin()])
        gap = np.abs(near[near != known] - known).min(initial=np.inf)
        last_digit = 10.0 ** int(Decimal(repr(time)).normalize().as_tuple().exponent)
        rounded = abs(known - time) <= min(0.51 * last_digit, 0.5, 0.05 * gap)
        return known if rounded or abs(known - time) <= min(1e-6 * max(abs(known), min(gap, 1)), gap / 4) else time
