"""Whether a store's samples belong to the model as it is now, found by running a few again."""

import warnings
from collections.abc import Callable
from itertools import islice
from pathlib import Path

from trom._support.arrays import Array
from trom.core.box import Box
from trom.errors import StaleSamplesWarning
from trom.runners import repeats
from trom.runners.store import Samples, SampleStore, has_same_samples, some_samples

MOST_NEIGHBOURS = 8  # other folders of a store to look at; each may cost five calls

Repeat = Callable[[Array], Array]  # as `ModelRunner.repeat`


def inherit(store: SampleStore, box: Box, repeat: Repeat) -> bool:
    """Take over the folder in which an earlier release kept this model's samples, if any."""
    found = ((path, some_samples(path, box.lower, box.upper)) for path in store.predecessors())
    in_box = ((folder, samples) for folder, samples in found if len(samples.points))
    for folder, samples in islice(in_box, MOST_NEIGHBOURS):
        if not repeats.probe(repeat, *samples):
            store.take_over(folder)
            return True
    return False


def samples_hold(store: SampleStore, box: Box, repeat: Repeat) -> bool:
    """If not, they are set aside."""
    size = repeats.probe(repeat, *store.some(box.lower, box.upper))
    if size:
        message = (
            "the model no longer gives its stored samples: they differ "
            f"{repeats.in_words(size)}. It has changed, or calls that ran at once disturbed "
            f"each other. They are set aside in {store.set_aside()}"
        )
        warnings.warn(message, StaleSamplesWarning, stacklevel=3)
    return not size


def failures_hold(store: SampleStore, box: Box, works: Callable[[Array], bool]) -> bool:
    """If a point that failed `works` now, all are tried again."""
    point = store.one_failure(box.lower, box.upper)
    if point is None or not works(point):
        return True
    store.forget_failures()
    return False


def point_out_twin(store: SampleStore, box: Box, samples: Samples, neighbours: list[Path]) -> None:
    """Say so if a new folder is being filled with what the store has under another name."""
    for folder in neighbours:
        if has_same_samples(folder, samples, box.lower, box.upper):
            message = (
                f"the samples in {folder} are not used, although the model gives the same "
                "values so far. Its code has changed, or something that it holds, such as its "
                f"last input. If it is the same model, move those files to {store.folder}. "
                "In Python, a model_id gives it a name that does not change"
            )
            warnings.warn(message, StaleSamplesWarning, stacklevel=3)
            return
