"""How a command speaks on the error stream."""

import errno
import sys

SUCCESS = 0
FAILURE = 1


def tell(message: str) -> None:
    """For anything that is no result, so that the results can be piped."""
    print(message, file=sys.stderr)


def complain(error: Exception) -> None:
    tell(f"trom: error: {_in_words(error)}")


def _in_words(error: Exception) -> str:
    if isinstance(error, MemoryError):
        detail = f" ({error})" if str(error) else ""
        return f"the memory ran out{detail}; use a smaller input or a larger machine"
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        subject = error.filename or "writing failed"
        return f"{subject}: {error.strerror}; free some disk space and run it again"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
