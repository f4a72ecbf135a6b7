"""How a command reports an error."""

import sys


def complain(error: Exception) -> int:
    named = isinstance(error, OSError) and error.filename
    print("trom: error:", f"{error.filename}: {error.strerror}" if named else error, file=sys.stderr)  # type: ignore[attr-defined]
    return 1
