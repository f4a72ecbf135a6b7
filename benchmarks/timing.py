"""Timing that a busy machine disturbs little."""

import time
from collections.abc import Callable, Mapping

import numpy as np

Row = dict[str, object]


def side_by_side(
    contenders: Mapping[str, Callable[[], object]], rounds: int = 7
) -> dict[str, float]:
    """The median processor seconds of each contender, after a first call.

    They take turns, so that a drift in the machine's speed hits all alike.
    """
    times = np.empty((rounds + 1, len(contenders)))
    for row in times:
        for number, contender in enumerate(contenders.values()):
            start = time.process_time()
            contender()
            row[number] = time.process_time() - start
    return dict(zip(contenders, np.median(times[1:], axis=0).tolist(), strict=True))
