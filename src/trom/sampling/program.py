"""An external program as a model."""

import contextlib
import hashlib
import os
import re
import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from trom._support.arrays import Array
from trom.errors import ModelError, OptionError

_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")


class Program:
    """Runs `command`, a list of arguments that no shell ever sees, once for each parameter vector.

    `{name}` in an argument becomes that parameter's value; if there is none, the values are appended in order.
    The program prints its numbers, or writes them to the file `{output}`, separated by spaces or commas.
    Lines that start with # are skipped. After `timeout` seconds it is killed, with all that it started.
    """

    def __init__(
        self,
        command: Sequence[str | os.PathLike[str]],
        names: Sequence[str] = (),
        *,
        timeout: float = 3600,
        cwd: str | os.PathLike[str] = ".",
    ) -> None:
        if isinstance(command, str | os.PathLike) or not command:
            raise OptionError(f"command must be a list of arguments, such as ['./solver', '{{k}}'], not {command!r}")
        if not 0 < timeout < np.inf:
            raise OptionError(f"timeout must be a number of seconds above 0, not {timeout!r}")
        self.command, self.names = [str(argument) for argument in command], tuple(names)
        self.timeout, self.cwd = timeout, Path(cwd).resolve()
        self._used = {name for argument in self.command for name in _PLACEHOLDER.findall(argument)}
        if self._used & set(names) and (unused := [name for name in names if name not in self._used]):
            raise OptionError(f"the command has no {{{unused[0]}}}; give a place to every parameter, or to none")

    @property
    def identity(self) -> str:
        """The command, and the contents of the files that it names."""
        files = [self.cwd / argument.rpartition("=")[2] for argument in self.command]
        return repr([self.command, self.names, [_digest(file) for file in files]])

    def __call__(self, alpha: Array) -> Array:
        values = [repr(float(value)) for value in alpha]
        with TemporaryDirectory(prefix="trom-") as folder:
            output = Path(folder) / "output.txt"
            places = {"output": str(output)} | dict(zip(self.names, values, strict=bool(self.names)))
            arguments = [_PLACEHOLDER.sub(lambda found: places.get(found[1], found[0]), part) for part in self.command]
            printed = self._run(arguments if self._used & set(self.names) else arguments + values)
            if "output" in self._used - set(self.names):
                if not output.exists():
                    raise ModelError(f"{self.command[0]} did not write its {{output}} file")
                printed = output.read_bytes()
        return _numbers(printed.decode("utf-8-sig", errors="replace"))

    def _run(self, arguments: list[str]) -> bytes:
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        try:
            process = subprocess.Popen(arguments, cwd=self.cwd, start_new_session=True, **pipes)  # type: ignore[call-overload]
        except OSError as error:
            raise ModelError(f"{arguments[0]!r} cannot be started in {self.cwd}: {error.strerror}") from error
        with process:
            try:
                printed, complaint = process.communicate(timeout=self.timeout)
            except BaseException as error:
                _kill(process)
                if isinstance(error, subprocess.TimeoutExpired):
                    raise ModelError(f"{arguments[0]} ran past its timeout of {self.timeout:g} s") from None
                raise
        if process.returncode:
            last_words = complaint.decode(errors="replace").strip()[-500:] or "no message"
            raise ModelError(f"{arguments[0]} ended with status {process.returncode}: {last_words}")
        return printed


def _kill(process: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(ProcessLookupError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()


def _digest(file: Path) -> str | None:
    try:
        if not file.is_file():
            return None
        with file.open("rb") as contents:
            return hashlib.file_digest(contents, "sha256").hexdigest()
    except (OSError, ValueError):  # an argument that cannot be a path
        return None


def _numbers(text: str) -> Array:
    """A table if all lines are equally long, or else a vector."""
    rows = []
    for number, line in enumerate(text.splitlines(), 1):
        if words := re.findall(r"[^\s,;\[\]]+", line.partition("#")[0]):
            try:
                rows.append([float(word.lower().replace("d", "e")) for word in words])  # Fortran writes 1D-3
            except ValueError:
                raise ModelError(
                    f"line {number} of the output is not numbers: {line[:80]!r}; start such lines with #"
                ) from None
    return np.array(rows if len(set(map(len, rows))) == 1 else [value for row in rows for value in row])
