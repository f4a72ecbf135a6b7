"""What a study is given: its surrogates with their models, and its random draws."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.core.box import Box
from trom.core.surrogate import Surrogate, load
from workflow.planning.names import Bounds, SurrogateName
from workflow.studies.fits import fit_to_level, norms
from workflow.studies.models import make_model
from workflow.studies.streams import stream

# Both are the paper's.
_TRUTH_SPREAD = 0.6  # a standard deviation, in widths of the box
_LEAST_START_DISTANCE = 0.25  # from the truth, in the unit cube


class Case(NamedTuple):
    name: SurrogateName
    surrogate: Surrogate
    model: Any
    reference: Array

    @property
    def box(self) -> Box:
        return self.surrogate.box


class Experiment(NamedTuple):
    """One repetition's truths, and the model's values there."""

    repeat: int
    truths: Array
    clean: Array


@dataclass
class Lab:
    """`paths` has the file of each surrogate, and `references` the point of each heat problem.

    `boxes` has the bounds that are not the printed ones.
    """

    paths: dict[str, str]
    seed: int
    tol: float
    repeats: int
    references: dict[str, list[float]]
    boxes: dict[str, Bounds]

    def case(self, text: str) -> Case:
        name = SurrogateName.parse(text, self.tol)
        surrogate = load(self.paths[str(name)])
        model = make_model(name.problem, self.boxes.get(name.family))
        reference = np.array(self.references.get(name.family, model.box.centre))
        # One fit loads the compiled code, which no time is to include.
        fit_to_level(surrogate, surrogate(reference), 0.1, reference, reference)
        return Case(name, surrogate, model, reference)

    def cases(self, names: Iterable[str]) -> Iterator[Case]:
        """One at a time, as a surrogate may take gigabytes."""
        return map(self.case, names)

    def rng(self, purpose: str, box: Box, repeat: int = 0) -> np.random.Generator:
        """Surrogates of one box get the same draws, so their rows differ by the surrogate alone."""
        return stream(self.seed, purpose, box.dim, repeat)

    def starts(self, box: Box, truth: Array, count: int, repeat: int = 0) -> Array:
        """Uniform in the box, but not near the truth."""
        rng = self.rng("starts", box, repeat)
        starts: list[Array] = []
        while len(starts) < count:
            point = box.sample(1, rng)[0]
            if np.linalg.norm(box.to_unit(point) - box.to_unit(truth)) >= _LEAST_START_DISTANCE:
                starts.append(point)
        return np.array(starts)

    def truths(self, box: Box, reference: Array, count: int, repeat: int = 0) -> Array:
        """Normal round the reference, and inside the box."""
        rng = self.rng("truths", box, repeat)
        truths: list[Array] = []
        while len(truths) < count:
            point = rng.normal(reference, _TRUTH_SPREAD * (box.upper - box.lower))
            if np.all((box.lower <= point) & (point <= box.upper)):
                truths.append(point)
        return np.array(truths)

    def experiments(self, case: Case, reference: Array, count: int) -> list[Experiment]:
        """`count` random truths for each repetition. The model is much faster on one batch."""
        repeats = range(self.repeats)
        truths = [self.truths(case.box, reference, count, repeat) for repeat in repeats]
        clean = np.split(case.model(np.vstack(truths)), self.repeats)
        return [Experiment(repeat, truths[repeat], clean[repeat]) for repeat in repeats]

    def noisy(self, box: Box, clean: Array, level: float, repeat: int = 0) -> Array:
        """Each row plus normal noise of exactly `level` times its norm."""
        noise = self.rng("noise", box, repeat).standard_normal(clean.shape)
        return clean + level * (norms(clean) / norms(noise))[..., None] * noise
