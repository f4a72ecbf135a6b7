"""An external program as a model."""

import os
import re
import subprocess
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from trom._support.arrays import Array
from trom._support.checks import check_seconds
from trom.errors import ModelError, OptionError
from trom.runners.calls import ModelTimeout, last_lines
from trom.runners.folders import call_folder, content_digest
from trom.runners.processes import SCRATCH, ending_in_words, interruptible, kill_family

_BARE_EXPONENT = re.compile(r"(\.\d*)([+-]\d{3})$")  # Fortran writes 0.5E-104 as 0.5-104


class Program:
    """Runs `command`, a list of arguments that no shell ever sees, once for each parameter vector.

    `{name}` in an argument becomes that parameter's value; if there is none, the values are appended in order.
    The program prints its numbers, or writes them to the file `{output}`, separated by spaces or commas.
    Lines that start with # are skipped. After `timeout` seconds it is killed, with all that it started.
    It runs in `cwd`. If `private`, each call runs in a new folder instead, with copies of `files` and of the files
    that the command names. Parallel calls of a program that writes to fixed file names need that.
    """

    def __init__(
        self,
        command: Sequence[str | os.PathLike[str]],
        names: Sequence[str] = (),
        *,
        timeout: float = 3600,
        cwd: str | os.PathLike[str] = ".",
        private: bool = False,
        files: Sequence[str | os.PathLike[str]] = (),
    ) -> None:
        if isinstance(command, str | os.PathLike) or not command:
            raise OptionError(f"command must be a list of arguments, such as ['./solver', '{{k}}'], not {command!r}")
        if isinstance(files, str | os.PathLike):
            raise OptionError(f"files must be a list of paths, not {files!r}")
        self.command, self.names = [str(argument) for argument in command], tuple(names)
        self.timeout, self.cwd = check_seconds(timeout, "timeout"), Path(cwd).resolve()
        self.private, self.files = private, [Path(file) for file in files]
        if absent := [file for file in self.files if not (self.cwd / file).exists()]:
            raise OptionError(f"files names {absent[0]}, which is not in {self.cwd}")
        # A name may hold braces of its own, as k_{cat} does.
        self._places = re.compile("|".join(re.escape(f"{{{name}}}") for name in (*self.names, "output")))
        self._used = {place[1:-1] for argument in self.command for place in self._places.findall(argument)}
        if self._used & set(names) and (unused := [name for name in names if name not in self._used]):
            raise OptionError(f"the command has no {{{unused[0]}}}; give a place to every parameter, or to none")

    @property
    def identity(self) -> str:
        """The command, and the contents of the files that it names or that are declared."""
        named = [file and content_digest(self.cwd / file) for file in map(self._file_in, self.command)]
        return repr([self.command, self.names, named, *(content_digest(self.cwd / file) for file in self.files)])

    def __call__(self, alpha: Array) -> Array:
        values = [_argument(float(value)) for value in alpha]
        with interruptible(), ExitStack() as folders:
            places = dict(zip(self.names, values, strict=bool(self.names)))
            if writes := "output" in self._used - set(self.names):
                places["output"] = str(folders.enter_context(call_folder(self.cwd)) / "output.txt")
            command, folder = self._moved(folders) if self.private else (self.command, self.cwd)
            arguments = [self._places.sub(lambda found: places[found[0][1:-1]], part) for part in command]
            printed, complaint = self._run(arguments if self._used & set(self.names) else arguments + values, folder)
            try:
                if writes and not Path(places["output"]).exists():
                    raise ModelError(f"{self.command[0]} did not write its {{output}} file")
                return _numbers(Path(places["output"]).read_bytes() if writes else printed)
            except ModelError as error:
                raise _with_output(error, printed, complaint) from None

    def _file_in(self, argument: str) -> str | None:
        """The readable file that an argument such as `run.sh` or `--mesh=a.msh` names."""
        written = argument.rpartition("=")[2]
        return written if os.path.isfile(file := self.cwd / written) and os.access(file, os.R_OK) else None  # noqa: PTH113

    def _moved(self, folders: ExitStack) -> tuple[list[str], Path]:
        """A private folder, and the command for it. Files outside `cwd` stay where they are."""
        command, inside = [], []
        for argument in self.command:
            if (file := self._file_in(argument)) and not Path(file).is_absolute():
                if Path(os.path.normpath(self.cwd / file)).is_relative_to(self.cwd):
                    inside.append(Path(file))
                else:
                    argument = argument.removesuffix(file) + str(self.cwd / file)
            command.append(argument)
        return command, folders.enter_context(call_folder(self.cwd, {*inside, *self.files}))

    def _run(self, arguments: list[str], folder: Path) -> tuple[bytes, bytes]:
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        # In a worker it stays in the worker's session, where it is found even after the worker has been killed.
        apart = {"process_group": 0} if SCRATCH in os.environ and os.name == "posix" else {"start_new_session": True}
        try:
            process = subprocess.Popen(arguments, cwd=folder, **apart, **pipes)  # type: ignore[call-overload]
        except OSError as error:
            raise ModelError(f"{arguments[0]!r} cannot be started in {folder}: {error.strerror}") from error
        with process:
            try:
                printed, complaint = process.communicate(timeout=self.timeout)
            except subprocess.TimeoutExpired as expired:
                late = ModelTimeout(f"{arguments[0]} ran past its timeout of {self.timeout:g} s")
                raise _with_output(late, expired.stdout or b"", expired.stderr or b"") from None
            finally:
                kill_family(process.pid, alive=process.returncode is None)
        if process.returncode:
            last_words = last_lines(complaint, 1) or last_lines(printed, 1) or "no message"
            ended = ModelError(f"{arguments[0]} {ending_in_words(process.returncode)}: {last_words}")
            raise _with_output(ended, printed, complaint)
        return printed, complaint


def _with_output(error: ModelError, printed: bytes, complaint: bytes) -> ModelError:
    error.printed = "\n".join(filter(None, (last_lines(printed, 5), last_lines(complaint, 5))))
    return error


def _argument(value: float) -> str:
    """Exact. Parsers take -1.1e-16 for an option, so it is written out, while that fits Fortran's usual buffers."""
    text = repr(value)
    return np.format_float_positional(value, trim="0") if "e" in text and -1e25 < value < -1e-20 else text


def _numbers(output: bytes) -> Array:
    """A table if all lines are equally long, or else a vector."""
    rows = []
    for number, line in enumerate(output.decode("utf-8-sig", errors="replace").splitlines(), 1):
        if words := re.findall(r"[^\s,;\[\]]+", line.partition("#")[0]):
            try:
                rows.append([_number(word) for word in words])
            except ValueError:
                raise ModelError(
                    f"line {number} of the output is not numbers: {line[:80]!r}; start such lines with #"
                ) from None
    if not rows:
        raise ModelError("it gave no numbers")
    return np.array(rows if len(set(map(len, rows))) == 1 else [value for row in rows for value in row])


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return float(_BARE_EXPONENT.sub(r"\1e\2", word.lower().replace("d", "e")))  # and Fortran's 1D-3
