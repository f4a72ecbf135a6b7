"""The program of a worker process: read a model, then answer requests, until the parent goes away."""

import os
import pickle
import queue
import shutil
import sys
import threading
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from trom.errors import ModelError, TromError
from trom.runners.calls import Task, last_lines, run_task
from trom.runners.processes import SCRATCH, kill_family

UNPICKLABLE = (
    "the model cannot be sent to a worker process ({}). Open its files, locks and connections inside the function, "
    "or put it in a file and name that in a problem file, or use workers=1 and no timeout."
)
_REACHING_OUT = {
    "subprocess.Popen",
    "os.system",
    "os.posix_spawn",
    "os.spawn",
    "os.fork",
    "socket.connect",
    "os.rename",
}


def progress_in(scratch: Path) -> Any:
    """(row, starting time) of the current call, in memory that parent and worker share; time 0 between tasks."""
    return np.memmap(scratch / "progress", np.float64, "r+", shape=2).data


def printed_in(scratch: Path) -> str:
    with (scratch / "printed").open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - 4000))
        return last_lines(file.read())


def send(pipe: Any, message: Any) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def serve() -> None:
    # The standard streams carry the messages. The model gets others, so that nothing it prints or reads meets them.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    scratch = Path(os.environ[SCRATCH])
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests, scratch), daemon=True).start()
    server = _Server(requests.get(), scratch)
    while (request := requests.get()) is not None:
        try:
            reply = server.answer(request)
        except TromError as error:
            reply = error
        send(outgoing, reply)


class _Server:
    def __init__(self, pickled_model: bytes, scratch: Path) -> None:
        self._pickled, self._model, self._scratch = pickled_model, None, scratch
        self._progress, self._reached_out = progress_in(scratch), False
        sys.addaudithook(self._watch)

    def answer(self, request: Any) -> Any:
        """A task is run. Any other request is a function, and gets the model as its argument."""
        model = self._loaded()
        if not isinstance(request, Task):
            return request(model)
        os.ftruncate(2, 0)
        done = run_task(model, request, self._progress)
        self._progress[1] = 0.0
        fault = done.fault and done.fault._replace(
            printed=done.fault.printed or printed_in(self._scratch), exception=None
        )
        return done._replace(fault=fault, reached_out=self._reached_out)

    def _loaded(self) -> Any:
        if self._pickled:
            try:
                self._model, self._pickled = pickle.loads(self._pickled), b""
            except TromError:
                raise
            except Exception as error:
                raise ModelError(UNPICKLABLE.format(f"{type(error).__name__}: {error}")) from error
        return self._model

    def _watch(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Notice the ways by which one call can disturb another. Appending to a log, or caching bytecode, is none."""
        if event == "open":
            acts = arguments[2] & (os.O_WRONLY | os.O_RDWR) and not arguments[2] & (os.O_APPEND | os.O_EXCL)
            acts = acts and not isinstance(arguments[0], int)
        else:
            acts = event in _REACHING_OUT
        if acts and self._progress[1] and "__pycache__" not in str(arguments[:1]):
            self._reached_out = True


def _listen(incoming: BinaryIO, requests: "queue.SimpleQueue[Any]", scratch: Path) -> None:
    """The pipe closes only if the parent has died. Then nobody else will clean up."""
    try:
        while True:
            requests.put(request := pickle.load(incoming))
            if request is None:
                return
    except (EOFError, pickle.UnpicklingError):
        kill_family(os.getpid(), alive=True)
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)
