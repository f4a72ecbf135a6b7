"""Parse the command line, run one command, and turn its errors into one line and a status."""

import argparse
import signal
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import trom
from trom.cli import build, calibrate, invert, sample
from trom.cli.status import FAILURE, complain, flush, prepare_streams, tell
from trom.errors import TromError
from trom.runners.processes import Terminated, interruptible

_KILLED_BY = 128  # shells report a signal as this plus its number


def main(arguments: Sequence[str] | None = None) -> int:
    prepare_streams()
    try:
        options = _parse(arguments)
    finally:
        flush()
    try:
        with interruptible(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *details: tell(f"trom: warning: {message}")
            return options.run(options)
    except (TromError, OSError, MemoryError) as error:
        complain(error)
        return FAILURE
    except KeyboardInterrupt as interruption:
        advice = "; run it again to resume" if "resumes" in options else ""
        with suppress(OSError):  # after SIGHUP the terminal is gone
            tell(f"trom: interrupted{advice}")
        number = interruption.number if isinstance(interruption, Terminated) else signal.SIGINT
        return _KILLED_BY + number


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="trom", description="Sample a model once, then fit data in microseconds."
    )
    parser.add_argument("--version", action="version", version=trom.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (build, invert, sample, calibrate):
        module.add_commands(commands)

    # argparse leaves over the files that follow an option.
    options, left_over = parser.parse_known_args(arguments)
    if left_over:
        if "data" not in options or any(word.startswith("-") for word in left_over):
            parser.error(f"unrecognized arguments: {' '.join(left_over)}")
        options.data += [Path(word) for word in left_over]
    return options
