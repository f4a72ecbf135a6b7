"""How a command writes: results to the output stream, and all else to the error stream."""

import errno
import io
import os
import sys
from typing import TextIO

from trom._support.printable import printable

SUCCESS = 0
FAILURE = 1


def prepare_streams() -> None:
    """Let them take any name, such as β. Windows encodes a redirected stream in a code page."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def show(result: str) -> None:
    _write(sys.stdout, result + "\n")


def tell(message: str) -> None:
    _write(sys.stderr, message + "\n")


def flush() -> None:
    """For what argparse has printed."""
    _write(sys.stdout, "")


def complain(error: BaseException) -> None:
    tell(f"trom: error: {_in_words(error)}")


def _write(stream: TextIO, text: str) -> None:
    """A reader such as `head` may have left. The command still has its files to write."""
    try:
        stream.write(printable(text))
        stream.flush()
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows' word for it
            raise
        nowhere = os.open(os.devnull, os.O_WRONLY)
        os.dup2(nowhere, stream.fileno())
        os.close(nowhere)


def _in_words(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        detail = f" ({error})" if str(error) else ""
        return f"the memory ran out{detail}; use a smaller input or a larger machine"
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        subject = error.filename or "writing failed"
        return f"{subject}: {error.strerror}; free some disk space and run it again"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
