"""A user's problem: a model, its parameters, its observations, and how to build the surrogate."""

import hashlib
import os
from functools import cached_property
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from trom._support.settings import first_problem
from trom.data.layout import Layout
from trom.errors import TromError
from trom.problem.document import Document
from trom.problem.functions import Arranged, PythonFunction, local_path
from trom.problem.schema import ProblemFile
from trom.sampling.program import Program
from trom.sampling.sampler import Sampler
from trom.sampling.store import SampleStore
from trom.sampling.umbridge import UMBridge
from trom.surrogate.box import Box
from trom.surrogate.build import build_with
from trom.surrogate.grid import Grid
from trom.surrogate.surrogate import Surrogate


def read_problem(path: str | os.PathLike[str]) -> "Problem":
    """Read and check a problem file. The model's code runs only once it is needed."""
    return Problem(Path(path))


class Problem:
    """`model` and `box` are what `trom.build` and `refine` take."""

    def __init__(self, path: Path) -> None:
        self.path, self._folder, self._document = path, path.resolve().parent, Document(path)
        try:
            self.settings = ProblemFile.model_validate(self._document.content)
        except ValidationError as error:
            raise self._document.error(*first_problem(error)) from None
        self.grid = self._grid()
        self.box = self.grid.box
        observed = self.settings.observations
        self.layout = Layout(observed.index, observed.labels(), observed.columns) if observed else None
        self._solver = self._make_solver()
        self.model = Arranged(self._solver, self.layout, self.settings.model.vectorized)

    @property
    def data_files(self) -> list[Path]:
        return [local_path(self._folder, name) for name in self.settings.fit.data]

    @cached_property
    def identity(self) -> str:
        """Changes with the model's code, the files listed for it, and the meaning of its outputs."""
        try:
            files = [
                hashlib.sha256(local_path(self._folder, name).read_bytes()).hexdigest()
                for name in self.settings.model.files
            ]
            return repr([self._solver.identity, files, self.layout])
        except (TromError, OSError) as error:
            raise self._document.error(("model",), str(error)) from error

    def sampler(self, store: str | os.PathLike[str] | None, workers: int = 1) -> Sampler:
        identity = self.identity  # first, as it reports a model that cannot be loaded
        return Sampler(
            self.model,
            self.box,
            workers=workers,
            store=None if store is None else SampleStore(store, identity),
        )

    def build(
        self, store: str | os.PathLike[str] | None = None, workers: int = 1, progress: bool | None = None
    ) -> Surrogate:
        """The surrogate, which remembers what its outputs are. With a `store`, a killed build resumes."""
        return self.build_with(self.sampler(store, workers), progress)

    def build_with(self, sampler: Sampler, progress: bool | None) -> Surrogate:
        wanted = self.settings.surrogate
        surrogate = build_with(
            sampler,
            self.grid,
            wanted.tol,
            wanted.method,
            wanted.order,
            wanted.seed,
            wanted.max_calls,
            progress,
        )
        surrogate.metadata = {
            "title": self.settings.title,
            **(self.layout.as_metadata() if self.layout else {}),
        }
        return surrogate

    def _grid(self) -> Grid:
        bounds, nodes = {}, {}
        for name, parameter in self.settings.parameters.items():
            bounds[name] = (*parameter.bounds, parameter.scale)
            nodes[name] = self.settings.surrogate.nodes if parameter.nodes is None else parameter.nodes
            try:
                Grid(Box({name: bounds[name]}), nodes[name])  # one at a time, to name the line
            except TromError as error:
                raise self._document.error(("parameters", name), str(error)) from None
        return Grid(Box(bounds), nodes)

    def _make_solver(self) -> PythonFunction | Program | UMBridge:
        model = self.settings.model
        if model.python is not None:
            return PythonFunction(model.python, self._folder, np.array(self.layout.at) if self.layout else None)
        if model.vectorized:
            raise self._document.error(("model", "vectorized"), "only a Python function can be vectorized")
        if model.umbridge is not None:
            return UMBridge(model.umbridge, model.name, model.config)
        try:
            return Program(model.command or [], self.box.names, timeout=model.timeout, cwd=self._folder)
        except TromError as error:
            raise self._document.error(("model", "command"), str(error)) from None
