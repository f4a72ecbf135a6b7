"""Ending processes, and being ended, without leaving anything behind."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psutil

# A worker's own temporary folder, in its environment. Whoever ends the worker removes the folder.
SCRATCH = "TROM_WORKER_SCRATCH"

_ENDING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Terminated(KeyboardInterrupt):
    """SIGTERM or SIGHUP, raised as Ctrl-C is, so that every clean-up on the way runs."""

    def __init__(self, number: int) -> None:
        super().__init__(signal.Signals(number).name)
        self.number = number


@contextmanager
def interruptible() -> Iterator[None]:
    """Turn SIGTERM and SIGHUP into `Terminated`. A signal that the caller handles or ignores (nohup) is left alone."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    taken = [number for number in _ENDING if in_main_thread and signal.getsignal(number) == signal.SIG_DFL]

    def interrupt(number: int, _: Any) -> None:
        for other in taken:  # a scheduler often sends a second signal, which must not cut the clean-up short
            signal.signal(other, signal.SIG_IGN)
        raise Terminated(number)

    for number in taken:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def kill_family(leader: int, *, alive: bool) -> None:
    """Kill what the process `leader` started, and itself unless it is this one.

    Its children may have left its session, and its session may hold orphans, so both are searched. Once it has been
    waited for, it is not `alive`: its id then stands only for its group and session.
    """
    members: set[int] = set()
    if alive:
        with suppress(psutil.Error):
            members = {leader, *(child.pid for child in psutil.Process(leader).children(recursive=True))}
    for pid in psutil.pids() if hasattr(os, "getsid") else ():
        with suppress(OSError):
            if leader in (os.getsid(pid), os.getpgid(pid)):
                members.add(pid)
    for pid in members - {os.getpid()}:
        with suppress(OSError):
            os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))


def ending_in_words(status: int) -> str:
    """A process's exit status, which is minus the number of a signal that ended it."""
    if status >= 0:
        return f"ended with status {status}"
    name = signal.Signals(-status).name if -status in set(signal.Signals) else f"signal {-status}"
    return "was killed (SIGKILL), perhaps for want of memory" if name == "SIGKILL" else f"crashed with {name}"
