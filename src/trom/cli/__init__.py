"""The `trom` command: one file for each of its commands."""

from trom.cli.main import main

__all__ = ["main"]
