"""The program of a worker process: read a model, then answer requests until the parent is gone."""

import os
import pickle
import queue
import sys
import threading
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

from trom.errors import ModelError, TromError
from trom.runners.calls import Task, TaskResult, run_task
from trom.runners.execution import Model
from trom.runners.processes import SCRATCH, kill_family
from trom.runners.scratch import Scratch

_STDIN = 0
_STDOUT = 1
_STDERR = 2
_CLEANING = threading.Lock()  # whichever thread takes it first ends the process

# Python's audit events by which one call can disturb another, besides writing a file.
_REACHING_OUT = {
    "subprocess.Popen",
    "os.system",
    "os.posix_spawn",
    "os.spawn",
    "os.fork",
    "socket.connect",
    "os.rename",
}


def pickled(model: Model) -> bytes:
    import cloudpickle  # most runs do without

    try:
        return cloudpickle.dumps(model)
    except Exception as error:
        raise _cannot_be_sent(error) from error


def unpickled(model: bytes) -> Model:
    try:
        return pickle.loads(model)
    except TromError:
        raise
    except Exception as error:
        raise _cannot_be_sent(error) from error


def send(pipe: Any, message: Any) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def serve() -> None:
    """The first message is the pickled model, and None is the last."""
    # The standard streams carry the messages, so the model gets others to read and print on.
    incoming = os.fdopen(os.dup(_STDIN), "rb")
    outgoing = os.fdopen(os.dup(_STDOUT), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), _STDIN)
    os.dup2(_STDERR, _STDOUT)

    scratch = Scratch(Path(os.environ[SCRATCH]))
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, messages, scratch), daemon=True).start()
    try:
        _answer_all(_Server(messages.get(), scratch), messages, outgoing)
    finally:
        # A call that loses its files to the clean-up must not end the process in the midst of it.
        _CLEANING.acquire()


def _answer_all(server: "_Server", messages: queue.SimpleQueue[Any], outgoing: BinaryIO) -> None:
    while True:
        request = messages.get()
        if request is None:
            return
        try:
            reply = server.answer(request)
        except TromError as error:
            reply = error
        with suppress(OSError):  # the parent has died, and `_listen` is cleaning up
            send(outgoing, reply)


class _Server:
    def __init__(self, pickled_model: bytes, scratch: Scratch) -> None:
        self._pickled_model = pickled_model
        self._scratch = scratch
        self._reached_out = False
        sys.addaudithook(self._watch)

    def answer(self, request: Any) -> Any:
        if isinstance(request, Task):
            return self._run(self._model, request)
        return request(self._model)

    @cached_property
    def _model(self) -> Model:
        model = unpickled(self._pickled_model)
        self._pickled_model = b""  # it may be large
        return model

    def _run(self, model: Model, task: Task) -> TaskResult:
        os.ftruncate(_STDERR, 0)
        os.lseek(_STDERR, 0, os.SEEK_SET)  # on Windows a child does not inherit append mode
        result = run_task(model, task, self._scratch.begin_call).portable()
        self._scratch.end_call()
        fault = result.fault
        if fault and not fault.printed:
            fault = fault._replace(printed=self._scratch.last_lines())
        return result._replace(fault=fault, reached_out=self._reached_out)

    def _watch(self, event: str, arguments: tuple[Any, ...]) -> None:
        can_disturb = _overwrites(*arguments) if event == "open" else event in _REACHING_OUT
        if can_disturb and self._scratch.current_call():
            caches_bytecode = "__pycache__" in str(arguments[:1])
            self._reached_out |= not caches_bytecode


def _overwrites(file: Any, mode: Any, flags: int) -> bool:
    """Whether `open` can spoil another call's file. Appending, or making a new file, cannot."""
    writes = flags & (os.O_WRONLY | os.O_RDWR)
    harmless = flags & (os.O_APPEND | os.O_EXCL)
    is_descriptor = isinstance(file, int)
    return bool(writes) and not harmless and not is_descriptor


def _listen(incoming: BinaryIO, messages: queue.SimpleQueue[Any], scratch: Scratch) -> None:
    try:
        while True:
            message = pickle.load(incoming)
            messages.put(message)
            if message is None:
                return
    except (EOFError, pickle.UnpicklingError):
        # The parent has died, so nobody else will clean up.
        _CLEANING.acquire()
        kill_family(os.getpid(), alive=True)
        nowhere = os.open(os.devnull, os.O_WRONLY)
        for stream in (_STDOUT, _STDERR):  # Windows cannot delete the log while it is open
            os.dup2(nowhere, stream)
        scratch.remove()
        os._exit(1)


def _cannot_be_sent(error: Exception) -> ModelError:
    return ModelError(
        f"the model cannot be sent to a worker process ({type(error).__name__}: {error}). "
        "Open its files, locks and connections inside the function, or put it in a file and name "
        "that in a problem file, or use workers=1 and no timeout."
    )
