"""From the arguments of `invert`, `sample` and `calibrate` to a problem and its data."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from trom.api.labelled import measurements_in, options_for, options_for_arrays, with_notes
from trom.core.surrogate import Surrogate
from trom.errors import ShapeError
from trom.fitting.noise import Observations
from trom.fitting.observations import one_data_set
from trom.fitting.options import Options
from trom.fitting.problem import InverseProblem, pose
from trom.results.wording import Subject, subject_of
from trom.runners.model_runner import Model

if TYPE_CHECKING:
    from trom.readers.measurement import Measurement


class Posed(NamedTuple):
    problem: InverseProblem
    observations: Observations
    measurement: Measurement | None  # if the data came with labels
    subject: Subject | None  # with the notes of that measurement


def one_problem(target: Surrogate | Model, y: Any, options: Options) -> Posed:
    """For one data set, which may be labelled. The caller must `close` the problem."""
    measurements = measurements_in(y, target)
    if measurements and len(measurements) > 1:
        raise ShapeError(f"y holds {len(measurements)} data sets; use invert_many")
    measurement = measurements[0] if measurements else None
    if measurement is None:
        own = options_for_arrays(y, target, options)
    else:
        own = options_for([measurement], y, target, options)
        target = measurement.surrogate
        y = measurement.y
    data = one_data_set(y, target, own)
    problem = pose(target, data.shape, own)
    observations = problem.noise.observe(data.read(0, 1))
    subject = with_notes(subject_of(problem), measurement, options) if measurement else None
    return Posed(problem, observations, measurement, subject)
