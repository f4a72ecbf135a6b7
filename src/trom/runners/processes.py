"""Ending processes, and being ended, without leaving anything behind."""

import os
import signal
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psutil

# The variable that holds a worker's temporary folder. Whoever ends the worker removes the folder.
SCRATCH = "TROM_WORKER_SCRATCH"

# Keywords of Popen that keep Ctrl-C from a child, on POSIX and on Windows. Its parent ends it.
OWN_SESSION: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}

_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_WINDOWS_CRASH = 0xC0000000  # statuses from here on are unhandled exceptions


class Terminated(KeyboardInterrupt):
    """SIGTERM or SIGHUP, raised as Ctrl-C is, so that every clean-up on the way runs."""

    def __init__(self, number: int) -> None:
        super().__init__(signal.Signals(number).name)
        self.number = number


@contextmanager
def interruptible() -> Iterator[None]:
    """Turn SIGTERM and SIGHUP into `Terminated`, unless the caller handles or ignores them."""
    taken = []
    if threading.current_thread() is threading.main_thread():
        taken = [number for number in _ENDING_SIGNALS if signal.getsignal(number) == signal.SIG_DFL]

    def interrupt(number: int, frame: Any) -> None:
        # A scheduler often sends a second signal, which must not cut the clean-up short.
        for other in taken:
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

    Its children may have left its session, and its session may hold orphans, so both are searched.
    Once it has been waited for it is not `alive`, and its id stands only for its group and session.
    """
    members = _session_of(leader)
    if alive:
        with suppress(psutil.Error):
            members |= {child.pid for child in psutil.Process(leader).children(recursive=True)}
            members.add(leader)
    for pid in members - {os.getpid()}:
        with suppress(OSError):
            os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))


def ending_in_words(status: int) -> str:
    """For a process's exit status, which is minus the number of a signal that ended it."""
    if status >= _WINDOWS_CRASH:
        return f"crashed with status 0x{status:X}"
    if status >= 0:
        return f"ended with status {status}"
    if -status not in set(signal.Signals):
        return f"crashed with signal {-status}"
    name = signal.Signals(-status).name
    if name == "SIGKILL":
        return "was killed (SIGKILL), perhaps for want of memory"
    return f"crashed with {name}"


def _session_of(leader: int) -> set[int]:
    members: set[int] = set()
    if not hasattr(os, "getsid"):  # Windows has no sessions
        return members
    for pid in psutil.pids():
        with suppress(OSError):
            if leader in (os.getsid(pid), os.getpgid(pid)):
                members.add(pid)
    return members
