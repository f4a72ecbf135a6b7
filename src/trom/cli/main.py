"""Parse the command line, run one command, and turn its errors into one line and a status."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

import trom
from trom.cli import build, invert
from trom.cli.status import complain
from trom.errors import TromError


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options, extra = parser.parse_known_args(arguments)
    if extra and ("data" not in options or any(word.startswith("-") for word in extra)):
        parser.error(f"unrecognized arguments: {' '.join(extra)}")
    if extra:  # files that follow an option
        options.data += map(Path, extra)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: print(f"trom: warning: {message}", file=sys.stderr)
            return options.run(options)
    except (TromError, OSError) as error:
        return complain(error)
    except KeyboardInterrupt:
        print(
            "trom: interrupted" + ("; run it again to resume" if "resumes" in options else ""),
            file=sys.stderr,
        )
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="trom", description="Sample a model once, then fit data in microseconds.")
    parser.add_argument("--version", action="version", version=trom.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (build, invert):
        module.add_commands(commands)
    return parser
