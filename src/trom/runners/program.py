"""An external program as a model."""

import os
import re
import subprocess
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom._support.checks import check_seconds
from trom.errors import ModelError, OptionError
from trom.runners.calls import ModelTimeout, last_lines
from trom.runners.folders import call_folder, content_digest
from trom.runners.processes import (
    OWN_SESSION,
    SCRATCH,
    ending_in_words,
    interruptible,
    kill_family,
)

DEFAULT_TIMEOUT = 3600.0

_WINDOWS = os.name == "nt"
_WINDOWS_SUFFIXES = (".exe", ".com", ".bat", ".cmd")
_BARE_EXPONENT = re.compile(r"(\.\d*)([+-]\d{3})$")  # Fortran writes 0.5E-104 as 0.5-104


class Program:
    """Runs `command`, a list of arguments that no shell ever sees, once for each parameter vector.

    `{name}` in an argument becomes that parameter's value; if there is none, the values are
    appended in order. The program prints its numbers, or writes them to the file `{output}`,
    separated by spaces or commas. Lines that start with # are skipped.

    timeout: the seconds after which it is killed, with all that it started.
    cwd: the folder in which it runs.
    private: run each call in a new folder instead, with copies of `files` and of the files that the
        command names. Parallel calls of a program that writes to fixed file names need that.
    """

    def __init__(
        self,
        command: Sequence[str | os.PathLike[str]],
        names: Sequence[str] = (),
        *,
        timeout: float = DEFAULT_TIMEOUT,
        cwd: str | os.PathLike[str] = ".",
        private: bool = False,
        files: Sequence[str | os.PathLike[str]] = (),
    ) -> None:
        if isinstance(command, str | os.PathLike) or not command:
            raise OptionError(
                "command must be a list of arguments, such as ['./solver', '{k}'], "
                f"not {command!r}"
            )
        if isinstance(files, str | os.PathLike):
            raise OptionError(f"files must be a list of paths, not {files!r}")
        self.command = [str(argument) for argument in command]
        self.names = tuple(names)
        self.timeout = check_seconds(timeout, "timeout")
        self.cwd = Path(cwd).resolve()
        self.private = private
        self.files = [Path(file) for file in files]
        if _WINDOWS:
            self.command[0] = _with_windows_suffix(self.command[0], self.cwd)
        for file in self.files:
            if not (self.cwd / file).exists():
                raise OptionError(f"files names {file}, which is not in {self.cwd}")

        # A name may hold braces of its own, as k_{cat} does, so str.format will not do.
        fields = [re.escape("{" + name + "}") for name in (*self.names, "output")]
        self._field = re.compile("|".join(fields))
        used = {field[1:-1] for part in self.command for field in self._field.findall(part)}
        self._writes_file = "output" in used and "output" not in self.names
        self._appends_values = used.isdisjoint(self.names)
        unused = [name for name in self.names if name not in used]
        if unused and not self._appends_values:
            raise OptionError(
                f"the command has no {{{unused[0]}}}; give a place to every parameter, or to none"
            )

    @property
    def identity(self) -> str:
        """The command, and the contents of the files that it names or that are declared."""
        named_files = [self._file_in(argument) for argument in self.command]
        named = [file and content_digest(self.cwd / file) for file in named_files]
        declared = [content_digest(self.cwd / file) for file in self.files]
        return repr([self.command, self.names, named, *declared])

    def __call__(self, alpha: Array) -> Array:
        values = [_as_argument(float(value)) for value in alpha]
        fields = dict(zip(self.names, values, strict=bool(self.names)))
        with interruptible(), ExitStack() as folders:
            output_file = None
            if self._writes_file:
                output_file = folders.enter_context(call_folder(self.cwd)) / "output.txt"
                fields["output"] = str(output_file)
            command = self.command
            folder = self.cwd
            if self.private:
                command, copied = self._private_command()
                folder = folders.enter_context(call_folder(self.cwd, copied))

            arguments = [self._filled(argument, fields) for argument in command]
            if self._appends_values:
                arguments += values
            streams = self._run(arguments, folder)
            try:
                return self._numbers_from(streams, output_file)
            except ModelError as error:
                raise streams.attached_to(error) from None

    def _filled(self, argument: str, fields: dict[str, str]) -> str:
        return self._field.sub(lambda match: fields[match[0][1:-1]], argument)

    def _file_in(self, argument: str) -> str | None:
        """The readable file that an argument such as `run.sh` or `--mesh=a.msh` names."""
        _, _, name = argument.rpartition("=")
        file = self.cwd / name
        # Unlike Path.is_file, this accepts an argument that is too long for a file's name.
        is_file = os.path.isfile(file)  # noqa: PTH113
        return name if is_file and os.access(file, os.R_OK) else None

    def _private_command(self) -> tuple[list[str], set[Path]]:
        """The command for a private folder, and the files to copy. Those outside `cwd` stay."""
        command = []
        copied = set(self.files)
        for argument in self.command:
            file = self._file_in(argument)
            if file and not Path(file).is_absolute():
                if Path(os.path.normpath(self.cwd / file)).is_relative_to(self.cwd):
                    copied.add(Path(file))
                else:
                    argument = argument.removesuffix(file) + str(self.cwd / file)
            command.append(argument)
        return command, copied

    def _run(self, arguments: list[str], folder: Path) -> "_Streams":
        name = arguments[0]
        with _start(arguments, folder) as process:
            try:
                streams = _Streams(*process.communicate(timeout=self.timeout))
            except subprocess.TimeoutExpired as expired:
                streams = _Streams(expired.stdout or b"", expired.stderr or b"")
                late = ModelTimeout(f"{name} ran past its timeout of {self.timeout:g} s")
                raise streams.attached_to(late) from None
            finally:
                kill_family(process.pid, alive=process.returncode is None)
        if process.returncode:
            ending = ending_in_words(process.returncode)
            message = last_lines(streams.stderr, 1) or last_lines(streams.stdout, 1) or "no message"
            raise streams.attached_to(ModelError(f"{name} {ending}: {message}"))
        return streams

    def _numbers_from(self, streams: "_Streams", output_file: Path | None) -> Array:
        if output_file is None:
            return _parse_output(streams.stdout)
        if not output_file.exists():
            raise ModelError(f"{self.command[0]} did not write its {{output}} file")
        return _parse_output(output_file.read_bytes())


