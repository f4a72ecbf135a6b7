"""The section `model` of a problem file, as something to call and to name in a store."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from trom.errors import ProblemError, TromError
from trom.problem.arranged import Arranged, Solver
from trom.problem.document import Document
from trom.problem.functions import Identities, PythonFunction, local_path
from trom.problem.schema import ProblemFile
from trom.runners.execution import Execution
from trom.runners.folders import content_digest
from trom.runners.layout import Layout
from trom.runners.program import DEFAULT_TIMEOUT, Program
from trom.runners.store import StorePath, folder_for
from trom.runners.umbridge import UMBridge

_SLOWEST_CALL = 10  # times the usual one; a program that takes longer has hung


class ModelSource:
    """Paths start from `folder`. `tables` are the files of finished runs, if it names any."""

    def __init__(
        self, settings: ProblemFile, layout: Layout | None, document: Document, folder: Path
    ) -> None:
        self._section = settings.model
        self._parameters = tuple(settings.parameters)
        self._layout = layout
        self._document = document
        self._folder = folder
        tables = (settings.model.inputs, settings.model.outputs)
        self.tables = [local_path(folder, name) for name in tables if name]

    @cached_property
    def model(self) -> Arranged:
        if self.tables:
            raise self.error("this names tables of runs, so there is no model to run")
        section = self._section
        solver = self._solver()
        execution = Execution(threads=section.threads, recheck=section.recheck)
        if isinstance(solver, PythonFunction):
            # A program and a server keep to their timeouts themselves. A private function changes
            # the working folder, which all threads of a process share.
            execution = execution._replace(timeout=section.timeout, isolated=section.private)
        return Arranged(solver, self._layout, section.vectorized, execution)

    @cached_property
    def isolated(self) -> Arranged:
        """The same, but always in a worker."""
        return replace(self.model, execution=self.model.execution._replace(isolated=True))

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

    def error(self, cause: str, *keys: str) -> ProblemError:
        return self._document.error(("model", *keys), cause)

    def _full_identity(self, of_solver: str) -> str:
        return repr([of_solver, self._file_digests, self._layout])

    def _function_identities(self) -> Identities:
        """As a new process finds them."""
        try:
            return self.isolated.ask(PythonFunction.identities)
        except TromError as error:
            raise self.error(str(error)) from error

    @cached_property
    def _declared_files(self) -> list[Path]:
        return [local_path(self._folder, name) for name in self._section.files]

    @cached_property
    def _file_digests(self) -> list[str]:
        try:
            return [content_digest(file) for file in self._declared_files]
        except OSError as error:
            raise self.error(f"{error.filename}: {error.strerror}", "files") from error

    def _solver(self) -> Solver:
        section = self._section
        private_files = self._declared_files if section.private else None
        if section.python is not None:
            times = np.array(self._layout.at) if self._layout else None
            return PythonFunction(section.python, self._folder, times, private_files)
        if section.vectorized:
            raise self.error("only a Python function can be vectorized", "vectorized")
        if section.umbridge is not None:
            return self._server(section.umbridge)
        usual_time = section.time or 0
        try:
            return Program(
                section.command or [],
                self._parameters,
                timeout=section.timeout or max(DEFAULT_TIMEOUT, _SLOWEST_CALL * usual_time),
                cwd=self._folder,
                private=section.private,
                files=private_files or (),
            )
        except TromError as error:
            raise self.error(str(error), "command") from None

    def _server(self, url: str) -> UMBridge:
        section = self._section
        for key in ("private", "threads"):
            if getattr(section, key):
                cause = "this has no effect on a server; set it where the server runs"
                raise self.error(cause, key)
        try:
            return UMBridge(url, section.name, section.config, timeout=section.timeout)
        except TromError as error:
            raise self.error(str(error), "umbridge") from None
