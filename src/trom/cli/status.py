"""How a command reports an error."""

import errno
import sys


def complain(error: Exception) -> int:
    print(f"trom: error: {_in_words(error)}", file=sys.stderr)
    return 1


def _in_words(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return f"the memory ran out{f' ({error})' if str(error) else ''}; use a smaller input or a larger machine"
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"{error.filename or 'writing failed'}: {error.strerror}; free some disk space and run it again"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
