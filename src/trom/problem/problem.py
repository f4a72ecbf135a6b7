"""A user's problem: a model, its parameters, its observations, and how to build the surrogate."""

import math
import os
import warnings
from concurrent.futures import Executor
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import ValidationError

from trom._support.limits import require_memory
from trom._support.settings import first_problem
from trom.api.build import build_with
from trom.api.from_samples import from_samples
from trom.core.box import Box
from trom.core.grid import Grid
from trom.core.surrogate import Surrogate
from trom.errors import BoxError, DataError, ProblemError, StaleSamplesWarning
from trom.problem.arranged import Arranged
from trom.problem.document import Document
from trom.problem.functions import local_path
from trom.problem.mismatch import changed_bounds, mismatches
from trom.problem.model_source import ModelSource
from trom.problem.parameters import box_in, nodes_in
from trom.problem.runs import read_runs
from trom.problem.schema import ProblemFile
from trom.problem.witness import model_change, witness_of
from trom.readers.read import Measurement, read_data
from trom.runners.layout import Layout
from trom.runners.model_runner import ModelRunner
from trom.runners.store import SampleStore, StorePath, open_store
from trom.tt.train import TensorTrain

if TYPE_CHECKING:
    from trom import Calibration

_GRID_TOL = 1e-4  # for a file that asks for an even grid, and leaves this open


def read_problem(path: str | os.PathLike[str]) -> "Problem":
    """Read and check a problem file. The model's code runs only once it is needed."""
    return Problem(Path(path))


