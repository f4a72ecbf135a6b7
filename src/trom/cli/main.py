"""Parse the command line, run one command, and turn its errors into one line and a status."""

import argparse
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import trom
from trom.cli import build, invert, sample
from trom.cli.status import complain
from trom.errors import TromError
from trom.runners.processes import interruptible


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options, extra = parser.parse_known_args(arguments)
    if extra and ("data" not in options or any(word.startswith("-") for word in extra)):
        parser.error(f"unrecognized arguments: {' '.join(extra)}")
    if extra:  # files that follow an option
        options.data += map(Path, extra)
    try:
        with interruptible(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: print(f"trom: warning: {message}", file=sys.stderr)
            return options.run(options)
    except (TromError, OSError, MemoryError) as error:
        return complain(error)
    except KeyboardInterrupt as interruption:
        with suppress(OSError):  # after SIGHUP the terminal is gone
            print("trom: interrupted" + "; run it again to resume" * ("resumes" in options), file=sys.stderr)
        return 128 + getattr(interruption, "number", signal.SIGINT)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="trom", description="Sample a model once, then fit data in microseconds.")
    parser.add_argument("--version", action="version", version=trom.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (build, invert, sample):
        module.add_commands(commands)
    return parser
