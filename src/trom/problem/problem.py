"""A user's problem: a model, its parameters, its observations, and how to build the surrogate."""

import math
import os
import warnings
from concurrent.futures import Executor
from dataclasses import replace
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
from trom.errors import BoxError, DataError, ProblemError, StaleSamplesWarning, TromError
from trom.problem.arranged import Arranged, Solver
from trom.problem.document import Document
from trom.problem.functions import Identities, PythonFunction, local_path
from trom.problem.mismatch import changed_bounds, mismatches
from trom.problem.runs import read_runs
from trom.problem.schema import ProblemFile
from trom.problem.witness import model_change, witness_of
from trom.readers.read import Measurement, read_data
from trom.runners.execution import Execution
from trom.runners.folders import content_digest
from trom.runners.layout import Layout
from trom.runners.model_runner import ModelRunner
from trom.runners.program import DEFAULT_TIMEOUT, Program
from trom.runners.store import SampleStore, StorePath, folder_for, open_store
from trom.runners.umbridge import UMBridge
from trom.tt.train import TensorTrain

if TYPE_CHECKING:
    from trom import Calibration

# For a file that asks for an even grid, and leaves these open.
_GRID_NODES = 12
_GRID_TOL = 1e-4
_SLOWEST_CALL = 10  # times the usual one; a program that takes longer has hung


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
        self.box = self._box()
        self.nodes = self._nodes()
        self.layout = self._layout()
        tables = (self.settings.model.inputs, self.settings.model.outputs)
        self.tables = [local_path(self._folder, name) for name in tables if name]
        if not self.tables:
            self.model  # noqa: B018 (it reports a faulty command or address now)
        elif self.nodes or self.settings.surrogate.max_calls or self.settings.fit.runs_model:
            raise self._model_error(
                "tables of runs do not go with nodes, method, max_calls, refine or calibrate"
            )

    @cached_property
    def model(self) -> Arranged:
        if self.tables:
            raise self._model_error("this names tables of runs, so there is no model to run")
        section = self.settings.model
        solver = self._solver()
        execution = Execution(threads=section.threads, recheck=section.recheck)
        if isinstance(solver, PythonFunction):
            # A program and a server keep to their timeouts themselves. A private function changes
            # the working folder, which all threads of a process share.
            execution = execution._replace(timeout=section.timeout, isolated=section.private)
        return Arranged(solver, self.layout, section.vectorized, execution)

    @cached_property
    def isolated_model(self) -> Arranged:
        """The same, but always in a worker."""
        return replace(self.model, execution=self.model.execution._replace(isolated=True))

    @property
    def data_files(self) -> list[Path]:
        return [local_path(self._folder, name) for name in self.settings.fit.data]

    @cached_property
    def source_digests(self) -> list[str]:
        """Of the files that make up the model, as far as is known without running it."""
        if self.tables:
            return [content_digest(table) for table in self.tables]
        solver = self.model.model
        if not isinstance(solver, PythonFunction):
            own = solver.identity
        elif solver.file and solver.file.is_file():
            own = content_digest(solver.file)
        else:
            own = ""
        return [own, *self._file_digests]

    def identity_in(self, store: StorePath | None) -> str:
        """The model's name in a store. It follows its code, its files and its observations."""
        solver = self.model.model
        if not isinstance(solver, PythonFunction):
            return self._full_identity(solver.identity)
        identities = self._function_identities()
        by_values = self._full_identity(identities.by_values)
        if store is None or folder_for(store, by_values).exists():
            return by_values
        # What a model uses may differ in each process, as the name of a temporary folder does.
        if self._function_identities().by_values == identities.by_values:
            return by_values
        return self._full_identity(identities.by_source)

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
        model = self.isolated_model if data is None else data.model(self.isolated_model)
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
        if self.settings.model.recheck:
            self._warn_of_new_model(surrogate)
        return self.isolated_model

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
        if len(between) and self.isolated_model.at(times) is None:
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

    def _warn_of_new_model(self, surrogate: Surrogate) -> None:
        with ModelRunner(self.isolated_model, surrogate.box, failures="skip") as runner:
            change = model_change(surrogate, runner)
        if change:
            message = (
                f"the model of {self.path} has changed since the surrogate was built: {change}; "
                "build it again"
            )
            warnings.warn(message, StaleSamplesWarning, stacklevel=3)

    def _metadata(self) -> dict[str, Any]:
        observations = self.layout.as_metadata() if self.layout else {}
        return {"title": self.settings.title, **observations}

    def _full_identity(self, of_solver: str) -> str:
        return repr([of_solver, self._file_digests, self.layout])

    def _function_identities(self) -> Identities:
        """As a new process finds them."""
        try:
            return self.isolated_model.ask(PythonFunction.identities)
        except TromError as error:
            raise self._model_error(str(error)) from error

    @cached_property
    def _declared_files(self) -> list[Path]:
        return [local_path(self._folder, name) for name in self.settings.model.files]

    @cached_property
    def _file_digests(self) -> list[str]:
        try:
            return [content_digest(file) for file in self._declared_files]
        except OSError as error:
            raise self._model_error(f"{error.filename}: {error.strerror}", "files") from error

    # From the file's keys to objects.

    def _box(self) -> Box:
        bounds = {}
        for name, parameter in self.settings.parameters.items():
            bounds[name] = (*parameter.bounds, parameter.scale)
            try:  # one at a time, to name the line
                Grid(Box({name: bounds[name]}), self._nodes_of(name))
            except TromError as error:
                raise self._document.error(("parameters", name), str(error)) from None
        return Box(bounds)

    def _nodes(self) -> dict[str, int] | None:
        parameters = self.settings.parameters
        sections = (self.settings.surrogate, *parameters.values())
        names_nodes = any(section.nodes is not None for section in sections)
        if self.settings.surrogate.method == "auto" and not names_nodes:
            return None
        return {name: self._nodes_of(name) for name in parameters}

    def _nodes_of(self, name: str) -> int:
        for count in (self.settings.parameters[name].nodes, self.settings.surrogate.nodes):
            if count is not None:
                return count
        return _GRID_NODES

    def _layout(self) -> Layout | None:
        section = self.settings.observations
        return Layout(section.index, section.labels(), section.columns) if section else None

    def _solver(self) -> Solver:
        section = self.settings.model
        private_files = self._declared_files if section.private else None
        if section.python is not None:
            times = np.array(self.layout.at) if self.layout else None
            return PythonFunction(section.python, self._folder, times, private_files)
        if section.vectorized:
            raise self._model_error("only a Python function can be vectorized", "vectorized")
        if section.umbridge is not None:
            return self._server(section.umbridge)
        usual_time = section.time or 0
        try:
            return Program(
                section.command or [],
                self.box.names,
                timeout=section.timeout or max(DEFAULT_TIMEOUT, _SLOWEST_CALL * usual_time),
                cwd=self._folder,
                private=section.private,
                files=private_files or (),
            )
        except TromError as error:
            raise self._model_error(str(error), "command") from None

    def _server(self, url: str) -> UMBridge:
        section = self.settings.model
        for key in ("private", "threads"):
            if getattr(section, key):
                cause = "this has no effect on a server; set it where the server runs"
                raise self._model_error(cause, key)
        try:
            return UMBridge(url, section.name, section.config, timeout=section.timeout)
        except TromError as error:
            raise self._model_error(str(error), "umbridge") from None

    def _model_error(self, cause: str, *keys: str) -> ProblemError:
        return self._document.error(("model", *keys), cause)