class Problem:
    """`model` and `box` are what `trom.build` and `refine` take.

    settings: the file's keys.
    layout: the table of observations, if the file describes one.
    nodes: the even grid, if the file names any nodes or a method.
    tables: the files of finished runs, if it names those in place of a model.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._folder = path.resolve().parent
        self._document = Document(path)
        try:
            self.settings = ProblemFile.model_validate(self._document.content)
        except ValidationError as error:
            raise self._document.error(*first_problem(error)) from None
        self.box = box_in(self.settings, self._document)
        self.nodes = nodes_in(self.settings)
        table = self.settings.observations
        self.layout = Layout(table.index, table.labels(), table.columns) if table else None
        self._source = ModelSource(self.settings, self.layout, self._document, self._folder)
        self.tables = self._source.tables
        if not self.tables:
            self.model  # noqa: B018 (it reports a faulty command or address now)
        elif self.nodes or self.settings.surrogate.max_calls or self.settings.fit.runs_model:
            raise self._source.error(
                "tables of runs do not go with nodes, method, max_calls, refine or calibrate"
            )

    @property
    def model(self) -> Arranged:
        return self._source.model

    @property
    def data_files(self) -> list[Path]:
        return [local_path(self._folder, name) for name in self.settings.fit.data]

    @property
    def source_digests(self) -> list[str]:
        return self._source.source_digests

    def identity_in(self, store: StorePath | None) -> str:
        return self._source.identity_in(store)

    def open_store(self, root: StorePath | None) -> SampleStore | None:
        """The model's samples under `root`."""
        identity = self.identity_in(root)  # even with no root: it reports a model that won't load
        return None if root is None else SampleStore(root, identity)

    def runner(
        self, store: StorePath | None, workers: int = 1, failures: str | None = None
    ) -> ModelRunner:
        """`failures` takes the place of the file's key."""
        return self.runner_on(self.open_store(store), workers, failures)

    def runner_on(
        self,
        store: SampleStore | None,
        workers: int = 1,
        failures: str | None = None,
        *,
        recheck: bool = True,
        executor: Executor | None = None,
        data: Measurement | None = None,
    ) -> ModelRunner:
        """As `runner`, for a store that is open already. With `data`, it gives that set's rows."""
        megabytes = self.settings.model.memory
        if megabytes:
            what = f"running {workers} call(s) at once"
            require_memory(1e6 * megabytes * workers, what, "use fewer workers", share=1)
        model = self._source.isolated if data is None else data.model(self._source.isolated)
        return ModelRunner(
            model,
            self.box,
            workers=workers,
            executor=executor,
            store=open_store(store, model),
            failures=failures or self.settings.surrogate.failures,
            recheck=recheck,
        )

    def build(
        self,
        store: StorePath | None = None,
        workers: int = 1,
        progress: bool | None = None,
        *,
        executor: Executor | None = None,
    ) -> Surrogate:
        """The surrogate, which remembers what its outputs are. With a `store`, a build resumes."""
        if self.tables and executor is None:
            return self.build_from_tables()
        runner = self.runner_on(self.open_store(store), workers, executor=executor)
        return self.build_with(runner, progress)

    def build_with(self, runner: ModelRunner, progress: bool | None) -> Surrogate:
        keywords = self.settings.surrogate.model_dump(exclude={"nodes", "failures"})
        if self.nodes and keywords["tol"] is None:
            keywords["tol"] = _GRID_TOL
        with runner:
            surrogate = build_with(
                runner, self.box, nodes=self.nodes, progress=progress, **keywords
            )
        surrogate.metadata = self._metadata()
        if runner.first_batch:
            surrogate.metadata["witness"] = witness_of(*runner.first_batch)
        return surrogate

    def build_from_tables(self, failures: str | None = None) -> Surrogate:
        section = self.settings.surrogate
        inputs, outputs = self.tables
        points, values = read_runs(inputs, outputs, self.box, self.layout)
        surrogate = from_samples(
            points,
            values,
            self.box,
            tol=section.tol,
            order=section.order,
            seed=section.seed,
            failures=failures or section.failures,
        )
        surrogate.metadata = self._metadata()
        return surrogate

    def read_data(
        self, path: str | os.PathLike[str], surrogate: Surrogate | None = None, **options: Any
    ) -> list[Measurement]:
        """The data sets in a file. `options` are `read_data`'s, and add to the section `fit`."""
        options = self.settings.fit.reading() | options
        if surrogate is not None:
            return read_data(path, surrogate, **options)
        data_sets = read_data(path, self._placeholder, **options)
        for data in data_sets:
            self._refuse_interpolation(data)
        return data_sets

    def calibrate(
        self,
        data: Measurement | str | os.PathLike[str],
        *,
        store: StorePath | None = None,
        workers: int = 1,
        executor: Executor | None = None,
        failures: str | None = None,
        surrogate: Surrogate | None = None,
        progress: bool | None = None,
        **keywords: Any,
    ) -> "Calibration":
        """`trom.calibrate` for one of `read_data`'s data sets, or for a file that holds just one.

        Its `keywords` add to those of the section `fit`, and `box` narrows some of the bounds.
        """
        if surrogate is not None:
            self.check_against(surrogate)
        if not isinstance(data, Measurement):
            data = self._only_data_set(data, surrogate)
        samples = self.open_store(store)
        runner = self.runner_on(samples, workers, failures, executor=executor, data=data)
        return self.calibrate_with(runner, data, progress, surrogate=surrogate, **keywords)

    def calibrate_with(
        self, runner: ModelRunner, data: Measurement, progress: bool | None, **keywords: Any
    ) -> "Calibration":
        """`runner` must give the rows of `data`."""
        from trom.api.calibrate import calibrate_with  # a build does without the solvers

        defaults = self.settings.fit.sampling()
        for name in ("priors", "box"):  # a flag for one parameter leaves the others' as they are
            keywords[name] = {**defaults.get(name, {}), **(keywords.get(name) or {})}
        keywords = defaults | keywords
        box = self._box_with(keywords.pop("box"))
        with runner:
            return calibrate_with(runner, box, data, progress=progress, **keywords)

    def model_to_refine(self, surrogate: Surrogate) -> Arranged:
        """The model, with a warning if it is no longer what the surrogate was built from."""
        self.check_against(surrogate)
        changes = changed_bounds(self.box, surrogate)
        if changes:
            message = (
                f"the bounds in {self.path} have changed: {'; '.join(changes)}. "
                "The fit keeps to the surrogate's; build it again"
            )
            warnings.warn(message, StaleSamplesWarning, stacklevel=2)
        model = self._source.isolated
        if not self.settings.model.recheck:
            return model
        with ModelRunner(model, surrogate.box, failures="skip") as runner:
            change = model_change(surrogate, runner)
        if change:
            message = (
                f"the model of {self.path} has changed since the surrogate was built: {change}; "
                "build it again"
            )
            warnings.warn(message, StaleSamplesWarning, stacklevel=2)
        return model

    def check_against(self, surrogate: Surrogate) -> None:
        """Refuse a surrogate with other parameters or observations."""
        found = mismatches(self.box, self.layout, surrogate)
        if found:
            raise ProblemError(
                f"{self.path} does not match the surrogate: {'; '.join(found)}. "
                "Give the file that it was built from, or build it again"
            )

    @cached_property
    def _placeholder(self) -> Surrogate:
        """A constant surrogate with the problem's layout, as the readers match data to one."""
        if self.layout is None:
            cause = "without a surrogate, data can be matched only to a section `observations`"
            raise self._document.error((), f"{cause}; add one")
        grid = Grid(self.box, 2)
        sizes = (math.prod(self.layout.shape), *grid.shape)
        train = TensorTrain([np.ones((1, size, 1)) for size in sizes])
        return Surrogate(grid, train, metadata=self._metadata())

    def _refuse_interpolation(self, data: Measurement) -> None:
        """Its error is estimated from a surrogate's curves, so without one it would be unknown."""
        if self.layout is None or not self.layout.numeric:
            return
        times = np.array(data.layout.at, float)
        between = times[~np.isin(times, self.layout.keys)]
        if len(between) and self._source.isolated.at(times) is None:
            raise DataError(
                f"{data.name} has values at {self.layout.index} = {between[0]:g}, where the model "
                "gives none. Make the model give the data's times and list them under `at`, or "
                "give a surrogate, by which the error of interpolating is estimated"
            )

    def _only_data_set(
        self, path: str | os.PathLike[str], surrogate: Surrogate | None
    ) -> Measurement:
        data_sets = self.read_data(path, surrogate)
        if len(data_sets) != 1:
            raise DataError(
                f"{path} holds {len(data_sets)} data sets; calibrate each of read_data(path)"
            )
        return data_sets[0]

    def _box_with(self, changes: dict[str, Any]) -> Box:
        """`changes` has (lower, upper) or one fixed value for some of the parameters."""
        bounds = self.box.bounds()
        for name, span in changes.items():
            if name not in bounds:
                raise BoxError(f"box names {name!r}, but the parameters are {', '.join(bounds)}")
            scale = bounds[name][2:]
            bounds[name] = (*np.broadcast_to(span, 2).tolist(), *scale)
        box = Box(bounds)
        for side, corner in (("lower", box.lower), ("upper", box.upper)):
            self.box.check(corner, f"box can only narrow the problem's own, but its {side} corner")
        return box

    def _metadata(self) -> dict[str, Any]:
        observations = self.layout.as_metadata() if self.layout else {}
        return {"title": self.settings.title, **observations}