class _Streams(NamedTuple):
    """What a program printed."""

    stdout: bytes
    stderr: bytes

    def attached_to(self, error: ModelError) -> ModelError:
        tails = [last_lines(stream, 5) for stream in self]
        error.printed = "\n".join(tail for tail in tails if tail)
        return error


def _start(arguments: list[str], folder: Path) -> subprocess.Popen[bytes]:
    name = arguments[0]
    if _WINDOWS and (folder / name).is_file():  # there, `cwd` does not govern the search
        arguments = [str(folder / name), *arguments[1:]]
    group: dict[str, Any] = OWN_SESSION
    if SCRATCH in os.environ and not _WINDOWS:
        # It stays in its worker's session, where it is found even after the worker was killed.
        group = {"process_group": 0}
    try:
        return subprocess.Popen(
            arguments,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            **group,
        )
    except OSError as error:
        raise ModelError(f"{name!r} cannot be started in {folder}: {error.strerror}") from error


def _with_windows_suffix(name: str, folder: Path) -> str:
    """`./solver` means `./solver.exe` if the folder has that. It may have a Linux build as well."""
    for suffix in _WINDOWS_SUFFIXES:
        if (folder / (name + suffix)).is_file():
            return name + suffix
    return name


def _as_argument(value: float) -> str:
    """With all digits. Parsers take -1.1e-16 for an option, so that is written without exponent."""
    text = repr(value)
    fits_fortran_buffers = -1e25 < value < -1e-20
    if "e" in text and fits_fortran_buffers:
        return np.format_float_positional(value, trim="0")
    return text


def _parse_output(output: bytes) -> Array:
    """A table if all lines are equally long, or else a vector."""
    rows = []
    for number, line in enumerate(output.decode("utf-8-sig", errors="replace").splitlines(), 1):
        content, _, _ = line.partition("#")
        words = re.findall(r"[^\s,;\[\]]+", content)
        try:
            row = [_parse_number(word) for word in words]
        except ValueError:
            raise ModelError(
                f"line {number} of the output is not numbers: {line[:80]!r}; "
                "start such lines with #"
            ) from None
        if row:
            rows.append(row)
    if not rows:
        raise ModelError("it gave no numbers")
    is_table = len({len(row) for row in rows}) == 1
    return np.array(rows) if is_table else np.concatenate(rows)


def _parse_number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        with_e = word.lower().replace("d", "e")  # Fortran's 1D-3
        return float(_BARE_EXPONENT.sub(r"\1e\2", with_e))
