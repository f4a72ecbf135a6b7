"""A user's problem: a model, its parameters, its observations, and how to build the surrogate."""

import os
import warnings
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from trom._support.limits import require_memory
from trom._support.settings import first_problem
from trom.api.build import build_with
from trom.api.from_samples import from_samples
from trom.core.box import Box
from trom.core.grid import Grid
from trom.core.surrogate import Surrogate
from trom.errors import ProblemError, StaleSamplesWarning, TromError
from trom.problem.arranged import Arranged, Solver
from trom.problem.document import Document
from trom.problem.functions import PythonFunction, local_path
from trom.problem.runs import read_runs
from trom.problem.schema import ProblemFile
from trom.problem.witness import model_change, witness_of
from trom.runners.execution import Execution
from trom.runners.folders import content_digest
from trom.runners.layout import Layout
from trom.runners.model_runner import ModelRunner
from trom.runners.program import Program
from trom.runners.store import SampleStore, folder_for
from trom.runners.umbridge import UMBridge

_NODES, _TOL_ON_A_GRID = 12, 1e-4


def read_problem(path: str | os.PathLike[str]) -> "Problem":
    """Read and check a problem file. The model's code runs only once it is needed."""
    return Problem(Path(path))


class Problem:
    """`model` and `box` are what `trom.build` and `refine` take. With `tables` of runs there is no model."""

    def __init__(self, path: Path) -> None:
        self.path, self._folder, self._document = path, path.resolve().parent, Document(path)
        try:
            self.settings = ProblemFile.model_validate(self._document.content)
        except ValidationError as error:
            raise self._document.error(*first_problem(error)) from None
        self.box, self.nodes = self._box(), self._nodes()
        observed = self.settings.observations
        self.layout = Layout(observed.index, observed.labels(), observed.columns) if observed else None
        self.tables = [
            local_path(self._folder, name) for name in (self.settings.model.inputs, self.settings.model.outputs) if name
        ]
        if not self.tables:
            self.model  # noqa: B018 (it reports a faulty command or address now)
        elif self.nodes or self.settings.surrogate.max_calls or self.settings.fit.refine:
            raise self._document.error(("model",), "tables of runs do not go with nodes, method, max_calls or refine")

    @cached_property
    def model(self) -> Arranged:
        if self.tables:
            raise self._document.error(("model",), "this names tables of runs, so there is no model to run")
        wanted, solver = self.settings.model, self._make_solver()
        # A program and a server keep to their timeouts themselves.
        execution = Execution(False, wanted.timeout if isinstance(solver, PythonFunction) else None, wanted.threads)
        return Arranged(solver, self.layout, wanted.vectorized, execution)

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
            return [solver.identity, *self._file_digests]
        return [content_digest(solver.file) if solver.file and solver.file.is_file() else "", *self._file_digests]

    def identity_in(self, store: str | os.PathLike[str] | None) -> str:
        """The model's name in a store. It changes with its code, its declared files and the meaning of its outputs."""

        def named(digest: str) -> str:
            return repr([digest, self._file_digests, self.layout])

        if not isinstance(solver := self.model.model, PythonFunction):
            return named(solver.identity)
        try:
            by_values, by_source = self.isolated_model.ask(PythonFunction.identities)
            # What a model captures may differ in each process, as the name of a temporary folder does.
            known = store is None or folder_for(store, named(by_values)).exists()
            steady = known or by_values == self.isolated_model.ask(PythonFunction.identities)[0]
        except TromError as error:
            raise self._document.error(("model",), str(error)) from error
        return named(by_values if steady else by_source)

    def sampler(self, store: str | os.PathLike[str] | None, workers: int = 1, failures: str | None = None) -> ModelRunner:
        """`failures` takes the place of the file's key."""
        if memory := self.settings.model.memory:
            require_memory(1e6 * memory * workers, f"running {workers} call(s) at once", "use fewer workers", share=1)
        identity = self.identity_in(store)  # first, as it reports a model that cannot be loaded
        return self.sampler_on(None if store is None else SampleStore(store, identity), workers, failures)

    def sampler_on(
        self, store: SampleStore | None, workers: int = 1, failures: str | None = None, *, recheck: bool = True
    ) -> ModelRunner:
        failures, recheck = failures or self.settings.surrogate.failures, recheck and self.settings.model.recheck
        return ModelRunner(self.isolated_model, self.box, workers=workers, store=store, failures=failures, recheck=recheck)

    def build(
        self, store: str | os.PathLike[str] | None = None, workers: int = 1, progress: bool | None = None
    ) -> Surrogate:
        """The surrogate, which remembers what its outputs are. With a `store`, a killed build resumes."""
        return self.build_from_tables() if self.tables else self.build_with(self.sampler(store, workers), progress)

    def build_with(self, sampler: ModelRunner, progress: bool | None) -> Surrogate:
        wanted = self.settings.surrogate.model_dump(exclude={"nodes", "failures"})
        if self.nodes and wanted["tol"] is None:
            wanted["tol"] = _TOL_ON_A_GRID
        with sampler:
            surrogate = build_with(sampler, self.box, nodes=self.nodes, progress=progress, **wanted)
        return self._described(surrogate, {"witness": witness_of(*sampler.first_batch)} if sampler.first_batch else {})

    def build_from_tables(self, failures: str | None = None) -> Surrogate:
        wanted = self.settings.surrogate
        points, values = read_runs(self.tables[0], self.tables[1], self.box, self.layout)
        how = {"tol": wanted.tol, "order": wanted.order, "seed": wanted.seed, "failures": failures or wanted.failures}
        return self._described(from_samples(points, values, self.box, **how), {})  # type: ignore[arg-type]

    def model_to_refine(self, surrogate: Surrogate) -> Arranged:
        """The model, with a warning if this file no longer describes what the surrogate was built from."""
        stated = (surrogate.metadata or {}).get("observations")
        other_outputs = (self.layout and self.layout.as_metadata()["observations"]) != stated
        if self.box.names != surrogate.box.names or other_outputs:
            raise ProblemError(f"{self.path} has other parameters or observations than the surrogate; build it again")
        before, now = surrogate.box.bounds(), self.box.bounds()
        if changed := [f"{name} has {now[name]}, not {before[name]}" for name in now if now[name] != before[name]]:
            message = f"the bounds in {self.path} have changed: {'; '.join(changed)}. The fit keeps to the surrogate's"
            warnings.warn(f"{message}; build it again", StaleSamplesWarning, stacklevel=2)
        if self.settings.model.recheck:
            with ModelRunner(self.isolated_model, surrogate.box, failures="skip") as sampler:
                change = model_change(surrogate, sampler)
            if change:
                message = f"the model of {self.path} has changed since the surrogate was built: {change}"
                warnings.warn(f"{message}; build it again", StaleSamplesWarning, stacklevel=2)
        return self.isolated_model

    def _described(self, surrogate: Surrogate, more: dict[str, Any]) -> Surrogate:
        surrogate.metadata = {
            "title": self.settings.title,
            **(self.layout.as_metadata() if self.layout else {}),
            **more,
        }
        return surrogate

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
        """The even grid, if the file names any nodes or a method."""
        wanted, parameters = self.settings.surrogate, self.settings.parameters
        if wanted.method == "auto" and wanted.nodes is None and all(one.nodes is None for one in parameters.values()):
            return None
        return {name: self._nodes_of(name) for name in parameters}

    def _nodes_of(self, name: str) -> int:
        counts = self.settings.parameters[name].nodes, self.settings.surrogate.nodes, _NODES
        return next(count for count in counts if count is not None)

    @cached_property
    def _declared_files(self) -> list[Path]:
        return [local_path(self._folder, name) for name in self.settings.model.files]

    @cached_property
    def _file_digests(self) -> list[str]:
        try:
            return [content_digest(file) for file in self._declared_files]
        except OSError as error:
            raise self._document.error(("model", "files"), f"{error.filename}: {error.strerror}") from error

    def _make_solver(self) -> Solver:
        model = self.settings.model
        copied = self._declared_files if model.private else None
        if model.python is not None:
            return PythonFunction(model.python, self._folder, np.array(self.layout.at) if self.layout else None, copied)
        if model.vectorized:
            raise self._document.error(("model", "vectorized"), "only a Python function can be vectorized")
        if model.umbridge is not None and (key := "private" * model.private or "threads" * bool(model.threads)):
            raise self._document.error(("model", key), "this has no effect on a server; set it where the server runs")
        try:
            if model.umbridge is not None:
                return UMBridge(model.umbridge, model.name, model.config, timeout=model.timeout)
            limit = model.timeout or max(3600, 10 * (model.time or 0))
            return Program(
                model.command or [],
                self.box.names,
                timeout=limit,
                cwd=self._folder,
                private=model.private,
                files=copied or (),
            )
        except TromError as error:
            raise self._document.error(("model", "umbridge" if model.umbridge else "command"), str(error)) from None
